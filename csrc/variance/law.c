#include "variance/law.h"

#include <float.h>
#include <math.h>

#include "common/constants.h"
#include "special/logistic.h"

double pc_law_value(const pc_law *law, double x)
{
    return law->origin + law->scale * (law->kind == PC_LAW_BETA ? pc_logistic(x) : exp(x));
}

static double log_kernel(const pc_law *law, double x)
{
    double a = law->a, b = law->b;
    switch ((pc_law_kind)law->kind) {
    case PC_LAW_POWER_GAMMA: return a * b * x - exp(b * x);
    case PC_LAW_LOG_NORMAL: return -0.5 * (x / a) * (x / a);
    case PC_LAW_STUDENT: return x - 0.5 * (a + 1) * pc_softplus(2 * x);
    case PC_LAW_LOGISTIC: return x - exp(x) - 2 * pc_softplus(-exp(x));
    case PC_LAW_BETA: return -a * pc_softplus(-x) - b * pc_softplus(x);
    default: return 0;
    }
}

double pc_law_log_density(const pc_law *law, double x)
{
    return law->log_constant + log_kernel(law, x);
}

double pc_law_slope(const pc_law *law, double x)
{
    double a = law->a, b = law->b;
    switch ((pc_law_kind)law->kind) {
    case PC_LAW_POWER_GAMMA: return b * (a - exp(b * x));
    case PC_LAW_LOG_NORMAL: return -x / (a * a);
    case PC_LAW_STUDENT: return 1 - (a + 1) * pc_logistic(2 * x);
    case PC_LAW_LOGISTIC: return 1 - exp(x) * tanh(0.5 * exp(x));
    case PC_LAW_BETA: return a * pc_logistic(-x) - b * pc_logistic(x);
    default: return 0;
    }
}

double pc_law_log_pdf(const pc_law *law, double value)
{
    double distance = value - law->origin;
    if (law->symmetric != 0)
        distance = fmax(fabs(distance), DBL_MIN);
    double z = distance / law->scale;
    if (distance <= 0 || isinf(z) || (law->kind == PC_LAW_BETA && z >= 1))
        return -INFINITY;
    double x = log(fmax(z, DBL_MIN)), log_stretch = x + log(law->scale);
    if (law->kind == PC_LAW_BETA) {
        x -= log1p(-z);
        log_stretch += log1p(-z);
    }
    return pc_law_log_density(law, x) - log_stretch - (law->symmetric != 0 ? PC_LN2 : 0);
}
