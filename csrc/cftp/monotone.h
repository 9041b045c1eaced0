/* An update that keeps an order: every path lies between those from the bottom and the top. */
#ifndef PC_CFTP_MONOTONE_H
#define PC_CFTP_MONOTONE_H

#include <stdbool.h>

#include "cftp/rule.h"

typedef enum { PC_INT8, PC_INT32, PC_INT64, PC_FLOAT64 } pc_element;

typedef struct {
    pc_rule rule;
    size_t state_size;
    const void *bottom, *top;
    pc_function order; /* (a, b, int64_t *holds); if absent, a <= b in every element */
    pc_element element;

    void *lower, *upper, *spare; /* workspace, a state each */
    bool merged;                 /* then `upper` is stale */
} pc_monotone;

pc_coupler pc_monotone_coupler(pc_monotone *chain);

/* The two extreme paths can keep their order while others break it. So run a third path for
 * `steps` steps, restart the extremes whenever they meet, and check that it stays between them. */
pc_status pc_monotone_audit(pc_monotone *chain, const pc_past *past, uint64_t steps);

#endif
