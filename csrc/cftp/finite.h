/* A chain on {0, ..., n - 1}, given by its transition matrix. A state is an int64_t. */
#ifndef PC_CFTP_FINITE_H
#define PC_CFTP_FINITE_H

#include <stdbool.h>

#include "cftp/coupler.h"
#include "cftp/transitions.h"

#define PC_FINITE_BLOCK 16 /* states whose own uniforms come from one stream */

/* If `monotone`, all states invert their rows at one uniform, and only the two ends are tracked.
 * That coupling never merges some other chains. So otherwise a state may also stay where it is, and
 * in half of the steps each has a uniform of its own: then any irreducible chain coalesces. */
typedef struct {
    int64_t n;
    bool monotone;
    pc_transitions forward;
    pc_transitions reversed; /* for Fill's algorithm alone, as is the anchor */
    int64_t anchor;

    /* Workspace, zeroed, unless `monotone`. */
    int64_t *live;    /* n */
    uint64_t *seen;   /* n: the last visit in which a path entered this state */
    double *uniforms; /* n, rounded up to whole blocks */
    uint64_t *drawn;  /* one a block: the last visit in which it was filled */
    uint64_t visit;
    int64_t live_count, lower, upper;
} pc_finite;

pc_coupler pc_finite_coupler(pc_finite *chain);

#endif
