/* The block Gibbs sampler for the balanced one-way model, as a split chain and as a weighted one.
 *
 * The group means phi reach the next step only through w1 = sum (phi_i - mu)^2 and
 * w2 = size sum (phi_i - observed mean i)^2. So a step's cost does not grow with the groups. A state
 * is (F, E, w1, w2, whether it begins a tour), with F and E the variances between and within.
 * The drift function is W = 1 + delta . w. docs/regeneration-proof.md derives all of this. */
#ifndef PC_MODELS_ONE_WAY_H
#define PC_MODELS_ONE_WAY_H

#include <stddef.h>

#include "models/split_variance.h"

#define PC_ONE_WAY_TERMS 4

typedef struct {
    double groups, size;
    double spread; /* the sum of squares of the observed means about their mean */
    pc_split_variance between, within;
    /* Only the weighted chain reads the rest. */
    double delta[2], output;        /* output <= W - R h */
    double h[PC_ONE_WAY_TERMS];     /* E[W | F, E] <= h . (1, F, E, E / F) */
    double small[PC_ONE_WAY_TERMS]; /* the integral of each term of h against g */
} pc_one_way;

/* user_data points to a pc_one_way. */
int pc_one_way_start(void *bitgen, double *state, void *user_data);
int pc_one_way_step(void *bitgen, const double *state, double *next, void *user_data);
double pc_one_way_regeneration(const double *state, const double *next, void *user_data);

int pc_one_way_weighted_start(void *bitgen, double *state, void *user_data);
int pc_one_way_weighted_step(void *bitgen, const double *state, double *next, void *user_data);
double pc_one_way_restart(const double *state, const double *next, void *user_data);
double pc_one_way_output(const double *state, void *user_data);
double pc_one_way_move(const double *state, void *user_data);

/* Draws the group means into `effects` given the variances, and returns mu. */
double pc_one_way_effects(pc_stream *stream, const double *means, size_t groups, double size,
                          double between, double within, double *effects);

#endif
