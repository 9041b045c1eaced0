/* One cell: a box, with an envelope that can be sampled and a squeeze.
 *
 * On each bounded side, u runs from -1 to 1. The log density is at most
 * top + sum of (slope_i u_i - |slope_i|), less PC_TAIL_RATE times the distance along each infinite
 * side. It is also within `rest` of a quadratic in u, less the same amount. */
#ifndef PC_CELLS_CELL_H
#define PC_CELLS_CELL_H

#include "cells/enclose.h"

typedef struct {
    double log_mass;       /* of the envelope */
    double log_least_mass; /* at most that of the density */
    double top;
    pc_interval range;     /* of the log density */
    pc_interval rest;      /* with the quadratic's constant added */
    int16_t axis;          /* the best one to cut, or -1 if none can be */
    int8_t is_sheared, may_floor;
    int32_t depth;
    pc_interval box[];     /* then the slopes, and the quadratic's terms */
} pc_cell;

static inline size_t pc_cell_bytes(int d)
{
    return sizeof(pc_cell) + (size_t)(3 * d + pc_term_count(d)) * sizeof(double);
}

static inline double *pc_cell_slopes(const pc_cell *cell, int d) { return (double *)(cell->box + d); }
static inline double *pc_cell_terms(const pc_cell *cell, int d) { return pc_cell_slopes(cell, d) + d; }

/* Room for a cell of any dimension, on the stack. */
typedef union {
    pc_cell cell;
    double room[8 + 4 * PC_MAX_DIMENSION + PC_MAX_DIMENSION * (PC_MAX_DIMENSION + 1) / 2];
} pc_any_cell;

/* Fill in a cell whose box, depth and is_sheared are set. Any side may be infinite, but the bounds
 * are infinite too until it lies beyond PC_TAIL_START. */
void pc_cell_bound(pc_workspace *work, const pc_shear *shear, pc_cell *cell);

/* Cut `cell` along its axis. It becomes the lower part. Neither part is bounded yet. */
void pc_cell_cut(const pc_tape *tape, pc_cell *cell, pc_cell *upper);

#endif
