/* Portkey Barker updates for a density b(x) p(x), or b(x) / p(x) if it is flipped, where the bound
 * b is known and p is the chance that a coin is heads.
 *
 * The bound and the coin see one state, and are never told whether it is the current one. So the
 * reverse move uses the same two coins, exchanged, which is what reversibility needs. */
#ifndef PC_BARKER_TARGET_H
#define PC_BARKER_TARGET_H

#include "barker/move.h"

typedef double (*pc_log_bound_function)(double *x, void *user_data); /* -inf off the support */
typedef int (*pc_state_coin_function)(double *x, void *bitgen, void *user_data);
typedef int (*pc_propose_function)(double *x, double *y, void *bitgen, void *user_data);
typedef double (*pc_log_proposal_function)(double *x, double *y, void *user_data);

typedef struct {
    size_t size;
    bool flipped;
    pc_log_bound_function log_bound;
    pc_state_coin_function coin;
    pc_propose_function propose;           /* NULL for a normal walk on each coordinate in turn */
    pc_log_proposal_function log_proposal; /* NULL if it is symmetric */
    void *bound_data, *coin_data, *propose_data, *proposal_data;
    /* If positive, the factory sees log odds of at most this size, and a Metropolis test takes the
     * excess. That bounds the loops even at beta = 1, given a current state whose coin works. */
    double most_log_odds;
    double *proposed; /* room for `size` numbers */
} pc_coin_target;

/* Updates x. The walk has a move for each coordinate, and any other proposal has one. */
pc_status pc_target_update(const pc_coin_target *target, double *x, pc_move *moves, double beta,
                           pc_stream *stream, const pc_stop_flag *stop);

/* The same, as a pc_sweep_function whose user data is the target. */
int pc_target_sweep(double *state, double *moves, double beta, int *stop, void *bitgen,
                    void *target);

#endif
