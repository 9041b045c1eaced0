/* A tape's Taylor form on a box, and the axis along which to cut that box. */
#ifndef PC_CELLS_ENCLOSE_H
#define PC_CELLS_ENCLOSE_H

#include "cells/taylor.h"
#include "common/status.h"

/* A change of axes with determinant 1, which follows a correlated posterior inside `region`:
 * point = origin + matrix * position. */
typedef struct {
    double origin[PC_MAX_DIMENSION];
    double matrix[PC_MAX_DIMENSION][PC_MAX_DIMENSION];
    pc_interval region[PC_MAX_DIMENSION];
} pc_shear;

void pc_shear_apply(const pc_shear *shear, int d, const double *position, double *point);

/* Scratch for one tape and one thread. */
typedef struct {
    const pc_tape *tape;
    pc_estimate *estimates;
    double (*blame)[2];
    char *forms;
    size_t stride;
    int flags;         /* of the latest box */
    int has_false_cap; /* on any box so far */
} pc_workspace;

/* Closing is safe even if opening failed. The tape has at most PC_MAX_DIMENSION coordinates. */
pc_status pc_workspace_open(pc_workspace *work, const pc_tape *tape);
void pc_workspace_close(pc_workspace *work);

static inline pc_taylor *pc_form_of(const pc_workspace *work, int node)
{
    return (pc_taylor *)(void *)(work->forms + (size_t)node * work->stride);
}

static inline double pc_middle(pc_interval side) { return side.low / 2 + side.high / 2; }
static inline int pc_is_bounded(pc_interval side) { return pc_width(side) < INFINITY; }

/* The form of the first output, in u with position = middle + u * width / 2. `shear` may be NULL.
 *
 * A side may be infinite if it lies beyond PC_TAIL_START. Then only the upper bound holds, and it
 * falls at PC_TAIL_RATE from the finite end. A side of a discrete coordinate has whole ends, and is
 * open above. */
const pc_taylor *pc_enclose(pc_workspace *work, const pc_shear *shear, const pc_interval *box);

/* After pc_enclose without a shear: share the slack of the plain interval among the axes. */
void pc_blame_axes(pc_workspace *work, const pc_interval *box, double *shares);

#endif
