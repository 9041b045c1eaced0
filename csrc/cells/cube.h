/* A density carried onto the closed unit cube, where it is bounded.
 *
 * A continuous coordinate is centre + scale * t(u), where t is the quantile function of Student's t
 * with 2 degrees of freedom. Its tails are heavier than any that a tape allows, so the density on
 * the cube falls to 0 at the faces. A discrete coordinate is the same, with no density outside its
 * levels. But if its scale is 0 and it has k levels, it is k u. */
#ifndef PC_CELLS_CUBE_H
#define PC_CELLS_CUBE_H

#include "cells/cell.h"
#include "cells/evaluator.h"

typedef struct {
    const pc_tape *tape;
    double centre[PC_MAX_DIMENSION], scale[PC_MAX_DIMENSION];
} pc_cube;

/* The tape's coordinates at u. */
void pc_cube_point(const pc_cube *cube, const double *u, double *point);

/* Enclose it. It is -inf outside the cube and on its faces. */
pc_status pc_cube_log_density(const pc_cube *cube, const double *u, pc_evaluator *evaluator,
                              pc_effort effort, pc_interval *log_density);

/* Bounds on pc_cube_log_density over a closed box in the cube.
 *
 * The box is cut up inside, at most `cuts` times, until the upper bound is below `enough` or within
 * `slack` of a value that the density takes. The bounds hold however few cuts are allowed. */
pc_interval pc_cube_bounds(const pc_cube *cube, pc_workspace *work, const pc_interval *box,
                           double enough, double slack, int cuts);

#endif
