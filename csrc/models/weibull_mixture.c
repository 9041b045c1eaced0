#include "models/weibull_mixture.h"

#include "random/variates.h"

/* With z = (theta / scale)^k, the Weibull density is k / (e theta) times z e^(1 - z) <= 1. */
double pc_weibull_mixture_log_bound(double *theta, void *user_data)
{
    (void)user_data;
    return *theta > 0 ? -log(*theta) : -INFINITY;
}

int pc_weibull_mixture_coin(double *theta, void *bitgen, void *user_data)
{
    const double *parameters = user_data;
    double shape = parameters[0], mixing_shape = parameters[1], mixing_rate = parameters[2];
    pc_stream *stream = pc_stream_of(bitgen);
    double level = pc_exponential(stream);
    double t = shape * log(*theta * mixing_rate / pc_gamma(stream, mixing_shape));
    /* Heads if level > e^t - 1 - t, for t = log z. That is at least t^2 / (2 + max(-t, 0)), which
     * settles most tails without the exponential. */
    return level * (2 + (fabs(t) - t) / 2) > t * t && level + t > exp(t) - 1;
}
