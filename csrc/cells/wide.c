#include "cells/wide.h"

#include "cells/functions.h"
#include "common/constants.h"

#define MOST_EXPONENT ((int64_t)1 << 50)
#define MOST_SHIFT 2200 /* takes any double out of range */
#define SAFE_EXPONENT 900

static double shifted(double x, int64_t by)
{
    return ldexp(x, by > MOST_SHIFT ? MOST_SHIFT : by < -MOST_SHIFT ? -MOST_SHIFT : (int)by);
}

/* At most x 2^by. */
static double shifted_down(double x, int64_t by)
{
    double result = shifted(x, by);
    if (fabs(result) < DBL_MIN)
        return x < 0 ? -DBL_MIN : 0;
    return pc_lesser(result, DBL_MAX);
}

static pc_interval shifted_outward(pc_interval x, int64_t by)
{
    return (pc_interval){shifted_down(x.low, by), -shifted_down(-x.high, by)};
}

static pc_wide normalised(pc_interval x, int64_t exponent)
{
    if (x.low == INFINITY || x.high == -INFINITY)
        return (pc_wide){shifted_outward(x, 0), MOST_EXPONENT};
    int own = 0;
    frexp(pc_greater(isinf(x.low) ? 0 : fabs(x.low), isinf(x.high) ? 0 : fabs(x.high)), &own);
    int64_t wanted = exponent + own;
    wanted = wanted > MOST_EXPONENT ? MOST_EXPONENT : wanted < -MOST_EXPONENT ? -MOST_EXPONENT : wanted;
    return (pc_wide){wanted == exponent ? x : shifted_outward(x, exponent - wanted), wanted};
}

pc_wide pc_wide_of(pc_interval x) { return normalised(x, 0); }

pc_interval pc_wide_outer(pc_wide x) { return shifted_outward(x.fraction, x.exponent); }

pc_interval pc_wide_nearest(pc_wide x)
{
    return (pc_interval){shifted(x.fraction.low, x.exponent), shifted(x.fraction.high, x.exponent)};
}

pc_wide pc_wide_outward(pc_wide x)
{
    return pc_wide_is_zero(x) ? x : (pc_wide){pc_outward(x.fraction), x.exponent};
}

pc_wide pc_wide_sum(pc_wide a, pc_wide b)
{
    if (pc_wide_is_zero(a) || pc_wide_is_zero(b))
        return pc_wide_is_zero(a) ? b : a;
    if (a.exponent < b.exponent)
        return pc_wide_sum(b, a);
    pc_interval sum = pc_plus(a.fraction, shifted_outward(b.fraction, b.exponent - a.exponent));
    return normalised(pc_outward(sum), a.exponent);
}

pc_wide pc_wide_product(pc_wide a, pc_wide b)
{
    if (pc_wide_is_zero(a) || pc_wide_is_zero(b))
        return pc_wide_is_zero(a) ? a : b;
    return normalised(pc_outward(pc_signed_product(a.fraction, b.fraction)), a.exponent + b.exponent);
}

pc_wide pc_wide_reciprocal(pc_wide x)
{
    if (pc_wide_is_zero(x))
        return pc_wide_of((pc_interval){INFINITY, INFINITY});
    return normalised(pc_function_range(PC_OP_RECIPROCAL, 0, x.fraction), -x.exponent);
}

/* x + count log(2) */
static pc_interval plus_doublings(pc_interval x, double count)
{
    double log_factor = count * PC_LN2, error = 2 * DBL_EPSILON * fabs(log_factor);
    return pc_outward(pc_plus(x, (pc_interval){log_factor - error, log_factor + error}));
}

pc_wide pc_wide_exp(pc_wide x)
{
    pc_interval on = pc_wide_outer(x), limits = {-(double)MOST_EXPONENT, (double)MOST_EXPONENT};
    double kept = on.high == INFINITY || on.low > 0 ? on.low : on.high; /* the other end may be lost */
    double doublings = floor(pc_clamp(kept / PC_LN2, limits));
    pc_interval fraction = pc_function_range(PC_OP_EXP, 0, plus_doublings(on, -doublings));
    return normalised(fraction, (int64_t)doublings);
}

pc_wide pc_wide_log(pc_wide x)
{
    if (x.fraction.high <= 0)
        return pc_wide_of((pc_interval){-INFINITY, -INFINITY});
    x.fraction.low = pc_greater(x.fraction.low, 0);
    if (x.exponent > -SAFE_EXPONENT && x.exponent < SAFE_EXPONENT)
        return pc_wide_of(pc_function_range(PC_OP_LOG, 0, pc_wide_outer(x)));
    return pc_wide_of(plus_doublings(pc_function_range(PC_OP_LOG, 0, x.fraction), (double)x.exponent));
}
