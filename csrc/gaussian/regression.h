/* Regression with a normal prior, given t = log(variance).
 *
 * beta = mean + root z, with z standard normal under the prior. The data see z only through
 * `rank` orthonormal directions: response[k] ~ N(singular[k] directions[k] . z, variance). */
#ifndef PC_GAUSSIAN_REGRESSION_H
#define PC_GAUSSIAN_REGRESSION_H

#include "variance/envelope.h"

typedef struct {
    pc_variances target;
    size_t size, rank;
    const double *singular, *response;
    const double *mean, *loadings; /* root directions', size by rank */
    /* Read only if rank < size. */
    const double *directions, *root;
    int root_is_diagonal; /* and so is stored as a vector */
    double power, scale;  /* the density has the factor exp(-power t - scale exp(-t)) */
} pc_regression;

/* Fills in `target`. The outputs are beta and the variance. */
void pc_regression_init(pc_regression *model);

#endif
