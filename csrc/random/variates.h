/* Standard variates, each exact up to rounding. */
#ifndef PC_RANDOM_VARIATES_H
#define PC_RANDOM_VARIATES_H

#include <math.h>

#include "random/stream.h"
#include "random/ziggurat.h"

/* The rest of a ziggurat draw, for the few points x that are not plainly under the density. */
double pc_normal_fringe(pc_stream *stream, int layer, double x);
double pc_exponential_fringe(pc_stream *stream, int layer, double x);

/* The layer and the abscissa use disjoint bits of one word. */
static inline double pc_normal(pc_stream *stream)
{
    uint64_t bits = pc_bits(stream);
    int layer = bits % PC_ZIGGURAT_LAYERS;
    double x = ((double)(int64_t)(bits >> 12) * 0x1p-51 - (1 - 0x1p-52)) * pc_normal_edges[layer];
    return fabs(x) < pc_normal_edges[layer + 1] ? x : pc_normal_fringe(stream, layer, x);
}

static inline double pc_exponential(pc_stream *stream)
{
    uint64_t bits = pc_bits(stream);
    int layer = bits % PC_ZIGGURAT_LAYERS;
    double x = ((double)(int64_t)(bits >> 12) + 0.5) * 0x1p-52 * pc_exponential_edges[layer];
    return x < pc_exponential_edges[layer + 1] ? x : pc_exponential_fringe(stream, layer, x);
}

/* Gamma with rate 1, for any shape > 0. */
double pc_gamma(pc_stream *stream, double shape);

/* The logarithm of such a variate, which stays finite where a tiny shape would underflow. */
double pc_log_gamma_variate(pc_stream *stream, double shape);

#endif
