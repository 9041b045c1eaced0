/* A user's transition rule, as the monotone and the bounding coupler share it. */
#ifndef PC_CFTP_RULE_H
#define PC_CFTP_RULE_H

#include "cftp/function.h"

typedef struct {
    pc_function update;   /* (state or set, randomness): in place */
    size_t uniform_count; /* the randomness is that many uniforms, or a bitgen if 0 */
    double *uniforms;     /* workspace */
    pc_function reverse;  /* (state, bitgen): in place */
    pc_function impute;   /* (from, to, uniforms, bitgen) */
    const void *anchor;
    const char *complaint; /* why the last call ended in PC_BOUND_VIOLATED */

    pc_stream stream; /* of the current step */
} pc_rule;

/* Fix the randomness of step t, for every later `pc_rule_apply`. */
static inline void pc_rule_open(pc_rule *rule, const pc_past *past, uint64_t t)
{
    rule->stream = pc_past_stream(past, t, 0);
    for (size_t i = 0; i < rule->uniform_count; i++)
        rule->uniforms[i] = pc_uniform(&rule->stream);
}

/* The same, given a move. */
static inline pc_status pc_rule_open_given(pc_rule *rule, const pc_past *past, uint64_t t,
                                           const void *from, const void *to)
{
    pc_stream stream = pc_past_stream(past, t, 0);
    pc_source source = pc_source_of(past, &stream);
    return pc_call4(rule->impute, from, to, rule->uniforms, &source);
}

static inline pc_status pc_rule_apply(const pc_rule *rule, const pc_past *past, void *target)
{
    if (rule->uniform_count)
        return pc_call2(rule->update, target, rule->uniforms);
    pc_stream replay = rule->stream;
    pc_source source = pc_source_of(past, &replay);
    return pc_call2(rule->update, target, &source);
}

/* A coupler's `reverse`, for a workspace whose first member is its rule. */
static inline pc_status pc_rule_reverse(void *rule, const pc_past *past, pc_stream *stream,
                                        void *state)
{
    pc_source source = pc_source_of(past, stream);
    return pc_call2(((pc_rule *)rule)->reverse, state, &source);
}

#endif
