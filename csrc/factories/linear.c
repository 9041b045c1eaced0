#include "factories/linear.h"

#include <math.h>

#include "factories/bernstein.h"
#include "random/variates.h"

/* What remains is to toss an (a p)^power coin. That probability is a martingale of the walk, as
 * a p = p + (1 - p) sum_j P(J = j) (a p)^(1 + j), where P(J >= j) = a^-j. */
static pc_status walk(pc_coin *coin, double log_a, double limit, double *power)
{
    while (*power > 0 && *power < limit) {
        bool heads;
        PC_TRY(pc_toss(coin, &heads));
        if (heads) {
            *power -= 1;
            continue;
        }
        double exponential = pc_exponential(pc_coin_stream(coin));
        if (exponential >= log_a)
            *power += floor(exponential / log_a);
    }
    return PC_OK;
}

/* Huber (2016). At the limit, (a p)^power = g^-power (g a p)^power: give tails, or go on with g a.
 * The factors g multiply to at most 1 / (1 - slack), so a p never passes 1.
 * Proof: docs/factories.md#hubers-factory-and-the-wide-variant */
static pc_status by_walks(bool wide, double a, double slack, pc_coin *coin, bool *heads)
{
    /* Huber's g is 1 + room / 2. The wide variant's is exp(room / 2), which uses all the slack. */
    double room = wide ? -log1p(-slack) : fmin(slack, 0.644);
    double log_a = log(a), limit = fmax(2, 4.6 / room), power = 1;
    for (;; limit *= 2) {
        PC_TRY(walk(coin, log_a, limit, &power));
        room /= 2;
        double log_g = wide ? room : log1p(room);
        if (power == 0 || pc_exponential(pc_coin_stream(coin)) < power * log_g)
            break;
        log_a += log_g;
    }
    *heads = power == 0;
    return PC_OK;
}

pc_status pc_linear(pc_linear_method method, double a, double slack, pc_coin *coin, bool *heads)
{
    if (a <= 1) {
        *heads = false;
        return pc_uniform(pc_coin_stream(coin)) < a ? pc_toss(coin, heads) : PC_OK;
    }
    if (method != PC_LINEAR_BERNSTEIN)
        return by_walks(method == PC_LINEAR_WIDE, a, slack, coin, heads);
    pc_smoothed_line line = {a, slack};
    pc_concave f = pc_smoothed(&line);
    return pc_bernstein(&f, coin, heads);
}
