/* The one-way model, given t = log(var_between / var_within). All else is then conjugate. */
#ifndef PC_GAUSSIAN_ONE_WAY_H
#define PC_GAUSSIAN_ONE_WAY_H

#include "variance/envelope.h"

/* The groups of one size, and the mean and the sum of squares of their means. */
typedef struct {
    double size, count, mean, scatter;
} pc_size_class;

typedef struct {
    pc_variances target;
    size_t class_count, group_count;
    const pc_size_class *classes;
    const int64_t *class_of;
    const double *means;
    double between_shape, between_scale;
    double shape, scale; /* both shapes + (n - 1)/2; the within scale + SSE/2 */
} pc_group_means;

/* Fills in `target`. The outputs are mu, var_between, var_within and the groups' true means. */
void pc_one_way_init(pc_group_means *model);

#endif
