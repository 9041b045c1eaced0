#include "factories/portkey.h"

#include "random/variates.h"

/* Proof: docs/barker-diffusions.md#the-two-updates */
bool pc_portkey_screen(pc_stream *stream, double limit, double *log_odds)
{
    double size = fabs(*log_odds);
    if (*log_odds == -INFINITY)
        return false;
    if (limit == 0 || !(size > limit))
        return true;
    *log_odds = copysign(limit, *log_odds);
    return *log_odds > 0 || pc_exponential(stream) > size - limit;
}

/* Proof: docs/barker.md#how-it-works */
pc_status pc_portkey(pc_contest *contest, double beta, pc_verdict *verdict, uint64_t *loops)
{
    if (isnan(contest->share))
        return PC_NOT_A_NUMBER;
    pc_stream *stream = pc_coin_stream(&contest->accepting);
    for (bool heads = false; !heads;) {
        ++*loops;
        *verdict = pc_portkey_pick(stream, beta, contest->share);
        if (*verdict == PC_ESCAPED)
            break;
        pc_coin *coin = *verdict == PC_ACCEPTED ? &contest->accepting : &contest->rejecting;
        PC_TRY(pc_toss(coin, &heads));
    }
    return PC_OK;
}

/* Given that two independent verdicts agree, their odds multiply.
 * Proof: docs/barker.md#how-it-works */
pc_status pc_portkey_tree(pc_contest *leaves, size_t count, double beta, pc_verdict *verdict,
                          uint64_t *loops)
{
    if (count == 1)
        return pc_portkey(leaves, beta, verdict, loops);
    size_t half = count / 2;
    for (;;) {
        PC_TRY(pc_portkey_tree(leaves, half, beta, verdict, loops));
        pc_verdict first = *verdict;
        if (first != PC_ESCAPED)
            PC_TRY(pc_portkey_tree(leaves + half, count - half, beta, verdict, loops));
        if (*verdict == first || *verdict == PC_ESCAPED)
            return PC_OK;
    }
}
