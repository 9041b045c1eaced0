/* A Gibbs update of a variance s, given a sum of squares w: s ~ InverseGamma(shape, base + w / 2).
 *
 * For w <= limit its density is at least g, the lesser of those at w = 0 and w = limit.
 * Weighting a law by s^power lowers its shape by `power`. */
#ifndef PC_MODELS_SPLIT_VARIANCE_H
#define PC_MODELS_SPLIT_VARIANCE_H

#include "random/variates.h"

typedef struct {
    double shape, base, limit;
    double crossing; /* below it, the density at w = limit is the lesser */
} pc_split_variance;

static inline double pc_split_draw(const pc_split_variance *v, pc_stream *stream, double w,
                                   int power)
{
    return (v->base + w / 2) / pc_gamma(stream, v->shape - power);
}

static inline double pc_split_mean(const pc_split_variance *v, double w)
{
    return (v->base + w / 2) / (v->shape - 1);
}

/* log of g(s) over the density of s given w, for w <= limit. It is not positive. */
static inline double pc_split_log_share(const pc_split_variance *v, double w, double s)
{
    double shift = ((s < v->crossing ? v->limit : 0) - w) / 2;
    return v->shape * log1p(shift / (v->base + w / 2)) - shift / s;
}

/* From s^power g(s). It takes about 1 / (mass of g) tries, so no longer than a tour. */
static inline double pc_split_draw_small(const pc_split_variance *v, pc_stream *stream, int power)
{
    double log_ratio = v->shape * log1p(v->limit / (2 * v->base));
    for (;;) {
        double s = pc_split_draw(v, stream, 0, power);
        if (s >= v->crossing || pc_exponential(stream) > v->limit / (2 * s) - log_ratio)
            return s;
    }
}

#endif
