/* Exact draws of coefficients, the groups' standard deviation, and the groups' effects.
 *
 * Each frame of the mixture is a slab: an interval of the standard deviation, cut into pieces.
 * With r the variance over the slab's own, a box's plane bounds the log marginal likelihood by
 *
 *     -(level + slope . z) + drift (r - 1) - power log r. */
#ifndef PC_MIXED_SAMPLER_H
#define PC_MIXED_SAMPLER_H

#include "grid/mixture.h"
#include "mixed/groups.h"
#include "variance/envelope.h"
#include "variance/scalar_prior.h"

/* All doubles, so that an array of pieces is a matrix. */
typedef struct {
    pc_ramp ramp;          /* in the prior's coordinate */
    double anchor, height; /* with the ramp's slope, a line above the prior's log density */
    double sd, power;      /* the slab's */
    double low, high;      /* the standard deviation at the piece's ends */
} pc_piece;

typedef struct {
    pc_groups groups;
    pc_mixture mixture;
    const pc_scalar_prior *prior;
    const pc_piece *pieces; /* slabs x pieces */
    const double *centres;  /* slabs x stored groups: guesses at the modes */
    const double *drift;    /* boxes */
} pc_mixed;

typedef struct {
    double *coefficients, *effects;
    double sd;
    uint64_t proposals;
} pc_mixed_draw;

pc_status pc_mixed_sample(const pc_mixed *model, pc_groups_work *work, pc_stream *stream,
                          const pc_stop_flag *stop, pc_mixed_draw *draw);

#endif
