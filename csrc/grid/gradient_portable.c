#include "vector/portable.h"

#include "grid/gradient_kernel.h"

pc_status pc_excess_gradient(pc_path path, const pc_likelihood *likelihood, const double *z,
                             int64_t count, double *gradient, const pc_stop_flag *stop)
{
    return PC_SELECT(path, pc_gradient)(likelihood, z, count, gradient, stop);
}
