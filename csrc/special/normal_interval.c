#include "special/normal_interval.h"

#include "common/constants.h"
#include "random/variates.h"

/* Where erfc nears underflow, ten levels of Laplace's continued fraction are exact to rounding. */
static double log_tail(double x)
{
    if (x < 25)
        return log(erfc(x * PC_SQRT_HALF) / 2);
    double fraction = x;
    for (int level = 10; level > 0; level--)
        fraction = x + level / fraction;
    return -x * x / 2 - PC_LOG_SQRT_2PI - log(fraction);
}

double pc_normal_interval_log_mass(double a, double b)
{
    if (a < 0.5)
        return log((erf(b * PC_SQRT_HALF) - erf(a * PC_SQRT_HALF)) / 2);
    double near = log_tail(a);
    return near + log(-expm1(log_tail(b) - near));
}

/* Rejection from a flat, a normal or an exponential envelope (Robert, 1995). Each is used only
 * where it accepts about half of its proposals or more. */
double pc_normal_interval_draw(pc_stream *stream, double a, double b)
{
    double mode = a > 0 ? a : 0, x;
    if ((b - mode) * (b + mode) < 3) {
        do
            x = a + (b - a) * pc_uniform(stream);
        while (2 * pc_exponential(stream) < (x - mode) * (x + mode));
    } else if (a < 0) {
        do
            x = pc_normal(stream);
        while (x <= a || x >= b);
    } else {
        double rate = (a + sqrt(a * a + 4)) / 2;
        do
            x = a + pc_exponential(stream) / rate;
        while (x > b || 2 * pc_exponential(stream) < (x - rate) * (x - rate));
    }
    return x;
}
