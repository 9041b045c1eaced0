#include "barker/chain.h"

#include <stdlib.h>

/* Near the best rate for Barker's rule in one dimension. */
#define TARGET_ACCEPTANCE 0.27

/* Robbins-Monro on the log step size. Escapes are left out: with a poor coin they would keep the
 * rate below any target, however small the step became. */
static void tune(pc_tuning *tuning, const pc_move *move)
{
    double decided = move->accepted + move->rejected;
    if (tuning->lessons < 0 || decided == 0)
        return;
    double gain = 2 * pow(3 + tuning->lessons++, -0.6);
    tuning->step_size *= exp(gain * (move->accepted / decided - TARGET_ACCEPTANCE));
}

static pc_move_summary summarise(const pc_move *move)
{
    double proposals = move->accepted + move->rejected + move->escaped;
    double each = proposals > 0 ? 1 / proposals : NAN;
    return (pc_move_summary){(float)(move->accepted * each), (float)(move->loops * each),
                             (int64_t)move->max_loops};
}

static pc_status sweep(pc_sweeper *chain, pc_move *moves, const pc_stop_flag *stop)
{
    for (size_t m = 0; m < chain->move_count; m++)
        moves[m] = (pc_move){.step_size = chain->tuning[m].step_size};
    int result = chain->sweep(chain->state, (double *)moves, chain->beta, (int *)stop,
                              chain->bitgen, chain->user_data);
    if (*stop)
        return PC_STOPPED;
    if (result < 0 || result == PC_STOPPED || result > PC_CALLBACK_FAILED)
        return PC_CALLBACK_FAILED;
    for (size_t i = 0; result == PC_OK && i < chain->width; i++)
        if (isnan(chain->state[i]))
            return PC_NOT_A_NUMBER;
    return (pc_status)result;
}

pc_status pc_chain_run(pc_sweeper *chain, int64_t end, double *states, pc_move_summary *summaries,
                       const pc_stop_flag *stop)
{
    pc_move *moves = malloc((chain->move_count + 1) * sizeof *moves);
    pc_status status = moves ? PC_OK : PC_NO_MEMORY;
    while (status == PC_OK && chain->position < end) {
        if ((status = sweep(chain, moves, stop)) != PC_OK)
            break;
        if (chain->position++ < 0) {
            for (size_t m = 0; m < chain->move_count; m++)
                tune(&chain->tuning[m], &moves[m]);
            continue;
        }
        for (size_t i = 0; i < chain->width; i++)
            *states++ = chain->state[i];
        for (size_t m = 0; m < chain->move_count; m++)
            *summaries++ = summarise(&moves[m]);
    }
    free(moves);
    return status;
}
