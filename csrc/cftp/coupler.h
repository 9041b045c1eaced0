/* What a coupler gives the engine.
 *
 * Step t takes the chain from time -t to time -t + 1, so a run with look-back M makes steps
 * M, ..., 2, 1. A coupler tracks a set that holds the state of every path. The move of each state
 * in step t must depend on that state and on the streams of step t alone, never on the set. */
#ifndef PC_CFTP_COUPLER_H
#define PC_CFTP_COUPLER_H

#include <stddef.h>

#include "common/status.h"
#include "random/stream.h"

/* All the randomness of one draw, as far back as is asked. */
typedef struct {
    pc_key key;
    uint64_t draw;
    const pc_stop_flag *stop; /* the engine reads it between steps; a long step reads it too */
} pc_past;

/* Every purpose of every step t >= 1 is the coupler's. Step 0 is the engine's. */
static inline pc_stream pc_past_stream(const pc_past *past, uint64_t t, uint64_t purpose)
{
    return pc_stream_at(past->key, past->draw, t, purpose);
}

typedef struct {
    void *self; /* one thread's workspace, which is the first argument of each function */
    size_t state_size;

    /* Make the set hold every state that the chain can be in at time -lookback. */
    pc_status (*start)(void *self, const pc_past *past, uint64_t lookback);
    pc_status (*step)(void *self, const pc_past *past, uint64_t t);
    /* Point *state at the set's only member, or leave it NULL. */
    pc_status (*single)(void *self, const void **state);

    /* Optional, for read-once CFTP and replays: take one state through step t. The set stays. */
    pc_status (*follow)(void *self, const pc_past *past, uint64_t t, void *state);

    /* Optional, for Fill's algorithm: a state of positive probability, a step of the time-reversed
     * chain, and a step of the set with its randomness conditioned on the move `from` -> `to`. */
    const void *anchor;
    pc_status (*reverse)(void *self, const pc_past *past, pc_stream *stream, void *state);
    pc_status (*step_given)(void *self, const pc_past *past, uint64_t t, const void *from,
                            const void *to);

    /* In place of all the above, for a method that has no time steps: a try whose effort grows with
     * `length`. It adds its moves to *steps, and on success points *state at a draw. */
    pc_status (*attempt)(void *self, const pc_past *past, uint64_t length, uint64_t *steps,
                         const void **state);
} pc_coupler;

#endif
