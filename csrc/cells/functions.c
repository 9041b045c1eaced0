#include "cells/functions.h"

#include "common/constants.h"
#include "special/logistic.h"

#define STIRLING_SHIFT 12
#define STIRLING_ERROR 1e-12 /* absolute: the series leaves out under 1e-14, and terms cancel */
#define SMALL_STEP 0x1p-8     /* over which no slope below grows by more than 1% */

static const pc_interval WHOLE_LINE = {-INFINITY, INFINITY};

double pc_logaddexp(double a, double b)
{
    return a == b ? a + PC_LN2 : pc_greater(a, b) + log1p(exp(-fabs(a - b)));
}

pc_interval pc_logaddexp_range(pc_interval a, pc_interval b)
{
    return pc_outward((pc_interval){pc_logaddexp(a.low, b.low) - PC_ROUNDING,
                                    pc_logaddexp(a.high, b.high) + PC_ROUNDING});
}

static double excess(double x)
{
    if (fabs(x) >= 0.5)
        return x > 710 ? INFINITY : expm1(x) - x;
    static const double inverse_factorial[] = {
        1 / 1307674368000.0, 1 / 87178291200.0, 1 / 6227020800.0, 1 / 479001600.0, 1 / 39916800.0,
        1 / 3628800.0, 1 / 362880.0, 1 / 40320.0, 1 / 5040.0, 1 / 720.0, 1 / 120.0, 1 / 24.0,
        1 / 6.0, 1 / 2.0};
    double series = 0;
    for (int k = 0; k < 14; k++)
        series = series * x + inverse_factorial[k];
    return series * x * x;
}

/* The function is x / 2 - log sqrt(2 pi) - mu(e^x), where mu is the error of Stirling's formula. */
static pc_expansion stirling(double x)
{
    static const double series[] = {1 / 12.0,    -1 / 360.0, 1 / 1260.0,
                                    -1 / 1680.0, 1 / 1188.0, -691 / 360360.0};
    double a = exp(x), b = a < STIRLING_SHIFT ? a + STIRLING_SHIFT : a;
    double mu = 0, mu1 = 0, mu2 = 0, power = 1 / b; /* mu(b), and its derivatives in log b */
    for (int k = 0; k < 6; k++, power /= b * b) {
        mu += series[k] * power;
        mu1 -= series[k] * power * (2 * k + 1);
        mu2 += series[k] * power * (2 * k + 1) * (2 * k + 1);
    }
    if (a >= STIRLING_SHIFT)
        return (pc_expansion){
            .value = x / 2 - PC_LOG_SQRT_2PI - mu, .slope = 0.5 - mu1, .half_curvature = -mu2 / 2};
    if (a == 0)
        return (pc_expansion){.value = x, .slope = 1};

    /* log Gamma and its two derivatives, at b and then down to a + 1. */
    double log_b = log(b), product = 1;
    double digamma = log_b + (mu1 - 0.5) / b, trigamma = 1 / b + (0.5 + mu2 - mu1) / (b * b);
    for (int k = 1; k < STIRLING_SHIFT; k++) {
        product *= a + k;
        digamma -= 1 / (a + k);
        trigamma += 1 / ((a + k) * (a + k));
    }
    double log_gamma = (b - 0.5) * log_b - b + PC_LOG_SQRT_2PI + mu - log(product);
    return (pc_expansion){.value = (a + 1) * x - a - log_gamma,
                          .slope = 1 + a * (x - digamma),
                          .half_curvature = a * (x - digamma + 1 - a * trigamma) / 2};
}

double pc_function_value(pc_operation function, double constant, double x)
{
    switch (function) {
    case PC_OP_EXP: return exp(x);
    case PC_OP_LOG: return log(x);
    case PC_OP_LOG1P: return log1p(x);
    case PC_OP_SQUARE: return x * x;
    case PC_OP_RECIPROCAL: return 1 / x;
    case PC_OP_ABS: return fabs(x);
    case PC_OP_SINH: return sinh(x);
    case PC_OP_EXPIT: return pc_logistic(x);
    case PC_OP_SOFTPLUS: return pc_softplus(x);
    case PC_OP_EXCESS: return excess(x);
    case PC_OP_STIRLING: return stirling(x).value;
    case PC_OP_FLOORED:
    case PC_OP_AT_LEAST: return pc_greater(constant, x);
    case PC_OP_SUPPORT: return x < 0 ? -INFINITY : 0;
    default: return NAN;
    }
}

static int is_least_at_zero(pc_operation function)
{
    return function == PC_OP_SQUARE || function == PC_OP_ABS || function == PC_OP_EXCESS;
}

int pc_function_rises(pc_operation function, double x)
{
    return is_least_at_zero(function) ? x >= 0 : function != PC_OP_RECIPROCAL;
}

/* `ends` holds the values at the two ends, in the order of the arguments. */
static pc_interval range_of(pc_operation function, pc_interval on, pc_interval ends)
{
    pc_interval range = pc_outward(pc_between(ends.low, ends.high));
    if (is_least_at_zero(function) && on.low < 0 && on.high > 0)
        range.low = 0;
    if (function == PC_OP_RECIPROCAL && on.low <= 0 && on.high >= 0)
        return on.low == 0 ? (pc_interval){pc_round_down(fabs(ends.high)), INFINITY} : WHOLE_LINE;
    if (function == PC_OP_EXPIT)
        range.high = pc_lesser(range.high, 1);
    if (function == PC_OP_STIRLING)
        range = pc_plus(range, (pc_interval){-STIRLING_ERROR, STIRLING_ERROR});
    return range;
}

pc_interval pc_function_range(pc_operation function, double constant, pc_interval on)
{
    pc_interval ends = {pc_function_value(function, constant, on.low),
                        pc_function_value(function, constant, on.high)};
    return range_of(function, on, ends);
}

static double width_of_range(pc_operation function, pc_estimate x)
{
    pc_interval on = pc_interval_of(x);
    if (!(x.error < INFINITY) || on.low < pc_function_domain(function))
        return INFINITY;
    return 1.02 * pc_width(pc_function_range(function, 0, on));
}

/* For the functions that are constant on one side of `constant`, or on both. */
static double error_near_step(pc_operation function, double constant, pc_estimate x)
{
    pc_interval on = pc_interval_of(x);
    if (function == PC_OP_SUPPORT)
        return on.low >= 0 || on.high < 0 ? 0 : INFINITY;
    return on.high < constant ? 0 : x.error;
}

/* Each case bounds the slope, to within 1%, for as long as x moves by less than `reach`. */
pc_estimate pc_function_estimate(pc_operation function, double constant, pc_estimate x)
{
    double at = x.value, size = fabs(at), f, slope, reach = SMALL_STEP, least_error = PC_TINY;
    switch (function) {
    case PC_OP_EXP: slope = f = exp(at); break;
    case PC_OP_LOG: f = log(at), slope = 1 / at, reach *= at; break;
    case PC_OP_LOG1P: f = log1p(at), slope = 1 / (1 + at), reach *= 1 + at; break;
    case PC_OP_SQUARE: f = at * at, slope = 2 * size + x.error, reach = INFINITY; break;
    case PC_OP_RECIPROCAL: f = 1 / at, slope = f * f + DBL_MIN, reach *= size; break;
    case PC_OP_ABS: f = size, slope = 1, reach = INFINITY; break;
    case PC_OP_SINH: f = sinh(at), slope = 1 + fabs(f); break;
    case PC_OP_EXPIT: slope = f = pc_logistic(at); break;
    case PC_OP_SOFTPLUS: f = pc_softplus(at), slope = pc_lesser(f, 1); break;
    case PC_OP_EXCESS:
        f = excess(at), slope = pc_lesser(size + x.error + f, at < 0 ? 1 : INFINITY);
        break;
    case PC_OP_STIRLING:
        f = stirling(at).value, slope = 1, reach = INFINITY, least_error = STIRLING_ERROR;
        break;
    default:
        return (pc_estimate){pc_function_value(function, constant, at),
                             error_near_step(function, constant, x)};
    }
    double moved = x.error < reach ? 1.02 * slope * x.error : width_of_range(function, x);
    return (pc_estimate){f, moved + (PC_ROUNDING * fabs(f) + least_error)};
}

static pc_expansion derivatives(pc_operation function, double constant, double x)
{
    if (function == PC_OP_STIRLING)
        return stirling(x);
    double f = pc_function_value(function, constant, x), f1 = 0, f2 = 0;
    switch (function) {
    case PC_OP_EXP: f1 = f2 = f; break;
    case PC_OP_LOG: f1 = 1 / x, f2 = -f1 * f1; break;
    case PC_OP_LOG1P: f1 = 1 / (1 + x), f2 = -f1 * f1; break;
    case PC_OP_SQUARE: f1 = 2 * x, f2 = 2; break;
    case PC_OP_RECIPROCAL: f1 = -f * f, f2 = 2 * f * f * f; break;
    case PC_OP_ABS: f1 = x < 0 ? -1 : 1; break;
    case PC_OP_SINH: f1 = cosh(x), f2 = f; break;
    case PC_OP_EXPIT: f1 = f * pc_logistic(-x), f2 = f1 * (1 - 2 * f); break;
    case PC_OP_SOFTPLUS: f1 = pc_logistic(x), f2 = f1 * (1 - f1); break;
    case PC_OP_EXCESS: f1 = expm1(x), f2 = f1 + 1; break;
    case PC_OP_FLOORED:
    case PC_OP_AT_LEAST: f1 = x > constant; break;
    default: break;
    }
    return (pc_expansion){.value = f, .slope = f1, .half_curvature = f2 / 2};
}

/* Lagrange's remainder, given bounds on the third derivative. */
static pc_interval lagrange(pc_interval third, pc_interval step)
{
    pc_interval cubes = {step.low * step.low * step.low, step.high * step.high * step.high};
    return pc_outward(pc_scaled(pc_product(third, cubes), 1 / 6.0));
}

/* With s = p (1 - p), expit's third derivative is s (1 - 6 s). Its peak is 1/24, at s = 1/12. */
static pc_interval third_of_expit(pc_interval p)
{
    pc_interval s = pc_between(p.low * (1 - p.low), p.high * (1 - p.high));
    if (p.low < 0.5 && p.high > 0.5)
        s.high = 0.25;
    pc_interval third = pc_between(s.low * (1 - 6 * s.low), s.high * (1 - 6 * s.high));
    if (s.low < 1 / 12.0 && s.high > 1 / 12.0)
        third.high = 1 / 24.0;
    return pc_plus(third, (pc_interval){-PC_ROUNDING, PC_ROUNDING});
}

pc_expansion pc_function_expand(pc_operation function, double constant, pc_interval on, double at)
{
    pc_interval ends = {pc_function_value(function, constant, on.low),
                        pc_function_value(function, constant, on.high)};
    pc_interval step = {on.low - at, on.high - at};
    pc_expansion e = derivatives(function, constant, at);
    e.range = range_of(function, on, ends);

    /* Where the third derivative keeps its sign, the remainder is monotone. So it is at a kink.
     * Then its extremes are at the ends. */
    e.rest = pc_between(ends.low - e.value - step.low * (e.slope + step.low * e.half_curvature),
                        ends.high - e.value - step.high * (e.slope + step.high * e.half_curvature));
    double reach = pc_magnitude(step);
    double error = PC_ROUNDING * (pc_magnitude(e.range) +
                                  reach * (fabs(e.slope) + reach * fabs(e.half_curvature)));
    error += DBL_MIN * (1 + reach) * (1 + reach); /* a derivative may underflow */
    if (function == PC_OP_SQUARE) {
        e.rest = (pc_interval){0, 0};
    } else if (function == PC_OP_EXPIT) {
        e.rest = lagrange(third_of_expit(e.range), step);
    } else if (function == PC_OP_SOFTPLUS && on.low < 0 && on.high > 0) {
        /* The third derivative has the sign of -x, and is at most |x| / 8 and 1 / sqrt(108). */
        pc_interval third = {-pc_lesser(on.high / 8, 0.0963), pc_lesser(-on.low / 8, 0.0963)};
        e.rest = lagrange(third, step);
    } else if (function == PC_OP_STIRLING) {
        /* Binet's second formula gives |mu'''| <= |mu'| <= min(1/2, 1 / 12a) in log a. */
        double most = pc_lesser(0.5, exp(-on.low) / 12);
        e.rest = lagrange((pc_interval){-most, most}, step);
        error += STIRLING_ERROR * (1 + reach) * (1 + reach);
    }
    if (function == PC_OP_EXPIT || function == PC_OP_SOFTPLUS || function == PC_OP_EXCESS)
        error += PC_ROUNDING * reach * reach * fabs(e.slope); /* f2 cancels */
    e.rest = pc_plus(e.rest, (pc_interval){-error, error});
    return e;
}
