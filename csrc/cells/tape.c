#include "cells/tape.h"

#include "cells/functions.h"

#define LOG_OF_NO_WEIGHT 40 /* the lesser term of a logaddexp moves it by under 2^-57 from here */

static pc_estimate coordinate(const pc_tape *tape, const double *point, int axis)
{
    double levels = tape->levels[axis];
    return levels ? (pc_estimate){pc_lesser(floor(point[axis]), levels - 1), 0}
                  : (pc_estimate){point[axis], PC_TINY};
}

/* A sum of log densities is -inf if one of them is. */
static double error_of_infinite_sum(const pc_tape *tape, int node, const pc_estimate *nodes)
{
    double sum = tape->constant[node];
    for (int k = tape->start[node]; k < tape->start[node + 1]; k++) {
        pc_estimate x = nodes[tape->operand[k]];
        if (!(x.error < INFINITY))
            return INFINITY;
        if (isinf(x.value))
            sum += tape->weight[k] * x.value;
    }
    return isinf(sum) ? 0 : INFINITY;
}

static pc_estimate linear(const pc_tape *tape, int node, const pc_estimate *nodes)
{
    int first = tape->start[node], last = tape->start[node + 1];
    double value = tape->constant[node], size = fabs(value), inherited = 0, errors = 0;
    for (int k = first; k < last; k++) {
        pc_estimate x = nodes[tape->operand[k]];
        double term = tape->weight[k] * x.value;
        value += term;
        size += fabs(term);
        inherited += fabs(tape->weight[k]) * x.error;
        errors += x.error;
    }
    if (!isfinite(value))
        return (pc_estimate){value, isnan(value) ? INFINITY : error_of_infinite_sum(tape, node, nodes)};
    double rounding = pc_sum_error(last - first) * (size + inherited) + PC_TINY;
    return (pc_estimate){value, errors == 0 ? 0 : inherited + rounding};
}

static pc_estimate product(pc_estimate a, pc_estimate b)
{
    double value = pc_times(a.value, b.value);
    if (a.error + b.error == 0 && isfinite(value))
        return (pc_estimate){value, 0};
    double inherited = fabs(a.value) * b.error + a.error * (fabs(b.value) + b.error);
    return (pc_estimate){value, inherited + 4 * DBL_EPSILON * (fabs(value) + inherited) + PC_TINY};
}

/* Its two slopes are positive, and sum to 1. */
static pc_estimate logaddexp(pc_estimate a, pc_estimate b)
{
    double value = pc_logaddexp(a.value, b.value), both = a.error + b.error;
    double inherited = pc_greater(a.error, b.error);
    if (!(both < INFINITY))
        return (pc_estimate){value, INFINITY};
    if (fabs(a.value - b.value) > 2 * both + LOG_OF_NO_WEIGHT)
        inherited = a.value > b.value ? a.error : b.error;
    return (pc_estimate){value, inherited + PC_ROUNDING * (1 + fabs(value) + inherited)};
}

static pc_estimate chosen(pc_estimate condition, pc_estimate if_nonnegative, pc_estimate otherwise)
{
    pc_estimate result = condition.value >= 0 ? if_nonnegative : otherwise;
    if (!(fabs(condition.value) >= 2 * condition.error && condition.error < INFINITY))
        result.error = INFINITY;
    return result;
}

int pc_tape_evaluate(const pc_tape *tape, const double *point, pc_estimate *nodes)
{
    int flags = 0;
    for (int node = 0; node < tape->size; node++) {
        const int32_t *operand = tape->operand + tape->start[node];
        pc_operation operation = (pc_operation)tape->operation[node];
        pc_estimate result;
        switch (operation) {
        case PC_OP_INPUT:
        case PC_OP_EDGE:
            result = coordinate(tape, point, (int)tape->constant[node]);
            break;
        case PC_OP_LINEAR:
            result = linear(tape, node, nodes);
            break;
        case PC_OP_MULTIPLY:
            result = product(nodes[operand[0]], nodes[operand[1]]);
            break;
        case PC_OP_LOGADDEXP:
            result = logaddexp(nodes[operand[0]], nodes[operand[1]]);
            break;
        case PC_OP_CAPPED:
            result = nodes[operand[0]];
            if (pc_breaks_cap(pc_interval_of(result), pc_interval_of(nodes[operand[1]])))
                flags |= PC_CAP_FAILS;
            break;
        case PC_OP_CHOOSE:
            result = chosen(nodes[operand[0]], nodes[operand[1]], nodes[operand[2]]);
            break;
        default:
            result = pc_function_estimate(operation, tape->constant[node], nodes[operand[0]]);
            if (!(result.error < INFINITY))
                flags |= pc_domain_flags(pc_interval_of(nodes[operand[0]]), pc_function_domain(operation));
        }
        nodes[node] = result;
    }
    return flags;
}
