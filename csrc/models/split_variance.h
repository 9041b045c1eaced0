/* A Gibbs update of a variance s, given a sum of squares w: s ~ InverseGamma(shape, base + w / 2).
 *
 * For w <= limit its density is at least g, the lesser of those at w = 0 and w = limit.
 * Weighting a law by s^power lowers its shape by `power`. */
#ifndef PC_MODELS_SPLIT_VARIANCE_H
#define PC_MODELS_SPLIT_VARIANCE_H

#include "random/gamma.h"

typedef struct {
    double shape, base, limit;
    double crossing;  /* below it, the density at w = limit is the lesser */
    pc_gamma_law law; /* of `shape`, which is at least 1 */
} pc_split_variance;

static inline double pc_split_draw(const pc_split_variance *v, pc_stream *stream, double w,
                                   int power)
{
    double gamma = power ? pc_gamma(stream, v->shape - power) : pc_gamma_from(stream, v->law);
    return (v->base + w / 2) / gamma;
}

static inline double pc_split_mean(const pc_split_variance *v, double w)
{
    return (v->base + w / 2) / (v->shape - 1);
}

/* Did the step from w to s regenerate? 1 with probability g(s) over the density of s given w, and
 * otherwise 0. NaN if that ratio is seen to pass 1.
 * Proof: docs/regeneration-proof.md#the-minorization-of-a-variance */
static inline double pc_split_regenerates(const pc_split_variance *v, pc_stream *stream, double w,
                                          double s)
{
    if (w > v->limit)
        return 0;
    double shift = ((s < v->crossing) * v->limit - w) / 2, scale = v->base + w / 2;
    double threshold = -pc_exponential(stream);

    /* log(1 + shift / scale) = 2 (z + z^3/3 + ...). For |z| <= 1/2 the rest is at most 8 |z|^5 / 15,
     * so two terms nearly always decide. */
    double z = shift / (2 * scale + shift), square = z * z;
    double log_ratio = v->shape * z * (2 + square * (2.0 / 3)) - shift / s;
    double error = v->shape * fabs(z) * square * square * 0.54;
    if (square > 0.25 || fabs(log_ratio - threshold) <= error) {
        log_ratio = v->shape * log1p(shift / scale) - shift / s;
        error = 0;
    }
    return log_ratio - error <= 1e-9 ? (double)(log_ratio > threshold) : (double)NAN;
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
