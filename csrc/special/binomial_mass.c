/* Loader's (2000) saddle-point form. A difference of log-gamma values near n log n has an absolute
 * error near 1e-16 n log n. Here those large terms cancel on paper, and only small ones remain. */
#include "special/binomial_mass.h"

#include <math.h>

#include "common/constants.h"

/* log n! less Stirling's approximation, for a whole n >= 1. */
static double stirling_error(double n)
{
    if (n < 16) {
        double factorial = 1;
        for (int k = 2; k <= n; k++)
            factorial *= k;
        return log(factorial / pow(n, n + 0.5)) + n - PC_LOG_SQRT_2PI;
    }
    double s = 1 / (n * n);
    return (1.0 / 12 - s * (1.0 / 360 - s * (1.0 / 1260 - s * (1.0 / 1680 - s / 1188)))) / n;
}

/* x log(x / mean) + mean - x. Near the mean, log(x / mean) = 2 (v + v^3/3 + v^5/5 + ...). */
static double deviance(double x, double mean)
{
    double v = (x - mean) / (x + mean);
    if (fabs(v) >= 0.1)
        return x * log(x / mean) + mean - x;
    double series = 0;
    for (int odd = 17; odd > 1; odd -= 2)
        series = v * v * (1.0 / odd + series);
    return (x - mean) * v + 2 * x * v * series;
}

double pc_log_binomial_mass(double heads, double trials, double mean)
{
    double tails = trials - heads;
    if (heads == 0)
        return trials * log1p(-mean / trials);
    if (tails == 0)
        return trials * log1p((mean - trials) / trials);
    return stirling_error(trials) - stirling_error(heads) - stirling_error(tails)
         - deviance(heads, mean) - deviance(tails, trials - mean)
         + log(trials / (heads * tails)) / 2 - PC_LOG_SQRT_2PI;
}
