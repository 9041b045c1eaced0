/* Factories for Barker's acceptance probability (Vats, Goncalves, Latuszynski and Roberts, 2022).
 *
 * Two sides have weights c p, where c is known and p is the chance that the side's coin is heads.
 * The accepting side wins with probability
 *
 *     c_a p_a / (c_a p_a + c_r p_r + (c_a + c_r) (1 - beta) / beta).
 *
 * beta = 1 is the two-coin algorithm. The flipped form only exchanges the states' coins. */
#ifndef PC_FACTORIES_PORTKEY_H
#define PC_FACTORIES_PORTKEY_H

#include <math.h>
#include <stddef.h>

#include "factories/coin.h"

typedef enum {
    PC_REJECTED = 0,
    PC_ACCEPTED = 1,
    PC_ESCAPED /* by the portkey, which also rejects */
} pc_verdict;

typedef struct {
    pc_coin accepting, rejecting; /* on one stream */
    double share;                 /* c_a / (c_a + c_r), the logistic function of log(c_a / c_r) */
} pc_contest;

/* One loop's choice: the portkey, or else the verdict whose coin is to be tossed. Given that the
 * uniform is below beta, its ratio to beta is uniform, and picks the side. */
static inline pc_verdict pc_portkey_pick(pc_stream *stream, double beta, double share)
{
    double u = pc_uniform(stream);
    return u >= beta ? PC_ESCAPED : (pc_verdict)(u < beta * share);
}

/* Clips the log odds to `limit`, unless that is 0, and returns whether a Metropolis test passes the
 * excess. Both parts invert under the reverse move, so both tests balance. */
bool pc_portkey_screen(pc_stream *stream, double limit, double *log_odds);

/* Adds the loops that it takes to *loops. 0 < beta <= 1. */
pc_status pc_portkey(pc_contest *contest, double beta, pc_verdict *verdict, uint64_t *loops);

/* Divide and conquer (Stumpf-Fetizon and Goncalves, 2025): the odds of accepting against rejecting
 * are the product of those of count >= 1 leaves. An escape from any leaf ends the whole. */
pc_status pc_portkey_tree(pc_contest *leaves, size_t count, double beta, pc_verdict *verdict,
                          uint64_t *loops);

#endif
