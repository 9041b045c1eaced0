/* A Markov chain that can end at each step, and the moves that both samplers make with it. */
#ifndef PC_REGENERATION_CHAIN_H
#define PC_REGENERATION_CHAIN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/status.h"
#include "random/stream.h"

/* A state is `dimension` doubles. The functions that draw return 0, or else report a failure. */
typedef int (*pc_start_function)(void *bitgen, double *state, void *user_data);
typedef int (*pc_step_function)(void *bitgen, const double *state, double *next, void *user_data);
typedef double (*pc_ending_function)(const double *state, const double *next, void *user_data);

typedef struct {
    size_t dimension;
    pc_start_function start;
    pc_step_function step;
    pc_ending_function ending; /* the probability that this step ends the tour */
    void *start_data, *step_data, *ending_data;
} pc_chain;

/* One thread's position in a chain. The caller supplies the two buffers. */
typedef struct {
    const pc_chain *chain;
    pc_bitgen bitgen;
    const pc_stop_flag *stop;
    double *state, *previous;
    double probability; /* the last one evaluated, for error messages */
    uint64_t steps;
} pc_walker;

#define PC_TAIL_BANDS 12

/* What one draw cost, and the length of the tour that gave it. */
typedef struct {
    int64_t length, proposals, tosses, steps, max_proposed;
    /* Tours that reached a length proposed from the geometric tail, and the tail bound's limit on
     * the mean of that count. Band k has the weights from 2^-k down to half that, or to 0 if last. */
    int64_t tail_heads[PC_TAIL_BANDS];
    double tail_allowance[PC_TAIL_BANDS];
} pc_tally;

static inline pc_walker pc_walker_of(const pc_chain *chain, double *two_states, pc_stream *stream,
                                     const pc_stop_flag *stop)
{
    return (pc_walker){chain, pc_bitgen_of(stream), stop, two_states,
                       two_states + chain->dimension, 0, 0};
}

/* Fails unless `probability` is in [0, 1], up to rounding. */
static inline pc_status pc_walker_flip(pc_walker *walker, double probability, bool *happens)
{
    walker->probability = probability;
    *happens = pc_uniform(pc_stream_of(&walker->bitgen)) < probability;
    return probability >= -1e-12 && probability <= 1 + 1e-12 ? PC_OK : PC_BOUND_VIOLATED;
}

static inline pc_status pc_walker_start(pc_walker *walker)
{
    const pc_chain *chain = walker->chain;
    if (*walker->stop)
        return PC_STOPPED;
    return chain->start(&walker->bitgen, walker->state, chain->start_data) ? PC_CALLBACK_FAILED
                                                                           : PC_OK;
}

static inline pc_status pc_walker_step(pc_walker *walker, bool *ended)
{
    const pc_chain *chain = walker->chain;
    double *from = walker->state, *to = walker->previous;
    if (*walker->stop)
        return PC_STOPPED;
    if (chain->step(&walker->bitgen, from, to, chain->step_data))
        return PC_CALLBACK_FAILED;
    walker->state = to;
    walker->previous = from;
    walker->steps++;
    return pc_walker_flip(walker, chain->ending(from, to, chain->ending_data), ended);
}

#endif
