#include "barker/target.h"

#include <string.h>

#include "random/variates.h"
#include "special/logistic.h"

/* If the proposal's coin takes this share of the tosses and the portkey still comes first, then the
 * step went too far, and the tuner hears of a rejection. */
#define LOPSIDED 0.99

typedef struct {
    const pc_coin_target *target;
    double *x;
} state_coin;

static int toss_at_state(void *bitgen, void *user_data)
{
    const state_coin *coin = user_data;
    return coin->target->coin(coin->x, bitgen, coin->target->coin_data);
}

static pc_status log_bound_at(const pc_coin_target *target, double *x, double *value)
{
    *value = target->log_bound(x, target->bound_data);
    return *value < INFINITY ? PC_OK : PC_NOT_A_NUMBER;
}

/* log q(y, x) - log q(x, y). */
static pc_status log_proposal_ratio(const pc_coin_target *target, double *x, double *y, double *ratio)
{
    *ratio = 0;
    if (!target->log_proposal)
        return PC_OK;
    double forth = target->log_proposal(x, y, target->proposal_data);
    double back = target->log_proposal(y, x, target->proposal_data);
    *ratio = back - forth;
    return isfinite(forth) && back < INFINITY ? PC_OK : PC_NOT_A_NUMBER;
}

/* Moves x, whose log bound is *at_x, to target->proposed, or leaves it.
 * Proof: docs/barker.md#how-it-works */
static pc_status decide(const pc_coin_target *target, double *x, double *at_x, pc_move *move,
                        double beta, pc_stream *stream, const pc_stop_flag *stop)
{
    double *y = target->proposed, at_y, ratio = 0;
    PC_TRY(log_bound_at(target, y, &at_y));
    if (at_y > -INFINITY)
        PC_TRY(log_proposal_ratio(target, x, y, &ratio));
    pc_verdict verdict = PC_REJECTED;
    uint64_t loops = 0;
    double log_odds = at_y - *at_x + ratio;
    if (pc_portkey_screen(stream, target->most_log_odds, &log_odds)) {
        state_coin accepting = {target, target->flipped ? x : y};
        state_coin rejecting = {target, target->flipped ? y : x};
        pc_contest contest = {pc_coin_of(toss_at_state, &accepting, stream, stop),
                              pc_coin_of(toss_at_state, &rejecting, stream, stop),
                              pc_logistic(log_odds)};
        PC_TRY(pc_portkey(&contest, beta, &verdict, &loops));
        double proposal_share = target->flipped ? 1 - contest.share : contest.share;
        if (verdict == PC_ESCAPED && proposal_share > LOPSIDED)
            verdict = PC_REJECTED;
    }
    pc_move_record(move, verdict, loops);
    if (verdict == PC_ACCEPTED) {
        memcpy(x, y, target->size * sizeof *x);
        *at_x = at_y;
    }
    return *stop ? PC_STOPPED : PC_OK;
}

pc_status pc_target_update(const pc_coin_target *target, double *x, pc_move *moves, double beta,
                           pc_stream *stream, const pc_stop_flag *stop)
{
    double *y = target->proposed, at_x;
    PC_TRY(log_bound_at(target, x, &at_x));
    if (at_x == -INFINITY)
        return PC_BOUND_VIOLATED;
    memcpy(y, x, target->size * sizeof *x);
    if (target->propose) {
        pc_bitgen bitgen = pc_bitgen_of(stream);
        if (target->propose(x, y, &bitgen, target->propose_data) != 0)
            return PC_CALLBACK_FAILED;
        return decide(target, x, &at_x, moves, beta, stream, stop);
    }
    for (size_t i = 0; i < target->size; i++) {
        y[i] += moves[i].step_size * pc_normal(stream);
        PC_TRY(decide(target, x, &at_x, &moves[i], beta, stream, stop));
        y[i] = x[i];
    }
    return PC_OK;
}

int pc_target_sweep(double *state, double *moves, double beta, int *stop, void *bitgen,
                    void *target)
{
    return pc_target_update(target, state, (pc_move *)moves, beta, pc_stream_of(bitgen), stop);
}
