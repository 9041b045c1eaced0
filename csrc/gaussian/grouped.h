/* Regression with normal errors and random intercepts, given t = log(variance) and the coordinate
 * x of the groups' sd. beta = mean + root z, with z standard normal under the prior. A row holds
 * the `size` coefficients of z and then the response. */
#ifndef PC_GAUSSIAN_GROUPED_H
#define PC_GAUSSIAN_GROUPED_H

#include "variance/envelope.h"
#include "variance/scalar_prior.h"

/* The groups of one size. `rows` rows have the same cross-products as those groups' means. */
typedef struct {
    double size, count, rows;
} pc_stratum;

typedef struct {
    pc_variances target;
    size_t size, within_rows, stratum_count, group_count;
    const double *rows; /* for the deviations within groups, and then for each stratum */
    const pc_stratum *strata;
    const int64_t *stratum_of;
    const double *group_means; /* a row for each group */
    const double *mean, *root;
    const pc_scalar_prior *sd_prior;
    double power, scale; /* the density has the factor exp(-power t - scale exp(-t)) */
} pc_grouped;

/* Fills in `target`. The outputs are beta, the variance, the groups' sd and the effects. */
void pc_grouped_init(pc_grouped *model);

#endif
