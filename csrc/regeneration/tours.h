/* Exact draws from a split chain, by rejection on the tour length (Flegal and Herbei 2012).
 * docs/regeneration-proof.md has the argument. */
#ifndef PC_REGENERATION_TOURS_H
#define PC_REGENERATION_TOURS_H

#include "factories/linear.h"
#include "regeneration/chain.h"

/* Given P(tour length >= n) <= scale rate^(n - 1), proposes n with weight
 * min(1, kappa scale rate^(n - 1)): a uniform head, then a geometric tail. */
typedef struct {
    pc_linear_method factory;
    double kappa, log_height, decay;
    uint64_t head_length;
    double head_share;
} pc_length_proposal;

/* scale >= 1, 0 < rate <= 1 - 1e-12 and kappa > 1. */
pc_length_proposal pc_length_proposal_of(double scale, double rate, double kappa,
                                         pc_linear_method factory);

/* Returns n, and the reciprocal of its weight. */
uint64_t pc_propose_length(const pc_length_proposal *proposal, pc_stream *stream,
                           double *multiplier);

/* The walker's chain starts from the small measure, and a tour ends when it regenerates. */
pc_status pc_draw_by_tours(const pc_length_proposal *proposal, pc_walker *walker, double *draw,
                           pc_tally *tally);

#endif
