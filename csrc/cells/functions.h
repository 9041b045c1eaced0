/* The tape's functions of one number: at a point, on an interval, and to second order. */
#ifndef PC_CELLS_FUNCTIONS_H
#define PC_CELLS_FUNCTIONS_H

#include "cells/interval.h"
#include "cells/tape.h"

/* For x in the interval, f(x) is in `range`, and in
 * value + slope (x - at) + half_curvature (x - at)^2 + rest. The rest may be infinite or NaN. */
typedef struct {
    pc_interval range, rest;
    double value, slope, half_curvature;
} pc_expansion;

/* The least argument at which the function is defined. */
static inline double pc_function_domain(pc_operation function)
{
    return function == PC_OP_LOG ? 0 : function == PC_OP_LOG1P ? -1 : -INFINITY;
}

double pc_function_value(pc_operation function, double constant, double x);

/* `on` lies in the domain. */
pc_interval pc_function_range(pc_operation function, double constant, pc_interval on);

/* The error is infinite if x may lie outside the domain. */
pc_estimate pc_function_estimate(pc_operation function, double constant, pc_estimate x);

/* Whether the function does not fall at x. */
int pc_function_rises(pc_operation function, double x);

/* `on` lies in the domain, and holds `at`. */
pc_expansion pc_function_expand(pc_operation function, double constant, pc_interval on, double at);

double pc_logaddexp(double a, double b);
pc_interval pc_logaddexp_range(pc_interval a, pc_interval b);

#endif
