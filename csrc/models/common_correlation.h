/* The common-correlation model: rows are N(0, R), and the entries of R are N(mu, sigma2) given that
 * R is positive definite. The chance of that condition is unknown, and enters as a flipped coin. */
#ifndef PC_MODELS_COMMON_CORRELATION_H
#define PC_MODELS_COMMON_CORRELATION_H

#include "barker/move.h"

/* "Entries" are the p (p - 1) / 2 below the diagonal, row by row. */
typedef struct {
    size_t columns;
    double rows;
    const double *root;       /* p by p and lower triangular, with root root' = Y'Y */
    const double *directions; /* one for each entry, along which the entries are moved */
    double mu_mean, mu_sd, sigma2_shape, sigma2_scale;
    double *scratch;          /* room for 3 p^2 numbers */
    double mean, spread;      /* of the current entries; spread is a sum of squares */
} pc_common_correlation;

/* A pc_sweep_function. The state is (R, mu, sigma2), with a move for each. */
int pc_common_correlation_sweep(double *state, double *moves, double beta, int *stop, void *bitgen,
                                void *model);

/* Heads if entries drawn from N(mu, sigma2), cut to (-1, 1), make a positive definite matrix.
 * hyper is (mu, log sigma2). */
int pc_common_correlation_coin(double *hyper, void *bitgen, void *model);

#endif
