/* A bound and a coin for the integral, over all p by p correlation matrices, of
 *
 *     exp(-penalty * sum of (r - mu)^2 over the entries below the diagonal).
 *
 * The matrix is built as the inner products of unit vectors, so it is always positive definite.
 * docs/barker-correlation.md has the proof, and defines the terms that are used here. */
#ifndef PC_MODELS_UNIT_VECTORS_H
#define PC_MODELS_UNIT_VECTORS_H

#include <stddef.h>

#include "random/stream.h"

#define PC_MOST_VECTORS 48

/* A cosine z has "order" v if its density is proportional to (1 - z^2)^(v - 3/2). */
typedef struct {
    double order;
    double level, slope; /* of the tangent that bounds the log of its integral */
} pc_cosine;

typedef struct {
    size_t count;
    double penalty, centre, pull; /* pull = 2 penalty (mu - centre) */
    double field_rate;            /* of the gamma law of the squared field */
    double log_bound;             /* +inf if there is none */
    pc_cosine heights[PC_MOST_VECTORS];
    pc_cosine partials[PC_MOST_VECTORS * (PC_MOST_VECTORS - 1) / 2]; /* row by row */
} pc_unit_vectors;

/* The result depends on the three numbers alone. count >= 2. */
void pc_unit_vectors_plan(pc_unit_vectors *plan, size_t count, double mu, double penalty);

/* Heads (1) with probability integral / exp(log_bound), which must be finite. -1 if a bound fails. */
int pc_unit_vectors_toss(const pc_unit_vectors *plan, pc_stream *stream);

#endif
