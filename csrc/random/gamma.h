/* Gamma variates of one shape >= 1, inline and with their constants computed once.
 * The method is Marsaglia and Tsang's (2000). */
#ifndef PC_RANDOM_GAMMA_H
#define PC_RANDOM_GAMMA_H

#include "random/variates.h"

/* A proposal is d (1 + c x)^3, for a standard normal x. */
typedef struct {
    double d, c;
} pc_gamma_law;

static inline pc_gamma_law pc_gamma_law_of(double shape)
{
    double d = shape - 1.0 / 3;
    return (pc_gamma_law){d, 1 / sqrt(9 * d)};
}

static inline double pc_gamma_from(pc_stream *stream, pc_gamma_law law)
{
    for (;;) {
        double x = pc_normal(stream), root = 1 + law.c * x;
        if (root <= 0)
            continue;
        /* The log of the chance to accept is -3 d times the integral of y^3 / (1 + y) from 0 to c x.
         * So the chance is at least 1 - x^4 / (108 d min(1, root)). */
        double v = root * root * root, u = pc_uniform(stream), square = x * x;
        if ((1 - u) * 108 * law.d * (root < 1 ? root : 1) > square * square
            || log(u) < square / 2 + law.d * (1 - v + log(v)))
            return law.d * v;
    }
}

#endif
