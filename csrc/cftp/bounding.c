#include "cftp/bounding.h"

#include <string.h>

static pc_status start(void *self, const pc_past *past, uint64_t lookback)
{
    pc_bounding *chain = self;
    (void)past, (void)lookback;
    memcpy(chain->set, chain->everything, chain->set_size);
    return PC_OK;
}

static pc_status step(void *self, const pc_past *past, uint64_t t)
{
    pc_bounding *chain = self;
    PC_TRY(pc_rule_open(&chain->rule, past, t));
    return pc_rule_apply(&chain->rule, past, chain->set);
}

static pc_status step_given(void *self, const pc_past *past, uint64_t t, const void *from,
                            const void *to)
{
    pc_bounding *chain = self;
    PC_TRY(pc_rule_open_given(&chain->rule, past, t, from, to));
    return pc_rule_apply(&chain->rule, past, chain->set);
}

static pc_status single(void *self, const void **state)
{
    pc_bounding *chain = self;
    int64_t found = 0;
    PC_TRY(pc_call3(chain->single, chain->set, chain->state, &found));
    *state = found ? chain->state : NULL;
    return PC_OK;
}

pc_coupler pc_bounding_coupler(pc_bounding *chain)
{
    return (pc_coupler){.self = chain, .state_size = chain->state_size, .start = start, .step = step,
                        .single = single, .anchor = chain->rule.anchor, .reverse = pc_rule_reverse,
                        .step_given = step_given};
}
