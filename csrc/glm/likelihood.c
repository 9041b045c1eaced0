#include "glm/likelihood.h"

pc_status pc_excess(pc_path path, const pc_likelihood *likelihood, const double *z, int64_t count,
                    double *excess, const pc_stop_flag *stop)
{
    return PC_SELECT(path, pc_excess)(likelihood, z, count, excess, stop);
}

pc_status pc_single_sum(pc_path path, const pc_likelihood *likelihood, const float *z, float *scratch,
                        double *sum, const pc_stop_flag *stop)
{
    return PC_SELECT(path, pc_single_sum)(likelihood, z, scratch, sum, stop);
}

pc_status pc_moments(pc_path path, const double *x, const double *weight, int64_t count, int dim,
                     int degree, double *moments)
{
    return PC_SELECT(path, pc_moments)(x, weight, count, dim, degree, moments);
}
