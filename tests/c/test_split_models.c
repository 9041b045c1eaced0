/* One step of each Gibbs sampler, against its exact means. Tuning keeps W near 1, which would hide
 * an error in the weighting. Here W is steep. */
#include "check.h"
#include "models/normal_mean_variance.h"
#include "models/one_way.h"

enum { TRIALS = 150000, MOST_MEANS = 5 };

typedef struct {
    double sum[MOST_MEANS], squares[MOST_MEANS];
} means;

static void add(means *seen, int count, double factor, const double *values)
{
    for (int i = 0; i < count; i++) {
        seen->sum[i] += factor * values[i];
        seen->squares[i] += pow(factor * values[i], 2);
    }
}

static void check_means(const means *seen, int count, const double *expected)
{
    for (int i = 0; i < count; i++) {
        double mean = seen->sum[i] / TRIALS;
        double se = sqrt(fabs(seen->squares[i] / TRIALS - mean * mean) / TRIALS);
        CHECK_CLOSE(mean, expected[i], 5 * se + 1e-7 * expected[i]);
    }
}

/* No state is in the small set, so nothing regenerates, and R is P. */
static pc_split_variance variance(double shape, double mean)
{
    return (pc_split_variance){shape, mean * (shape - 1), -1, 0, pc_gamma_law_of(shape)};
}

/* With two groups of two, and variances whose means after w = 0 are `between` and 1. */
static pc_one_way one_way(double shape, double between, double spread, double first, double second)
{
    double on_between = 2 * (first + second); /* as 0 <= B <= 1 and v <= F */
    return (pc_one_way){2, 2, spread, variance(shape, between), variance(shape, 1),
                        .delta = {first, second}, .output = 0.25,
                        .h = {1 + (first + 2 * second) * spread, on_between, second, between * second}};
}

/* A weighted step, with its chances undone and divided by W, has the means of a plain one. */
static void test_one_way(pc_one_way model, int weighted, int count)
{
    pc_stream stream = pc_stream_at((pc_key){{7, 8}}, 0, 0, 0);
    pc_bitgen bitgen = pc_bitgen_of(&stream);
    double state[5] = {0}, next[5], factor = 1;
    double moves = (1 - pc_one_way_output(state, &model)) * pc_one_way_move(state, &model);
    means seen = {{0}, {0}};
    for (int trial = 0; trial < TRIALS; trial++) {
        (weighted ? pc_one_way_weighted_step : pc_one_way_step)(&bitgen, state, next, &model);
        if (weighted)
            factor = moves * (1 - pc_one_way_restart(state, next, &model))
                   / (1 + model.delta[0] * next[2] + model.delta[1] * next[3]);
        add(&seen, count, factor, (double[]){1, next[0], next[1], next[2], next[3]});
    }
    /* The last two means hold only for variances that a huge shape pins down. */
    double f = pc_split_mean(&model.between, 0), shrink = 1 / (1 + 2 * f), v = f * shrink;
    check_means(&seen, count, (double[]){1, f, 1, pow(1 - shrink, 2) * model.spread + f + v,
                                         2 * shrink * shrink * model.spread + 1 + 2 * v});
}

static void test_the_small_set_lowers_the_chance_of_a_move(void)
{
    pc_one_way model = one_way(4, 1, 1, 1, 1);
    double state[5] = {0, 0, 2, 3, 0}, outside = pc_one_way_move(state, &model);
    for (int term = 0; term < PC_ONE_WAY_TERMS; term++)
        model.small[term] = 0.1 * (term + 1);
    for (int corner = 0; corner < 4; corner++) {
        model.between.limit = corner & 1 ? 2 : 1.99;
        model.within.limit = corner & 2 ? 3 : 2.99;
        CHECK_CLOSE(outside - pc_one_way_move(state, &model), (corner == 3) / (6 - 0.25), 1e-14);
    }
}

static void test_the_effects(void)
{
    pc_stream stream = pc_stream_at((pc_key){{7, 8}}, 1, 0, 0);
    means seen = {{0}, {0}};
    for (int trial = 0; trial < TRIALS; trial++) {
        double effects[2], mu = pc_one_way_effects(&stream, (double[]){1, 5}, 2, 3, 1, 1, effects);
        double first = effects[0] - (mu + 3) / 4, second = effects[1] - (mu + 15) / 4;
        add(&seen, 3, 1, (double[]){mu, pow(mu - 3, 2), first * first + second * second});
    }
    check_means(&seen, 3, (double[]){3, 2.0 / 3, 0.5});
}

static void test_the_normal_model(double shape)
{
    pc_normal_model model = {variance(shape, 2), .delta = 0.5, .output = 0.25};
    pc_stream stream = pc_stream_at((pc_key){{7, 8}}, 2, 0, 0);
    pc_bitgen bitgen = pc_bitgen_of(&stream);
    double state[3] = {0}, next[3];
    double moves = (1 - pc_normal_model_output(state, &model)) * pc_normal_model_move(state, &model);
    means seen = {{0}, {0}};
    for (int trial = 0; trial < TRIALS; trial++) {
        pc_normal_model_weighted_step(&bitgen, state, next, &model);
        double w = next[1] * next[1];
        add(&seen, 3, moves / (1 + model.delta * w), (double[]){1, next[0], w});
    }
    check_means(&seen, 3, (double[]){1, 2, 2});
}

int main(void)
{
    for (int weighted = 0; weighted < 2; weighted++) {
        test_one_way(one_way(1e12, 20, 0, 0.05, 0.01), weighted, 5); /* mu's noise leads in w1 */
        test_one_way(one_way(1e12, 0.02, 0.5, 30, 0.1), weighted, 5); /* the groups' noise does */
        test_one_way(one_way(5, 1, 1, 0.1, 1), weighted, 3);
    }
    test_the_small_set_lowers_the_chance_of_a_move();
    test_the_effects();
    test_the_normal_model(1e12);
    test_the_normal_model(5);
    return finish("split models");
}
