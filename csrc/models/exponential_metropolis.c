#include "models/exponential_metropolis.h"

#include <stdbool.h>

#include "random/variates.h"

/* Exp(1) has no memory, so its remainder modulo h is its restriction to [0, h]. */
int pc_metropolis_start(void *bitgen, double *state, void *user_data)
{
    *state = fmod(pc_exponential(pc_stream_of(bitgen)), *(const double *)user_data);
    return 0;
}

int pc_metropolis_step(void *bitgen, const double *state, double *next, void *user_data)
{
    pc_stream *stream = pc_stream_of(bitgen);
    double jump = *(const double *)user_data * (2 * pc_uniform(stream) - 1);
    bool accepted = jump <= 0 ? *state + jump >= 0 : pc_exponential(stream) > jump;
    *next = accepted ? *state + jump : *state;
    return 0;
}

/* A move from x to y has density min(1, e^(x - y)) / (2 h), of which e^-y / (2 h) regenerates. */
double pc_metropolis_regeneration(const double *state, const double *next, void *user_data)
{
    double half_width = *(const double *)user_data, x = *state, y = *next;
    return x != y && x <= half_width && y <= half_width ? exp(x < y ? -x : -y) : 0;
}
