/* A multivariate normal population. Its mean is drawn as a regression's coefficients, and then its
 * covariance from InverseWishart(df, root root' + count (mean - average)(mean - average)'). */
#ifndef PC_GAUSSIAN_POPULATION_H
#define PC_GAUSSIAN_POPULATION_H

#include "variance/envelope.h"

typedef struct {
    pc_variances target;
    const pc_variances *regression; /* whose outputs are the mean and a latent variance */
    size_t size;
    const double *average, *root; /* `root` is lower triangular */
    double count, df;
} pc_population;

/* Fills in `target`. The outputs are the mean and the covariance. */
void pc_population_init(pc_population *model);

#endif
