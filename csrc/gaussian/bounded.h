/* Full-rank regression with independent priors of bounded density, given t = log(variance).
 *
 * A cell's label names a majorant: a quadratic in d = beta - estimate that lies above the log
 * prior. beta is proposed from the likelihood times the majorant's exponential, which is normal. */
#ifndef PC_GAUSSIAN_BOUNDED_H
#define PC_GAUSSIAN_BOUNDED_H

#include "variance/envelope.h"
#include "variance/scalar_prior.h"

/* Coefficient j's log prior is at most height + slope d_j + curvature d_j^2 / 2. With
 * d = axes y, the squared residuals grow by |y|^2, and the sum of these quadratics is the sum of
 * height + tilt y_j + bend y_j^2 / 2. */
typedef struct {
    double height, slope, curvature, tilt, bend;
} pc_majorant_term;

typedef struct {
    pc_variances target;
    size_t size;
    const double *estimate;
    const pc_scalar_prior *priors;
    const pc_majorant_term *terms; /* `size` for each majorant */
    const double *axes;            /* size by size for each majorant */
    double power, scale;           /* the density has the factor exp(-power t - scale exp(-t)) */
} pc_bounded;

/* Fills in `target`. The outputs are beta and the variance. */
void pc_bounded_init(pc_bounded *model);

#endif
