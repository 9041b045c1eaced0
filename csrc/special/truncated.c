#include "special/truncated.h"

#include <math.h>

#include "common/constants.h"
#include "random/variates.h"

/* The integrals of 1, t and t^2 against exp(-precision t^2 / 2 - rate t), with rate >= 0. */
typedef struct {
    double m0, m1, m2;
} integrals;

/* Over [0, width], where the exponent stays above -1: the integrand's Taylor series. */
static integrals over_short(double precision, double rate, double width)
{
    double p = precision * width * width, r = rate * width, before = 0, term = 1;
    integrals sum = {0, 0, 0};
    for (int n = 1; fabs(term) + fabs(before) > 1e-17; n++) {
        double next = -(r * term + p * before) / n;
        sum.m0 += term / n;
        sum.m1 += term / (n + 1);
        sum.m2 += term / (n + 2);
        before = term;
        term = next;
    }
    return (integrals){width * sum.m0, width * width * sum.m1, width * width * width * sum.m2};
}

/* Over [0, inf). By parts, precision m(n+1) + rate m(n) = n m(n-1). That recurrence is stable
 * forwards near the mean, and backwards, as Laplace's continued fraction, in the tail. */
static integrals over_half_line(double precision, double rate)
{
    if (rate * rate < 16 * precision) {
        double x = rate / sqrt(2 * precision);
        double m0 = sqrt(PC_PI / (2 * precision)) * exp(x * x) * erfc(x);
        double m1 = (1 - rate * m0) / precision;
        return (integrals){m0, m1, (m0 - rate * m1) / precision};
    }
    double spread = precision / rate / rate, second = 0;
    for (int n = 4 + (int)(130 * sqrt(spread)); n >= 2; n--)
        second = n / (1 + spread * second);
    double first = 1 / (1 + spread * second), m0 = 1 / (rate * (1 + spread * first));
    return (integrals){m0, m0 * first / rate, m0 * (first / rate) * (second / rate)};
}

static integrals over_side(double precision, double rate, double width)
{
    if (width == 0)
        return (integrals){0, 0, 0};
    double drop = isinf(width) ? width : width * (rate + precision * width / 2);
    if (drop <= 1)
        return over_short(precision, rate, width);
    integrals sum = over_half_line(precision, rate);
    if (drop < 50) {
        integrals beyond = over_half_line(precision, rate + precision * width);
        double height = exp(-drop);
        sum.m0 -= height * beyond.m0;
        sum.m1 -= height * (beyond.m1 + width * beyond.m0);
        sum.m2 -= height * (beyond.m2 + width * (2 * beyond.m1 + width * beyond.m0));
    }
    return sum;
}

static double peak_of(pc_truncated law)
{
    double mean = law.slope == 0 ? 0 : -law.slope / law.precision;
    return mean < law.lower ? law.lower : mean > law.upper ? law.upper : mean;
}

/* How fast the log density falls on leaving the peak. */
static double rate_at(pc_truncated law, double peak)
{
    return peak == law.lower || peak == law.upper ? fabs(law.slope + law.precision * peak) : 0;
}

pc_summary pc_truncated_moments(pc_truncated law)
{
    double peak = peak_of(law);
    if (!isfinite(peak) || !isfinite(law.slope) ||
        (law.precision == 0 && law.slope == 0 && isinf(law.upper - law.lower)))
        return (pc_summary){INFINITY, peak, INFINITY};
    double rate = rate_at(law, peak);
    integrals left = over_side(law.precision, rate, peak - law.lower);
    integrals right = over_side(law.precision, rate, law.upper - peak);
    double mass = left.m0 + right.m0, shift = (right.m1 - left.m1) / mass;
    return (pc_summary){log(mass) - peak * (law.slope + law.precision * peak / 2), peak + shift,
                        (left.m2 + right.m2) / mass - shift * shift};
}

/* Robert (1995): a normal, an exponential or a uniform proposal, whichever suits the interval. */
double pc_truncated_draw(pc_truncated law, pc_stream *stream)
{
    double peak = peak_of(law), rate = rate_at(law, peak), width = law.upper - law.lower;
    if (peak == law.lower || peak == law.upper) {
        double decay = rate / 2 + sqrt(rate * rate / 4 + law.precision);
        while (decay * width > 1) {
            double scaled = pc_exponential(stream), depth = scaled / decay;
            double miss = (scaled - 1) / decay;
            if (depth < width && 2 * pc_exponential(stream) > law.precision * miss * miss)
                return peak == law.lower ? peak + depth : peak - depth;
        }
    } else {
        double root = sqrt(law.precision);
        while (root * width > 2.5) {
            double x = peak + pc_normal(stream) / root;
            if (law.lower < x && x < law.upper)
                return x;
        }
    }
    for (;;) {
        double x = law.lower + width * pc_uniform(stream), depth = fabs(x - peak);
        if (pc_exponential(stream) > depth * (rate + law.precision * depth / 2))
            return x;
    }
}
