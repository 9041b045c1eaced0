/* An update on sets, in a form of the user's choosing, that hold every path. */
#ifndef PC_CFTP_BOUNDING_H
#define PC_CFTP_BOUNDING_H

#include "cftp/rule.h"

typedef struct {
    pc_rule rule;
    size_t state_size, set_size;
    const void *everything;
    pc_function single; /* (set, state, int64_t *found): write the only member, if there is one */

    void *set, *state; /* workspace */
} pc_bounding;

pc_coupler pc_bounding_coupler(pc_bounding *chain);

#endif
