#include "factories/bernstein.h"

#include <math.h>

#include "common/constants.h"
#include "special/binomial_mass.h"

#define ROUNDING 1e-13          /* allowed in a value of f */
#define NEGLIGIBLE_WEIGHT 1e-25 /* all later weights together are far below the rounding of f */
#define MOST_TOSSES 0x1p53      /* counts stay exact as doubles */
#define BEND_SHARE (5.0 / 6)    /* of the slack: the paper's delta / omega */

static double smoothed_value(double p, void *user_data)
{
    const pc_smoothed_line *line = user_data;
    double knee = 1 - line->slack, bend = BEND_SHARE * line->slack, height = line->a * p;
    return height <= knee ? height : knee + bend * sqrt(PC_PI) / 2 * erf((height - knee) / bend);
}

pc_concave pc_smoothed(pc_smoothed_line *line)
{
    double curvature = line->a * line->a * sqrt(2 / exp(1)) / (BEND_SHARE * line->slack);
    return (pc_concave){smoothed_value, line, smoothed_value(1, line), curvature,
                        (1 - line->slack) / line->a};
}

double pc_bernstein_first_tosses(const pc_concave *f)
{
    double tosses = 1;
    while (f->top + f->curvature / (2 * tosses) > 1)
        tosses *= 2;
    return tosses;
}

static pc_status evaluate(const pc_concave *f, double p, double *value)
{
    *value = f->value(p, f->user_data);
    if (isnan(*value))
        return PC_NOT_A_NUMBER;
    return *value >= -ROUNDING && *value <= f->top + ROUNDING ? PC_OK : PC_BOUND_VIOLATED;
}

/* P(`first` of the heads fall in the first half), as a ratio of binomial probabilities. */
static double hypergeometric(double half, double heads, double first)
{
    return exp(pc_log_binomial_mass(first, half, heads / 2)
             + pc_log_binomial_mass(heads - first, half, heads / 2)
             - pc_log_binomial_mass(heads, 2 * half, heads));
}

pc_status pc_bernstein_gap(const pc_concave *f, uint64_t tosses, uint64_t heads,
                           const pc_stop_flag *stop, double *gap)
{
    double n = (double)tosses, half = n / 2, total = (double)heads, p = total / n, centre;
    *gap = 0;
    if (heads == tosses || fmin(total, half) / half <= f->straight_until)
        return PC_OK;
    PC_TRY(evaluate(f, p, &centre));

    /* The split i : total - i is as likely as its mirror image. Each pair is a chord of f centred
     * on p, so no term is negative, and none cancels another. */
    double i = floor(total / 2) + 1;
    for (double weight = hypergeometric(half, total, i); weight > NEGLIGIBLE_WEIGHT; i++) {
        double above, below, reach = i / half - p;
        if (*stop)
            return PC_STOPPED;
        PC_TRY(evaluate(f, i / half, &above));
        PC_TRY(evaluate(f, (total - i) / half, &below));
        double sag = (centre - above) + (centre - below);
        if (sag < -ROUNDING || sag > f->curvature * reach * reach + ROUNDING)
            return PC_BOUND_VIOLATED;
        *gap += weight * sag;
        weight *= (half - i) * (total - i) / ((i + 1) * (half - total + i + 1));
    }
    return PC_OK;
}

static pc_status count_heads(pc_coin *coin, uint64_t tosses, uint64_t *count)
{
    for (uint64_t toss = 0; toss < tosses; toss++) {
        bool heads;
        PC_TRY(pc_toss(coin, &heads));
        *count += heads;
    }
    return PC_OK;
}

/* The intervals [lower, lower + curvature / (2 n)] are nested, and E lower rises to f(p).
 * Proof: docs/factories.md#bernstein-coefficients */
pc_status pc_bernstein(const pc_concave *f, pc_coin *coin, bool *heads)
{
    double uniform = pc_uniform(pc_coin_stream(coin)), first = pc_bernstein_first_tosses(f), lower;
    if (first > MOST_TOSSES)
        return PC_LIMIT_REACHED;
    uint64_t tosses = (uint64_t)first, count = 0;
    PC_TRY(count_heads(coin, tosses, &count));
    PC_TRY(evaluate(f, (double)count / first, &lower));
    while (lower <= uniform && uniform < lower + f->curvature / (2 * (double)tosses)) {
        double gap;
        if ((double)tosses == MOST_TOSSES)
            return PC_LIMIT_REACHED;
        PC_TRY(count_heads(coin, tosses, &count));
        tosses *= 2;
        PC_TRY(pc_bernstein_gap(f, tosses, count, coin->stop, &gap));
        lower += gap;
    }
    *heads = uniform < lower;
    return PC_OK;
}
