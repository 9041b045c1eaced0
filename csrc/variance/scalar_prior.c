#include "variance/scalar_prior.h"

#include <float.h>
#include <math.h>
#include <stdbool.h>

#include "common/constants.h"
#include "special/logistic.h"

#define LARGE_SHAPE 1e4 /* from here, Stirling's series is exact to rounding after one term */

double pc_scalar_prior_value(const pc_scalar_prior *prior, double x)
{
    return prior->origin + prior->scale * (prior->kind == PC_PRIOR_BETA ? pc_logistic(x) : exp(x));
}

static double log_kernel(const pc_scalar_prior *prior, double x)
{
    double a = prior->a, b = prior->b;
    switch ((pc_scalar_prior_kind)prior->kind) {
    case PC_PRIOR_POWER_GAMMA: return a * b * x - exp(b * x);
    case PC_PRIOR_LOG_NORMAL: return -0.5 * (x / a) * (x / a);
    case PC_PRIOR_STUDENT: return x - 0.5 * (a + 1) * pc_softplus(2 * x);
    case PC_PRIOR_LOGISTIC: return x - exp(x) - 2 * pc_softplus(-exp(x));
    case PC_PRIOR_BETA: return -a * pc_softplus(-x) - b * pc_softplus(x);
    default: return 0;
    }
}

/* With large shapes, the kernel's terms and the constant cancel near the mode. So there the log
 * density and its slope are taken from the distance t to the mode. Returns whether x is there. */
static bool near_sharp_mode(const pc_scalar_prior *prior, double x, double *height, double *slope)
{
    double a = prior->a, b = prior->b;
    if (a < LARGE_SHAPE)
        return false;
    if (prior->kind == PC_PRIOR_POWER_GAMMA) {
        double t = b * x - log(a), growth = expm1(t);
        *height = log(fabs(b) * sqrt(a / (2 * PC_PI))) - 1 / (12 * a) + a * (t - growth);
        *slope = -a * b * growth;
        return fabs(t) < 1;
    }
    if (prior->kind != PC_PRIOR_BETA || b < LARGE_SHAPE)
        return false;
    double side = a <= b ? 1 : -1, t = side * (x - log(a / b)), growth = expm1(t);
    double least = fmin(a, b), total = a + b, share = least / total;
    double peak = log(least * (1 - share) / (2 * PC_PI)) / 2 - (1 / a + 1 / b - 1 / total) / 12;
    *height = peak + (least * t - total * log1p(share * growth));
    *slope = -side * least * (1 - share) * growth / (1 + share * growth);
    return fabs(t) < 1;
}

double pc_scalar_prior_log_density(const pc_scalar_prior *prior, double x)
{
    double height, slope;
    if (near_sharp_mode(prior, x, &height, &slope))
        return height;
    return prior->log_constant + log_kernel(prior, x);
}

double pc_scalar_prior_slope(const pc_scalar_prior *prior, double x)
{
    double a = prior->a, b = prior->b, height, slope;
    if (near_sharp_mode(prior, x, &height, &slope))
        return slope;
    switch ((pc_scalar_prior_kind)prior->kind) {
    case PC_PRIOR_POWER_GAMMA: return b * (a - exp(b * x));
    case PC_PRIOR_LOG_NORMAL: return -x / (a * a);
    case PC_PRIOR_STUDENT: return 1 - (a + 1) * pc_logistic(2 * x);
    case PC_PRIOR_LOGISTIC: return 1 - exp(x) * tanh(0.5 * exp(x));
    case PC_PRIOR_BETA: return a * pc_logistic(-x) - b * pc_logistic(x);
    default: return 0;
    }
}

double pc_scalar_prior_log_pdf(const pc_scalar_prior *prior, double value)
{
    double distance = value - prior->origin;
    if (prior->symmetric != 0)
        distance = fmax(fabs(distance), DBL_MIN);
    double z = distance / prior->scale;
    if (distance <= 0 || isinf(z) || (prior->kind == PC_PRIOR_BETA && z >= 1))
        return -INFINITY;
    double x = log(fmax(z, DBL_MIN)), log_stretch = x + log(prior->scale);
    if (prior->kind == PC_PRIOR_BETA) {
        x -= log1p(-z);
        log_stretch += log1p(-z);
    }
    double log_sides = prior->symmetric != 0 ? PC_LN2 : 0;
    return pc_scalar_prior_log_density(prior, x) - log_stretch - log_sides;
}
