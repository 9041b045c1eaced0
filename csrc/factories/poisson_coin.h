/* The Poisson coin: heads with probability exp(-integral of a function between 0 and 1).
 *
 * Scatter points at unit rate over the strip. The number under the graph is Poisson, with the
 * integral as its mean, and the coin is heads if there is none. For a function g <= M, measure
 * position by the area under M, and take g / M as the height. */
#ifndef PC_FACTORIES_POISSON_COIN_H
#define PC_FACTORIES_POISSON_COIN_H

#include <stdbool.h>

#include "common/status.h"
#include "random/variates.h"

typedef pc_status (*pc_height_function)(void *context, double position, double *height);

/* A height above 1 is a violated bound. One below 0 counts as 0. */
static inline pc_status pc_poisson_coin(pc_height_function function, void *context, double from,
                                        double to, pc_stream *stream, const pc_stop_flag *stop,
                                        bool *heads)
{
    *heads = true;
    for (double at = from + pc_exponential(stream); at < to; at += pc_exponential(stream)) {
        if (*stop)
            return PC_STOPPED;
        double height;
        PC_TRY(function(context, at, &height));
        if (!(height <= 1))
            return isnan(height) ? PC_NOT_A_NUMBER : PC_BOUND_VIOLATED;
        if (pc_uniform(stream) < height) {
            *heads = false;
            break;
        }
    }
    return PC_OK;
}

#endif
