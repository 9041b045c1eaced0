/* The common-correlation model: rows are N(0, R), and the entries of R are N(mu, sigma2) given that
 * R is positive definite. Their normalising constant is unknown, and enters as a flipped coin. */
#ifndef PC_MODELS_COMMON_CORRELATION_H
#define PC_MODELS_COMMON_CORRELATION_H

#include "barker/move.h"
#include "models/unit_vectors.h"

/* A bound on that constant at hyper = (mu, log sigma2), and the coin that goes with it. */
typedef struct {
    bool ready, by_vectors;
    double hyper[2], log_bound;
    pc_unit_vectors vectors;
} pc_normaliser;

/* "Entries" are the p (p - 1) / 2 below the diagonal, row by row. */
typedef struct {
    size_t columns;
    double rows;
    const double *root;       /* p by p and lower triangular, with root root' = Y'Y */
    const double *directions; /* one for each entry, along which the entries are moved */
    double mu_mean, mu_sd, sigma2_shape, sigma2_scale;
    double *scratch;          /* room for 3 p^2 numbers */
    double mean, spread;      /* of the current entries; spread is a sum of squares */
    pc_normaliser recent[2];  /* zeroed at first; kept only to save time */
    size_t latest;
} pc_common_correlation;

/* A pc_sweep_function. The state is (mu, sigma2, R), and the moves are those of R, mu and sigma2. */
int pc_common_correlation_sweep(double *state, double *moves, double beta, int *stop, void *bitgen,
                                void *model);

/* Sets the mean and the spread. */
void pc_common_correlation_summarise(pc_common_correlation *model, const double *entries);

/* The log density of hyper given those, up to a constant, is this less the log chance of heads. */
double pc_common_correlation_log_bound(double *hyper, void *model);
int pc_common_correlation_coin(double *hyper, void *bitgen, void *model);

#endif
