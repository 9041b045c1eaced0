#include "check.h"
#include "common/constants.h"
#include "models/common_correlation.h"
#include "random/variates.h"
#include "special/truncated.h"

static pc_stream stream;
static pc_unit_vectors plan;

static long heads_of_vectors(long trials)
{
    long heads = 0, failures = 0;
    for (long i = 0; i < trials; i++) {
        int side = pc_unit_vectors_toss(&plan, &stream);
        heads += side == 1;
        failures += side < 0;
    }
    CHECK(failures == 0);
    return heads;
}

/* The chance that normal entries are positive definite is by quasi-Monte Carlo, to about 1e-5. */
static void both_coins_give_the_constant_of_four_columns(double mu, double sigma2, double chance)
{
    static pc_common_correlation model;
    double scratch[48], hyper[2] = {mu, log(sigma2)};
    model.columns = 4, model.scratch = scratch;
    pc_bitgen bitgen = pc_bitgen_of(&stream);
    long heads = 0, trials = 100000;
    for (long i = 0; i < trials; i++)
        heads += pc_common_correlation_coin(hyper, &bitgen, &model);
    CHECK_FREQUENCY(heads, trials, chance);

    double cube = 6 * pc_truncated_moments((pc_truncated){1 / sigma2, 0, -1 - mu, 1 - mu}).log_mass;
    pc_unit_vectors_plan(&plan, 4, mu, 0.5 / sigma2);
    double expected = chance * exp(cube - plan.log_bound); /* may pass 1 by that error */
    CHECK_CLOSE((double)heads_of_vectors(trials) / trials, expected,
                5 * sqrt(fabs(expected * (1 - expected)) / trials) + 1e-4);
}

/* Joe (2006): the volume of the correlation matrices is the product of the terms below. Uniform
 * ones are drawn here by normalising a Wishart matrix. */
static void vectors_give_the_constant_of_twelve_columns(void)
{
    enum { P = 12, CASES = 3, DRAWS = 10000 };
    double mus[CASES] = {-0.4, 0, 0.5}, penalties[CASES] = {0.3, 1, 0.25};
    double sums[CASES] = {0}, squares[CASES] = {0}, log_volume = 0;
    for (int k = 1; k < P; k++)
        log_volume += k * (k * PC_LN2 + 2 * lgamma((k + 1) / 2.0) - lgamma(k + 1));
    for (int draw = 0; draw < DRAWS; draw++) {
        double factor[P][P], lengths[P], first = 0, second = 0;
        for (int i = 0; i < P; i++) {
            lengths[i] = 2 * pc_gamma(&stream, (P + 1 - i) / 2.0);
            factor[i][i] = sqrt(lengths[i]);
            for (int j = 0; j < i; j++)
                lengths[i] += pow(factor[i][j] = pc_normal(&stream), 2);
            for (int j = 0; j < i; j++) {
                double r = 0;
                for (int k = 0; k <= j; k++)
                    r += factor[i][k] * factor[j][k];
                r /= sqrt(lengths[i] * lengths[j]);
                first += r, second += r * r;
            }
        }
        for (int c = 0; c < CASES; c++) {
            double weight = exp(-penalties[c] * (second - 2 * mus[c] * first + 66 * mus[c] * mus[c]));
            sums[c] += weight, squares[c] += weight * weight;
        }
    }
    for (int c = 0; c < CASES; c++) {
        pc_unit_vectors_plan(&plan, P, mus[c], penalties[c]);
        double scale = exp(log_volume - plan.log_bound), expected = scale * sums[c];
        double variance = scale * scale * (squares[c] - sums[c] * sums[c] / DRAWS) + expected;
        CHECK_CLOSE((double)heads_of_vectors(DRAWS), expected, 5 * sqrt(variance));
    }
}

/* Each toss checks its tangents. The orders are those for which the slices are intervals. */
static void plans_are_sound_at_every_scale(void)
{
    for (int i = 0; i < 300; i++) {
        size_t count = 2 + pc_below(&stream, i % 10 ? 11 : PC_MOST_VECTORS - 1);
        double mu = pc_normal(&stream) * exp(pc_normal(&stream));
        pc_unit_vectors_plan(&plan, count, mu, exp(pc_normal(&stream) * (i % 3 ? 3 : 100)));
        CHECK(isfinite(plan.log_bound));
        for (size_t e = 0; e < count * (count - 1) / 2; e++)
            CHECK(plan.partials[e].order > 1.5 - 1e-12 || plan.partials[e].slope == 0);
        heads_of_vectors(10);
    }
    pc_unit_vectors_plan(&plan, PC_MOST_VECTORS + 1, 0, 1);
    CHECK(plan.log_bound == INFINITY);
}

static void heads_is_common_where_normal_entries_are_hopeless(double mu, double sigma2, long least)
{
    pc_unit_vectors_plan(&plan, 12, mu, 0.5 / sigma2);
    CHECK(heads_of_vectors(2000) > least);
}

int main(void)
{
    stream = pc_stream_at((pc_key){{1, 2}}, 0, 0, 0);
    both_coins_give_the_constant_of_four_columns(0, 1, 0.263884);
    both_coins_give_the_constant_of_four_columns(0.9, 0.3, 0.259878);
    both_coins_give_the_constant_of_four_columns(2, 0.2, 0.170631);
    both_coins_give_the_constant_of_four_columns(0, 1e6, 0.182771);
    vectors_give_the_constant_of_twelve_columns();
    plans_are_sound_at_every_scale();
    heads_is_common_where_normal_entries_are_hopeless(1, 1, 400);
    heads_is_common_where_normal_entries_are_hopeless(1.5, 0.1, 100);
    return finish("correlation");
}
