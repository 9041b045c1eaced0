/* Each kernel against a case worked by hand, with no more workspace than it asks for. */
#include <stdlib.h>

#include "check.h"
#include "common/constants.h"
#include "gaussian/bounded.h"
#include "gaussian/grouped.h"
#include "gaussian/one_way.h"
#include "gaussian/population.h"
#include "gaussian/regression.h"

enum { DRAWS = 40000, WIDEST = 4 };

static double columns[4][DRAWS * WIDEST];

/* Draw at t = 0 and x = 0, and return the last log density. */
static double run(const pc_variances *target)
{
    double *work = malloc(target->work_size * sizeof *work);
    double *outputs[] = {columns[0], columns[1], columns[2], columns[3]};
    pc_stream stream = pc_stream_at((pc_key){{5, 6}}, 0, 0, 0);
    pc_place point = {{0, 0}, 0};
    pc_parts parts = {0, 0, 0};
    for (size_t draw = 0; draw < DRAWS; draw++) {
        parts = target->log_density(target, point, &stream, work);
        target->complete(target, point, &stream, work, outputs, draw);
    }
    free(work);
    return parts.rise - parts.fall + parts.rest;
}

static void check_normal(const double *values, size_t stride, double mean, double variance)
{
    for (int z = -1; z <= 1; z++) {
        int below = 0;
        for (size_t i = 0; i < DRAWS; i++)
            below += values[i * stride] < mean + z * sqrt(variance);
        CHECK_FREQUENCY(below, DRAWS, erfc(-z * PC_SQRT_HALF) / 2);
    }
}

/* 4 = 2 z_0 + noise, and z_1 is unseen. */
static void test_regression_and_population(void)
{
    pc_regression model = {.size = 2, .rank = 1, .singular = (double[]){2},
                           .response = (double[]){4}, .mean = (double[]){0, 7},
                           .loadings = (double[]){1, 0}, .directions = (double[]){1, 0},
                           .root = (double[]){1, 3}, .root_is_diagonal = 1, .scale = 0.25};
    pc_regression_init(&model);
    CHECK_CLOSE(run(&model.target), -0.25 - (16 / 5.0 + log(5)) / 2, 1e-14);
    check_normal(columns[0], 2, 1.6, 0.2);
    check_normal(columns[0] + 1, 2, 7, 9);

    /* With count 0 and df 3, the first variance is 4 over a chi-square on 2 degrees of freedom. */
    pc_population population = {.regression = &model.target, .size = 2, .count = 0, .df = 3,
                                .average = (double[]){0, 0}, .root = (double[]){2, 0, 1, 1}};
    pc_population_init(&population);
    run(&population.target);
    check_normal(columns[0] + 1, 2, 7, 9);
    int below = 0;
    for (size_t i = 0; i < DRAWS; i++)
        below += columns[1][4 * i] < 2;
    CHECK_FREQUENCY(below, DRAWS, exp(-1));
}

/* One row: 6 = z + effect + noise, with the sd fixed at 2. */
static void test_grouped(void)
{
    pc_scalar_prior fixed = {.kind = PC_PRIOR_POINT, .origin = 2};
    double row[] = {1, 6};
    pc_grouped model = {.size = 1, .stratum_count = 1, .group_count = 1, .rows = row,
                        .strata = (pc_stratum[]){{1, 1, 1}}, .stratum_of = (int64_t[]){0},
                        .group_means = row, .mean = (double[]){0}, .root = (double[]){1},
                        .sd_prior = &fixed};
    pc_grouped_init(&model);
    CHECK_CLOSE(run(&model.target), -(6 + log(6)) / 2, 1e-14);
    check_normal(columns[0], 1, 1, 5 / 6.0);
    check_normal(columns[3], 1, 4, 4 / 3.0);
}

/* The majorant 1 + d + d^2 / 4, of a uniform prior so wide that nothing falls outside it. */
static void test_bounded(void)
{
    pc_scalar_prior uniform = {.kind = PC_PRIOR_BETA, .a = 1, .b = 1, .origin = -50, .scale = 100};
    pc_majorant_term term = {1, 1, 0.5, 1, 0.5};
    pc_bounded model = {.size = 1, .estimate = (double[]){3}, .priors = &uniform, .terms = &term,
                        .axes = (double[]){1}};
    pc_bounded_init(&model);
    double log_weight = run(&model.target), d = columns[0][DRAWS - 1] - 3;
    CHECK_CLOSE(log_weight, 1 + PC_LN2 / 2 - log(100) - d - d * d / 4, 1e-12);
    check_normal(columns[0], 1, 5, 2);
}

/* Two groups of one row, at -1 and 1. The prior pins the variances to 1. */
static void test_one_way(void)
{
    pc_group_means model = {.class_count = 1, .group_count = 2, .class_of = (int64_t[]){0, 0},
                        .classes = (pc_size_class[]){{1, 2, 0, 2}}, .means = (double[]){-1, 1},
                        .between_scale = 3, .shape = 1e9, .scale = 1e9};
    pc_one_way_init(&model);
    CHECK_CLOSE(run(&model.target), -3.5 - PC_LN2, 1e-7);
    check_normal(columns[0], 1, 0, 1);
    check_normal(columns[3] + 1, 2, 0.5, 0.75);
}

int main(void)
{
    test_regression_and_population();
    test_grouped();
    test_bounded();
    test_one_way();
    return finish("gaussian");
}
