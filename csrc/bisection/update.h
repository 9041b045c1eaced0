/* The coupled update: one random-walk Metropolis step, for all states at once.
 *
 * State x moves to its proposal y if log_uniform + log density(x) < log density(y). */
#ifndef PC_BISECTION_UPDATE_H
#define PC_BISECTION_UPDATE_H

#include "bisection/layers.h"
#include "cells/taylor.h"
#include "cftp/function.h"

#define PC_MAX_SIDE 64

/* A density, with bounds on a grid of equal cells. On each axis, slot k of the grid is
 * [first + k, first + k + 1) * width. The width is a power of two, so all of this is exact. */
typedef struct {
    int dimension, side;
    double first, width;
    int32_t cells;             /* side^dimension, in row-major order; cell `cells` is all outside */
    const pc_interval *bounds; /* on the log density, for each cell and for the outside */
    pc_function log_density;   /* (point, result) */
    /* If this is given, that result is a pc_interval, and this settles a move that two of them leave
     * in doubt: (the two pc_point pointers, log_uniform, the answer).
     * Otherwise the result is a double. */
    pc_function settle;
} pc_target;

typedef struct {
    pc_layers axis[PC_MAX_DIMENSION];
    double log_uniform;
    double outward; /* in one dimension, how far states outside the grid propose to go from it */
} pc_update;

typedef struct {
    double x[PC_MAX_DIMENSION];
    pc_interval log_density;
} pc_point;

typedef enum { PC_BISECTION, PC_MULTISHIFT } pc_coupling;

/* An update on the unit cube, with independent normal jumps. Each axis has its own slice: one
 * height shared by all axes would be biased. */
void pc_update_draw(pc_update *update, pc_stream *stream, pc_coupling coupling, int dimension,
                    double sd);

static inline double pc_grid_edge(const pc_target *target, int slot)
{
    return (target->first + slot) * target->width;
}

static inline int32_t pc_cell_of(const pc_target *target, const double *x)
{
    int32_t cell = 0;
    for (int i = 0; i < target->dimension; i++) {
        double position = x[i] / target->width;
        if (!(position >= target->first && position < target->first + target->side))
            return target->cells;
        int64_t whole = (int64_t)position;
        whole -= position < (double)whole;
        cell = cell * target->side + (int32_t)(whole - (int64_t)target->first);
    }
    return cell;
}

/* Enclose the log density at x, which is in `cell`, and check it against that cell's bounds. */
pc_status pc_target_evaluate(const pc_target *target, const double *x, int32_t cell,
                             pc_interval *log_density);

/* Whether a state moves to its proposal. See "The accept test" in docs/cells-proof.md. */
static inline pc_status pc_update_accepts(const pc_update *update, const pc_target *target,
                                          const pc_point *from, const pc_point *to, int *accepts)
{
    *accepts = update->log_uniform + from->log_density.high < to->log_density.low;
    if (*accepts || update->log_uniform + from->log_density.low >= to->log_density.high)
        return PC_OK;
    const pc_point *ends[2] = {from, to};
    return pc_call3(target->settle, ends, &update->log_uniform, accepts);
}

void pc_update_propose(const pc_update *update, const pc_target *target, const double *x,
                       double *y);

/* Move one state. This defines the chain, and uses no bound to save work. */
pc_status pc_update_apply(const pc_update *update, const pc_target *target, double *x);

#endif
