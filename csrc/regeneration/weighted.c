#include "regeneration/weighted.h"

#include <string.h>

/* The weights telescope: an attempt gives state n in dx with probability c Q R^(n-1)(dx) / Q(W).
 * Proof: docs/regeneration-proof.md#the-sampler-with-no-factory */
pc_status pc_draw_by_weights(const pc_chances *chances, pc_walker *walker, double *draw,
                             pc_tally *tally)
{
    bool ended = true, accepted, moves;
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
        const double *state = walker->state;
        PC_TRY(pc_walker_flip(walker, chances->output(state, chances->output_data), &accepted));
        if (accepted)
            break;
        PC_TRY(pc_walker_flip(walker, chances->move(state, chances->move_data), &moves));
        ended = !moves;
        if (moves)
            PC_TRY(pc_walker_step(walker, &ended));
    }
    memcpy(draw, walker->state, walker->chain->dimension * sizeof(double));
    tally->steps = (int64_t)walker->steps;
    return PC_OK;
}
