#include "variance/scalar_prior.h"

#include <float.h>
#include <math.h>

#include "common/constants.h"
#include "special/logistic.h"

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

double pc_scalar_prior_log_density(const pc_scalar_prior *prior, double x)
{
    return prior->log_constant + log_kernel(prior, x);
}

double pc_scalar_prior_slope(const pc_scalar_prior *prior, double x)
{
    double a = prior->a, b = prior->b;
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
