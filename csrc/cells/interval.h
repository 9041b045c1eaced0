/* Intervals of real numbers, rounded outward.
 *
 * An infinite end means "unbounded", so 0 * inf = 0. Each end moves outward by far more than the
 * error of the step that made it, so the result holds both the real value and the one that
 * doubles give. The C library's exp, expm1, log, log1p and sinh are trusted to 8 ulp. */
#ifndef PC_CELLS_INTERVAL_H
#define PC_CELLS_INTERVAL_H

#include <float.h>
#include <math.h>

#define PC_ROUNDING 0x1p-47 /* 64 unit roundoffs */
#define PC_TINY 0x1p-960    /* covers underflow, and is far enough from it to multiply at speed */

typedef struct {
    double low, high;
} pc_interval;

/* Unlike fmin and fmax, these compile to one instruction. Given a NaN, they return b. */
static inline double pc_lesser(double a, double b) { return a < b ? a : b; }
static inline double pc_greater(double a, double b) { return a > b ? a : b; }

static inline double pc_clamp(double x, pc_interval to)
{
    return pc_lesser(pc_greater(x, to.low), to.high);
}

static inline double pc_times(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }

static inline double pc_width(pc_interval x) { return x.high - x.low; }
static inline double pc_magnitude(pc_interval x) { return pc_greater(-x.low, x.high); }

static inline pc_interval pc_between(double a, double b)
{
    return (pc_interval){pc_lesser(a, b), pc_greater(a, b)};
}

static inline pc_interval pc_hull(pc_interval a, pc_interval b)
{
    return (pc_interval){pc_lesser(a.low, b.low), pc_greater(a.high, b.high)};
}

static inline pc_interval pc_meet(pc_interval a, pc_interval b)
{
    return (pc_interval){pc_greater(a.low, b.low), pc_lesser(a.high, b.high)};
}

/* Rounding keeps the sign, even on underflow, so an end does not cross zero. */
static inline double pc_round_down(double x)
{
    double lowered = pc_lesser(x, DBL_MAX);
    lowered -= fabs(lowered) * PC_ROUNDING + PC_TINY;
    return signbit(x) ? lowered : pc_greater(lowered, 0);
}

static inline double pc_round_up(double x) { return -pc_round_down(-x); }

static inline pc_interval pc_outward(pc_interval x)
{
    return (pc_interval){pc_round_down(x.low), pc_round_up(x.high)};
}

/* The next three round to nearest: the caller widens the result. */

static inline pc_interval pc_plus(pc_interval a, pc_interval b)
{
    return (pc_interval){a.low + b.low, a.high + b.high};
}

static inline pc_interval pc_scaled(pc_interval x, double factor)
{
    return pc_between(x.low * factor, x.high * factor);
}

static inline pc_interval pc_product(pc_interval a, pc_interval b)
{
    return pc_hull(pc_between(pc_times(a.low, b.low), pc_times(a.low, b.high)),
                   pc_between(pc_times(a.high, b.low), pc_times(a.high, b.high)));
}

/* The same as pc_times, but an underflow keeps its sign, which pc_outward relies on. */
static inline double pc_signed_times(double a, double b)
{
    double product = a * b;
    if (fabs(product) > 0)
        return product;
    return a == 0 || b == 0 ? 0 : copysign(DBL_MIN, product);
}

static inline pc_interval pc_signed_product(pc_interval a, pc_interval b)
{
    return pc_hull(pc_between(pc_signed_times(a.low, b.low), pc_signed_times(a.low, b.high)),
                   pc_between(pc_signed_times(a.high, b.low), pc_signed_times(a.high, b.high)));
}

/* A sum that keeps each end's positive and negative parts apart, which bounds its error. */
typedef struct {
    pc_interval gains, losses;
} pc_interval_sum;

static inline void pc_sum_add(pc_interval_sum *sum, pc_interval x)
{
    sum->gains = pc_plus(sum->gains, (pc_interval){pc_greater(x.low, 0), pc_greater(x.high, 0)});
    sum->losses = pc_plus(sum->losses, (pc_interval){pc_lesser(x.low, 0), pc_lesser(x.high, 0)});
}

/* The relative error of adding `count` rounded products, here and in a point evaluation. */
static inline double pc_sum_error(int count) { return (count + 4) * 0x1p-51; }

static inline pc_interval pc_sum_total(const pc_interval_sum *sum, int count)
{
    double more = 1 + pc_sum_error(count), less = 1 - pc_sum_error(count);
    return pc_outward(
        (pc_interval){pc_lesser(sum->gains.low, DBL_MAX) * less + sum->losses.low * more,
                      sum->gains.high * more + pc_greater(sum->losses.high, -DBL_MAX) * less});
}

/* A real number within `error` of `value`. An error that is infinite or NaN says nothing. */
typedef struct {
    double value, error;
} pc_estimate;

static inline pc_interval pc_interval_of(pc_estimate x)
{
    if (!(x.error < INFINITY))
        return (pc_interval){-INFINITY, INFINITY};
    double reach = x.error == 0 ? 0 : x.error + 2 * DBL_EPSILON * (fabs(x.value) + x.error);
    return (pc_interval){x.value - reach, x.value + reach};
}

#endif
