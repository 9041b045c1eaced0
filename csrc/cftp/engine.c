#include "cftp/engine.h"

#include <stdlib.h>
#include <string.h>

#define MOST_PATH_BYTES ((size_t)1 << 30)

typedef struct {
    const pc_coupler *coupler;
    const pc_cftp_plan *plan;
    pc_past past;
    char *states; /* Fill's path, or the two states of read-once CFTP */
    size_t capacity;
    const void *result; /* of the current draw, as are the next two */
    uint64_t lookback, steps;
} run;

static pc_status reserve(run *r, uint64_t states)
{
    if (states <= r->capacity)
        return PC_OK;
    if (states > 2 && states > MOST_PATH_BYTES / r->coupler->state_size)
        return PC_LIMIT_REACHED;
    free(r->states);
    r->states = malloc((size_t)states * r->coupler->state_size);
    r->capacity = (size_t)states;
    return r->states ? PC_OK : PC_NO_MEMORY;
}

static void *state_at(const run *r, uint64_t index)
{
    return r->states + index * r->coupler->state_size;
}

/* Take the whole space through steps offset + length, ..., offset + 1. */
static pc_status run_block(run *r, uint64_t offset, uint64_t length, const void **single)
{
    const pc_coupler *c = r->coupler;
    PC_TRY(c->start(c->self, &r->past, offset + length));
    for (uint64_t t = offset + length; t > offset; t--) {
        if (*r->past.stop)
            return PC_STOPPED;
        PC_TRY(c->step(c->self, &r->past, t));
    }
    r->steps += length;
    *single = NULL;
    return c->single(c->self, single);
}

static pc_status try_from_the_past(run *r)
{
    const pc_coupler *c = r->coupler;
    r->result = NULL;
    return c->attempt ? c->attempt(c->self, &r->past, r->lookback, &r->steps, &r->result)
                      : run_block(r, 0, r->lookback, &r->result);
}

/* Walk back from the anchor, then run the set forward along that path. A try of length T has steps
 * T to 2T - 1 to itself: tries that share only part of their randomness are biased.
 * Proof: docs/cftp-proof.md#fills-algorithm */
static pc_status try_fill(run *r)
{
    const pc_coupler *c = r->coupler;
    uint64_t length = r->lookback;
    pc_stream backward = pc_past_stream(&r->past, 0, length);
    PC_TRY(reserve(r, length + 1));
    memcpy(state_at(r, 0), c->anchor, c->state_size);
    for (uint64_t t = 1; t <= length; t++) {
        if (*r->past.stop)
            return PC_STOPPED;
        memcpy(state_at(r, t), state_at(r, t - 1), c->state_size);
        PC_TRY(c->reverse(c->self, &r->past, &backward, state_at(r, t)));
    }
    PC_TRY(c->start(c->self, &r->past, length));
    for (uint64_t t = length; t > 0; t--) {
        if (*r->past.stop)
            return PC_STOPPED;
        PC_TRY(c->step_given(c->self, &r->past, length + t - 1, state_at(r, t), state_at(r, t - 1)));
    }
    r->steps += length;
    const void *single = NULL;
    PC_TRY(c->single(c->self, &single));
    if (single && memcmp(single, c->anchor, c->state_size) != 0)
        return PC_BOUND_VIOLATED; /* the set has lost the path that guides it */
    r->result = single ? state_at(r, length) : NULL;
    return PC_OK;
}

static pc_status keep_doubling(run *r, pc_status (*attempt)(run *))
{
    for (r->lookback = r->plan->first_lookback; r->lookback <= r->plan->max_lookback;
         r->lookback *= 2) {
        PC_TRY(attempt(r));
        if (r->result)
            return PC_OK;
    }
    return PC_LIMIT_REACHED;
}

/* Run blocks until one coalesces, and keep its outcome as state 0. `carried`, if given, goes
 * through the blocks before that one. */
static pc_status run_to_coalescent_block(run *r, void *carried)
{
    const pc_coupler *c = r->coupler;
    uint64_t length = r->plan->first_lookback;
    for (r->lookback = length; r->lookback <= r->plan->max_lookback; r->lookback += length) {
        const void *single;
        PC_TRY(run_block(r, r->lookback - length, length, &single));
        if (single) {
            memcpy(state_at(r, 0), single, c->state_size);
            return PC_OK;
        }
        for (uint64_t t = r->lookback; carried && t > r->lookback - length; t--)
            PC_TRY(*r->past.stop ? PC_STOPPED : c->follow(c->self, &r->past, t, carried));
    }
    return PC_LIMIT_REACHED;
}

/* Draw i is the outcome of position i's coalescent block, carried through the blocks of position
 * i + 1 that fail to coalesce. So a run can begin at any position, and then wastes no block. */
static pc_status read_once(run *r)
{
    if (!r->states) {
        PC_TRY(reserve(r, 2));
        PC_TRY(run_to_coalescent_block(r, NULL));
        r->steps = 0;
    }
    r->result = memcpy(state_at(r, 1), state_at(r, 0), r->coupler->state_size);
    r->past.draw++;
    pc_status status = run_to_coalescent_block(r, state_at(r, 1));
    r->past.draw--;
    return status;
}

static pc_status draw(run *r, void *record)
{
    const pc_cftp_plan *plan = r->plan;
    r->steps = 0;
    if (plan->algorithm == PC_READ_ONCE)
        PC_TRY(read_once(r));
    else
        PC_TRY(keep_doubling(r, plan->algorithm == PC_FILL ? try_fill : try_from_the_past));
    if (!plan->finish.pointer) {
        memcpy(record, r->result, plan->record_size);
        return PC_OK;
    }
    pc_stream fresh = pc_past_stream(&r->past, 0, 0);
    pc_source source = pc_source_of(&r->past, &fresh);
    return pc_call3(plan->finish, r->result, record, &source);
}

pc_status pc_cftp_sample(const pc_coupler *coupler, const pc_cftp_plan *plan, pc_past past,
                         size_t count, void *records, int64_t *lookbacks, pc_cftp_tally *tally)
{
    run r = {.coupler = coupler, .plan = plan, .past = past};
    pc_status status = PC_OK;
    for (*tally = (pc_cftp_tally){0}; tally->finished < count; tally->finished++, r.past.draw++) {
        status = draw(&r, (char *)records + tally->finished * plan->record_size);
        if (status != PC_OK)
            break;
        lookbacks[tally->finished] = (int64_t)r.lookback;
        tally->steps += r.steps;
    }
    free(r.states);
    return status;
}
