/* docs/levelset.md proves each bound on steepness. */
#include "glm/curves.h"

#include <math.h>

#include "common/constants.h"
#include "special/logistic.h"

/* ---- Softplus: with w = K'', the next derivatives are w s, w (1 - 6w) and w s (1 - 12w), |s| <= 1. */

static pc_jet softplus_jet(double x)
{
    double odds = exp(-fabs(x)), likely = 1 / (1 + odds), rare = odds * likely, w = rare * likely;
    return (pc_jet){{(x > 0 ? x : 0) + log1p(odds), x > 0 ? likely : rare, w,
                     w * (x > 0 ? rare - likely : likely - rare), w * (1 - 6 * w)}};
}

static double softplus_steepness(double low, double high)
{
    double distance = low > 0 ? low : -high;
    return distance < 2.06 ? 0.128 : exp(-distance);
}

static double clamp(double x, double low, double high) { return x < low ? low : x > high ? high : x; }

static double softplus_second(double x)
{
    double odds = exp(-fabs(x));
    return odds / ((1 + odds) * (1 + odds));
}

/* As functions of w, the fourth peaks at 1/12, and the fifth at the roots of 1 - 30w + 120w^2. */
static pc_curve_range softplus_range(double low, double high)
{
    double left = softplus_second(low), right = softplus_second(high);
    double least = left < right ? left : right, most = low < 0 && high > 0 ? 0.25 : left < right ? right : left;
    double at_least = least * (1 - 6 * least), at_most = most * (1 - 6 * most), peak = clamp(1.0 / 12, least, most);
    const double turns[] = {(30 - sqrt(420)) / 240, (30 + sqrt(420)) / 240};
    double fifth = 0, pad = 1e-7 * most;
    for (int i = 0; i < 2; i++) { /* between the peaks, the size falls to 0 and rises again */
        double w = clamp(turns[i], least, most), size = w * fabs(1 - 12 * w) * sqrt(fabs(1 - 4 * w));
        fifth = size > fifth ? size : fifth;
    }
    return (pc_curve_range){(at_least < at_most ? at_least : at_most) - pad, peak * (1 - 6 * peak) + pad, fifth + pad};
}

/* ---- Probit: K' is the normal hazard. */

static double normal_density(double x) { return exp(-x * x / 2 - PC_LOG_SQRT_2PI); }

/* Far right, take cumulants of the excess of a normal over x. The ratios of its moments obey
 * r_k = k / (x + r_(k+1)), and nothing large cancels. */
static pc_jet probit_far_jet(double x)
{
    double ratio[5] = {0}, r = 0;
    for (int k = 40; k >= 1; k--) {
        r = k / (x + r);
        if (k <= 4)
            ratio[k] = r;
    }
    double m1 = ratio[1], m2 = m1 * ratio[2], m3 = m2 * ratio[3], m4 = m3 * ratio[4];
    double variance = m2 - m1 * m1, third = m3 - m1 * (3 * variance + m1 * m1);
    double fourth = m4 - m1 * (4 * third + m1 * (6 * variance + m1 * m1)) - 3 * variance * variance;
    return (pc_jet){{x * x / 2 + PC_LOG_SQRT_2PI + log(x + m1), x + m1, 1 - variance, third, -fourth}};
}

static double probit(double x)
{
    if (x > 30)
        return probit_far_jet(x).d[0];
    double tail = erfc(fabs(x) * PC_SQRT_HALF) / 2;
    return x > 0 ? -log(tail) : -log1p(-tail);
}

static pc_jet probit_jet(double x)
{
    if (x > 4)
        return probit_far_jet(x);
    double value = probit(x), hazard = normal_density(x) * exp(value), excess = hazard - x;
    double second = hazard * excess, third = second * (hazard + excess) - hazard;
    return (pc_jet){{value, hazard, second, third,
                     third * (hazard + excess) + 2 * second * (second - 1)}};
}

static double probit_steepness(double high)
{
    double square = high * high;
    return high > -3.3 ? 0.26 : high > -30 ? square * square * normal_density(high) : 1e-189;
}

/* ---- Gumbel: in v = e^-x, K' = v / (e^v - 1), and d/dx = -v d/dv. */

static double gumbel(double x)
{
    double v = exp(-x);
    return x > 40 ? x : v < PC_LN2 ? -log(-expm1(-v)) : -log1p(-exp(-v));
}

static pc_jet gumbel_jet(double x)
{
    double v = exp(-x);
    if (v > 700)
        return (pc_jet){{0}};
    if (v < 0.01) { /* K = x + v/2 - v^2/24 + v^4/2880 - v^6/181440 + ... */
        double a = v / 2, b = v * v / 24, c = b * b / 5, d = b * c * 24 / 63;
        return (pc_jet){{x + a - b + c - d, 1 - a + 2 * b - 4 * c + 6 * d, a - 4 * b + 16 * c - 36 * d,
                         -a + 8 * b - 64 * c + 216 * d, a - 16 * b + 256 * c - 1296 * d}};
    }
    double first = v / expm1(v), excess = v + first - 1, second = first * excess;
    double third = second * excess + first * (second - v);
    double fourth = third * excess + 2 * second * (second - v) + first * (third + v);
    return (pc_jet){{gumbel(x), first, second, third, fourth}};
}

static double gumbel_steepness(double low, double high)
{
    if (high < -2.5) {
        double v = fmin(exp(-high), 600);
        return v * v * v * v * v * exp(-v);
    }
    return low < -0.9 ? 2.5 : exp(-low);
}

/* ---- */

double pc_curve_value(pc_curve curve, double x)
{
    switch (curve) {
    case PC_SOFTPLUS: return pc_softplus(x);
    case PC_PROBIT: return probit(x);
    case PC_GUMBEL: return gumbel(x);
    default: return exp(x);
    }
}

pc_jet pc_curve_jet(pc_curve curve, double x)
{
    switch (curve) {
    case PC_SOFTPLUS: return softplus_jet(x);
    case PC_PROBIT: return probit_jet(x);
    case PC_GUMBEL: return gumbel_jet(x);
    default: x = exp(x); return (pc_jet){{x, x, x, x, x}};
    }
}

double pc_curve_steepness(pc_curve curve, double low, double high)
{
    switch (curve) {
    case PC_SOFTPLUS: return softplus_steepness(low, high);
    case PC_PROBIT: return probit_steepness(high);
    case PC_GUMBEL: return gumbel_steepness(low, high);
    default: return exp(high);
    }
}

pc_curve_range pc_curve_range_on(pc_curve curve, double low, double high)
{
    if (curve == PC_SOFTPLUS)
        return softplus_range(low, high);
    double steepness = pc_curve_steepness(curve, low, high);
    return (pc_curve_range){curve == PC_EXP ? exp(low) : -steepness, steepness, steepness};
}
