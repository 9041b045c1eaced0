#include "regeneration/weighted.h"

#include <string.h>

/* The weights telescope: an attempt gives state n in dx with probability c Q R^(n-1)(dx) / Q(W). */
pc_status pc_draw_by_weights(pc_output_function output, void *output_data, pc_walker *walker,
                             double *draw, pc_tally *tally)
{
    bool ended = true, accepted = false;
    *tally = (pc_tally){0};
    walker->steps = 0;
    for (;;) {
        if (ended) {
            PC_TRY(pc_walker_start(walker));
            tally->proposals++;
            tally->length = 0;
        }
        if (++tally->length > tally->max_proposed)
            tally->max_proposed = tally->length;
        PC_TRY(pc_walker_flip(walker, output(walker->state, output_data), &accepted));
        if (accepted)
            break;
        PC_TRY(pc_walker_step(walker, &ended));
    }
    memcpy(draw, walker->state, walker->chain->dimension * sizeof(double));
    tally->steps = (int64_t)walker->steps;
    return PC_OK;
}
