#include "cftp/monotone.h"

#include <string.h>

#define COMPARE(type)                                             \
    for (size_t i = 0; i < chain->state_size / sizeof(type); i++) \
    holds &= ((const type *)a)[i] <= ((const type *)b)[i]

static pc_status require_order(pc_monotone *chain, const void *a, const void *b,
                               const char *complaint)
{
    int64_t holds = 1;
    if (chain->order.pointer) {
        int64_t answer = 0;
        PC_TRY(pc_call3(chain->order, a, b, &answer));
        holds = answer;
    } else if (chain->element == PC_INT8)
        COMPARE(int8_t);
    else if (chain->element == PC_INT32)
        COMPARE(int32_t);
    else if (chain->element == PC_INT64)
        COMPARE(int64_t);
    else
        COMPARE(double);
    if (holds)
        return PC_OK;
    chain->rule.complaint = complaint;
    return PC_BOUND_VIOLATED;
}

static const void *upper_state(const pc_monotone *chain)
{
    return chain->merged ? chain->lower : chain->upper;
}

static pc_status start(void *self, const pc_past *past, uint64_t lookback)
{
    pc_monotone *chain = self;
    (void)past, (void)lookback;
    memcpy(chain->lower, chain->bottom, chain->state_size);
    memcpy(chain->upper, chain->top, chain->state_size);
    chain->merged = false;
    return require_order(chain, chain->bottom, chain->top, "bottom is not below top");
}

static pc_status move_extremes(pc_monotone *chain, const pc_past *past)
{
    PC_TRY(pc_rule_apply(&chain->rule, past, chain->lower));
    if (!chain->merged)
        PC_TRY(pc_rule_apply(&chain->rule, past, chain->upper));
    PC_TRY(require_order(chain, chain->bottom, chain->lower,
                         "update gave a state that is below bottom, or is NaN"));
    PC_TRY(require_order(chain, upper_state(chain), chain->top,
                         "update gave a state that is above top, or is NaN"));
    chain->merged = chain->merged || memcmp(chain->lower, chain->upper, chain->state_size) == 0;
    return chain->merged ? PC_OK
                         : require_order(chain, chain->lower, chain->upper,
                                         "update is not monotone: the path from bottom is no longer"
                                         " below the path from top");
}

static pc_status step(void *self, const pc_past *past, uint64_t t)
{
    pc_monotone *chain = self;
    PC_TRY(pc_rule_open(&chain->rule, past, t));
    return move_extremes(chain, past);
}

static pc_status require_between(pc_monotone *chain, const void *state)
{
    const char *complaint = "update is not monotone: a path left those from bottom and top";
    PC_TRY(require_order(chain, chain->lower, state, complaint));
    return require_order(chain, state, upper_state(chain), complaint);
}

static pc_status step_given(void *self, const pc_past *past, uint64_t t, const void *from,
                            const void *to)
{
    pc_monotone *chain = self;
    PC_TRY(pc_rule_open_given(&chain->rule, past, t, from, to));
    PC_TRY(pc_rule_apply(&chain->rule, past, memcpy(chain->spare, from, chain->state_size)));
    if (memcmp(chain->spare, to, chain->state_size) != 0) {
        chain->rule.complaint = "impute gave a u with which update does not make the move";
        return PC_BOUND_VIOLATED;
    }
    PC_TRY(move_extremes(chain, past));
    return require_between(chain, to);
}

static pc_status single(void *self, const void **state)
{
    pc_monotone *chain = self;
    *state = chain->merged ? chain->lower : NULL;
    return PC_OK;
}

static pc_status follow(void *self, const pc_past *past, uint64_t t, void *state)
{
    pc_monotone *chain = self;
    PC_TRY(pc_rule_open(&chain->rule, past, t));
    return pc_rule_apply(&chain->rule, past, state);
}

pc_coupler pc_monotone_coupler(pc_monotone *chain)
{
    return (pc_coupler){.self = chain, .state_size = chain->state_size, .start = start, .step = step,
                        .single = single, .follow = follow, .anchor = chain->rule.anchor,
                        .reverse = pc_rule_reverse, .step_given = step_given};
}

pc_status pc_monotone_audit(pc_monotone *chain, const pc_past *past, uint64_t steps)
{
    PC_TRY(start(chain, past, steps));
    void *witness = memcpy(chain->spare, chain->bottom, chain->state_size);
    for (uint64_t t = steps; t > 0 && !*past->stop; t--) {
        PC_TRY(step(chain, past, t));
        PC_TRY(pc_rule_apply(&chain->rule, past, witness));
        PC_TRY(require_between(chain, witness));
        if (chain->merged)
            PC_TRY(start(chain, past, t));
    }
    return PC_OK;
}
