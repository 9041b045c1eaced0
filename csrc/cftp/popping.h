/* Cycle popping (Propp and Wilson 1998): the root of a random spanning tree has the stationary law.
 *
 * A try's length is the mean life of a walk. It often succeeds once that passes the mean time to
 * hit a random state, and it needs no coupling, so the chain may be periodic. */
#ifndef PC_CFTP_POPPING_H
#define PC_CFTP_POPPING_H

#include "cftp/coupler.h"
#include "cftp/transitions.h"

typedef struct {
    pc_transitions rows;
    int64_t count;
    const int64_t *recurrent; /* the `count` states of the closed class */

    int64_t *next; /* workspace, one for each row: where a walk last went from this state */
    int64_t root;
} pc_popping;

pc_coupler pc_popping_coupler(pc_popping *chain);

#endif
