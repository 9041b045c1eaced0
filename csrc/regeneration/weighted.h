/* Exact draws with no factory, from a split chain that is weighted by its drift function W.
 *
 * R is the kernel killed at regeneration, and R W + c <= W for some c > 0. The walker's chain
 * starts from the small measure weighted by W. At x it gives its state with probability c / W(x).
 * Otherwise it steps, and may end, so that it goes on by R(x, dy) W(y) / W(x) in all. */
#ifndef PC_REGENERATION_WEIGHTED_H
#define PC_REGENERATION_WEIGHTED_H

#include "regeneration/chain.h"

typedef double (*pc_output_function)(const double *state, void *user_data); /* c / W */

pc_status pc_draw_by_weights(pc_output_function output, void *output_data, pc_walker *walker,
                             double *draw, pc_tally *tally);

#endif
