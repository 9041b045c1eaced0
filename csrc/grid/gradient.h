/* The slopes of a likelihood's tangent planes. */
#ifndef PC_GRID_GRADIENT_H
#define PC_GRID_GRADIENT_H

#include "glm/likelihood.h"

/* The gradient of pc_excess at each of `count` points. Both arrays are count by dim. */
pc_status pc_excess_gradient(pc_path path, const pc_likelihood *likelihood, const double *z,
                             int64_t count, double *gradient, const pc_stop_flag *stop);

pc_pass pc_gradient_portable, pc_gradient_avx2;

#endif
