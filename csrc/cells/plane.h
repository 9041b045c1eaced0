/* A plane above a Taylor form, on the cube [-1, 1]^d. Its exponential is easy to sample. */
#ifndef PC_CELLS_PLANE_H
#define PC_CELLS_PLANE_H

#include "cells/taylor.h"

/* The height at u is top + sum of (slope_i u_i - |slope_i|). */
typedef struct {
    double top, slope[PC_MAX_DIMENSION];
} pc_plane;

/* Nearly the plane of least mass. Its top may be infinite. */
pc_plane pc_plane_above(int d, const pc_taylor *form);

/* The logarithm of the mean of exp(height) over the cube. */
double pc_plane_log_mean(int d, const pc_plane *plane);

/* At least the mean distance from the plane down to the form's lower bound, under exp(height). */
double pc_plane_mean_gap(int d, const pc_plane *plane, const pc_taylor *form);

#endif
