/* A user's transition rule, as the monotone and the bounding coupler share it. */
#ifndef PC_CFTP_RULE_H
#define PC_CFTP_RULE_H

#include "cftp/function.h"

typedef struct {
    pc_function update;  /* (state or set, noise): in place */
    size_t noise_size;   /* the noise is that many doubles, or a bitgen if 0 */
    pc_function draw;    /* (noise, bitgen); if absent, the doubles are uniform */
    pc_function reverse; /* (state, bitgen): in place */
    pc_function impute;  /* (from, to, noise, bitgen) */
    const void *anchor;
    const char *complaint; /* why the last call ended in PC_BOUND_VIOLATED */

    double *noise; /* workspace, which with the stream belongs to the current step */
    pc_stream stream;
} pc_rule;

/* Fix the randomness of step t, for every later `pc_rule_apply`. */
static inline pc_status pc_rule_open(pc_rule *rule, const pc_past *past, uint64_t t)
{
    rule->stream = pc_past_stream(past, t, 0);
    if (rule->draw.pointer) {
        pc_source source = pc_source_of(past, &rule->stream);
        return pc_call2(rule->draw, rule->noise, &source);
    }
    for (size_t i = 0; i < rule->noise_size; i++)
        rule->noise[i] = pc_uniform(&rule->stream);
    return PC_OK;
}

/* The same, given a move. */
static inline pc_status pc_rule_open_given(pc_rule *rule, const pc_past *past, uint64_t t,
                                           const void *from, const void *to)
{
    pc_stream stream = pc_past_stream(past, t, 0);
    pc_source source = pc_source_of(past, &stream);
    return pc_call4(rule->impute, from, to, rule->noise, &source);
}

static inline pc_status pc_rule_apply(const pc_rule *rule, const pc_past *past, void *target)
{
    if (rule->noise_size)
        return pc_call2(rule->update, target, rule->noise);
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
