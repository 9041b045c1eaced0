/* The marginal likelihood: each group's effect integrated out, with a proved error.
 * docs/mixed-proof.md derives every bound here. */
#ifndef PC_MIXED_INTEGRAL_H
#define PC_MIXED_INTEGRAL_H

#include "common/status.h"
#include "mixed/groups.h"

typedef struct {
    double value;     /* minus the log of the marginal likelihood */
    double drift;     /* the sum of precision E(u^2) / 2: the slope in log variance, less a constant */
    double *gradient; /* in the coefficients; NULL to skip it, the drift and the means */
    double *means;    /* of each stored group's effect, if the variance is finite */
} pc_marginal;

/* At the coefficients last given to pc_groups_predict, to within `tolerance` in the value, or to
 * rounding if that is 0. An infinite variance stands for a prior density of 1. */
pc_status pc_integrate(const pc_groups *groups, double variance, double tolerance,
                       pc_groups_work *work, const pc_stop_flag *stop, pc_marginal *marginal);

/* A plane that serves every smaller variance too: each row's term is replaced by its tangent at
 * the group's mode, which leaves a normal integral. */
void pc_integrate_tangents(const pc_groups *groups, double variance, pc_groups_work *work,
                           pc_marginal *marginal);

#endif
