#include "random/variates.h"

#include <stdbool.h>

#include "random/gamma.h"

/* Is a uniform height between the layer's floor and ceiling under the density?
 * The arguments are the negative log densities at the floor, the ceiling and the point. */
static bool under_density(pc_stream *stream, double at_floor, double at_ceiling, double at_point)
{
    double height = 1 + pc_uniform(stream) * (exp(at_floor - at_ceiling) - 1);
    return height < exp(at_floor - at_point);
}

/* Marsaglia (1964): the normal beyond `start`, from an exponential envelope. */
static double normal_tail(pc_stream *stream, double start)
{
    for (;;) {
        double excess = pc_exponential(stream) / start;
        if (2 * pc_exponential(stream) > excess * excess)
            return start + excess;
    }
}

double pc_normal_fringe(pc_stream *stream, int layer, double x)
{
    double outer = pc_normal_edges[layer], inner = pc_normal_edges[layer + 1];
    if (layer == 0)
        return copysign(normal_tail(stream, inner), x);
    if (under_density(stream, outer * outer / 2, inner * inner / 2, x * x / 2))
        return x;
    return pc_normal(stream);
}

double pc_exponential_fringe(pc_stream *stream, int layer, double x)
{
    double outer = pc_exponential_edges[layer], inner = pc_exponential_edges[layer + 1];
    if (layer == 0)
        return inner + pc_exponential(stream);
    return under_density(stream, outer, inner, x) ? x : pc_exponential(stream);
}

/* Gamma(a) = Gamma(a + 1) U^(1/a). */
double pc_log_gamma_variate(pc_stream *stream, double shape)
{
    if (shape < 1) {
        double boosted = pc_gamma(stream, shape + 1);
        return log(boosted) - pc_exponential(stream) / shape;
    }
    return log(pc_gamma(stream, shape));
}

double pc_gamma(pc_stream *stream, double shape)
{
    if (shape < 1)
        return exp(pc_log_gamma_variate(stream, shape));
    return pc_gamma_from(stream, pc_gamma_law_of(shape));
}
