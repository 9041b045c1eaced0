/* Exact draws with no factory, from a split chain that is weighted by its drift function W.
 *
 * R is the kernel killed at regeneration, and R W + c <= W for some c > 0. The walker's chain
 * starts from the small measure weighted by W. At x it gives its state with probability c / W(x).
 * Otherwise it may step, and the step may end it, so that in all it goes on by
 * R(x, dy) W(y) / W(x). */
#ifndef PC_REGENERATION_WEIGHTED_H
#define PC_REGENERATION_WEIGHTED_H

#include "regeneration/chain.h"

typedef double (*pc_chance_function)(const double *state, void *user_data);

typedef struct {
    pc_chance_function output; /* c / W */
    pc_chance_function move;   /* the probability of a step, given no output */
    void *output_data, *move_data;
} pc_chances;

pc_status pc_draw_by_weights(const pc_chances *chances, pc_walker *walker, double *draw,
                             pc_tally *tally);

#endif
