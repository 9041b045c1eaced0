#include <string.h>

#include "check.h"
#include "variance/envelope.h"
#include "variance/scalar_prior.h"

static const pc_key KEY = {{3, 4}};

static void test_ramps(void)
{
    /* Each with a point, and the chance of falling below it. */
    const struct {
        pc_ramp ramp;
        double point, chance;
    } cases[] = {
        {{1, 3, 0}, 1.5, 0.25},
        {{0, 1, 0.9}, 0.5, expm1(0.45) / expm1(0.9)},
        {{0, 1, -3}, 0.5, expm1(-1.5) / expm1(-3)},
        {{-INFINITY, 2, 0.5}, -2, exp(-2)},
        {{2, INFINITY, -4}, 2.5, 1 - exp(-2)},
        {{7, 7, 0}, 7.1, 1},
    };
    pc_stream stream = pc_stream_at(KEY, 0, 0, 0);
    for (size_t c = 0; c < sizeof cases / sizeof *cases; c++) {
        int below = 0, inside = 0, trials = 200000;
        for (int i = 0; i < trials; i++) {
            double x = pc_ramp_draw(&cases[c].ramp, &stream);
            below += x < cases[c].point;
            inside += x >= cases[c].ramp.low && x <= cases[c].ramp.high;
        }
        CHECK(inside == trials);
        CHECK_FREQUENCY(below, trials, cases[c].chance);
    }
}

static void test_slopes_are_derivatives_and_fall(void)
{
    for (int kind = PC_PRIOR_POWER_GAMMA; kind <= PC_PRIOR_BETA; kind++) {
        pc_scalar_prior prior = {kind, 1.7, 0.6, 0, 0, 2, 0};
        for (double x = -5, h = 1e-5; x < 4; x += 0.37) {
            double change = pc_scalar_prior_log_density(&prior, x + h) -
                            pc_scalar_prior_log_density(&prior, x - h);
            CHECK_CLOSE(pc_scalar_prior_slope(&prior, x), change / (2 * h), 1e-6);
            CHECK(pc_scalar_prior_slope(&prior, x + 0.1) < pc_scalar_prior_slope(&prior, x));
        }
        CHECK(pc_scalar_prior_log_pdf(&prior, -1) == -INFINITY);
    }
}

static pc_parts standard_normal(const pc_variances *target, pc_place point, pc_stream *stream,
                                double *work)
{
    (void)target, (void)stream;
    work[0] = point.at[0];
    return (pc_parts){0, 0, -point.at[0] * point.at[0] / 2};
}

static void copy_out(const pc_variances *target, pc_place point, pc_stream *stream, double *work,
                     double *const *outputs, size_t draw)
{
    (void)target, (void)point, (void)stream;
    outputs[0][draw] = work[0];
}

static void test_accept_loop(void)
{
    enum { SIZE = 100000, SKIPPED = 3 * PC_ENVELOPE_GRAIN };
    static double draws[SIZE], later[SIZE];
    /* Tangents at -1, 0 and 1, whose masses are equal. */
    pc_patch cells[] = {
        {{{-INFINITY, -0.5, 1}, {0, 0, 0}}, {-0.5, 0}, 0, INFINITY, 0},
        {{{-0.5, 0.5, 0}, {0, 0, 0}}, {0, 0}, 0, 0.125, 0},
        {{{0.5, INFINITY, -1}, {0, 0, 0}}, {0.5, 0}, 0, INFINITY, 0},
    };
    pc_envelope envelope = {3, cells, (double[]){1 / 3.0, 2 / 3.0, 1}};
    pc_variances target = {standard_normal, copy_out, 1};
    pc_stop_flag stop = 0;
    pc_envelope_tally tally;
    double *first[] = {draws}, *second[] = {later}, rate, expected = sqrt(2 * acos(-1)) / 3;

    CHECK(pc_envelope_fill(&envelope, &target, KEY, 0, SIZE, first, &stop, &tally) == PC_OK);
    CHECK(tally.finished == SIZE);
    CHECK_FREQUENCY(SIZE, tally.proposals, expected);
    for (double point = -3; point < 3.5; point += 0.75) {
        int below = 0;
        for (int i = 0; i < SIZE; i++)
            below += draws[i] < point;
        CHECK_FREQUENCY(below, SIZE, erfc(-point / sqrt(2)) / 2);
    }
    CHECK(pc_envelope_pilot(&envelope, &target, SIZE, &stop, &rate) == PC_OK);
    CHECK_CLOSE(rate, expected, 0.005);

    CHECK(pc_envelope_fill(&envelope, &target, KEY, SKIPPED, 99, second, &stop, &tally) == PC_OK);
    CHECK(memcmp(later, draws + SKIPPED, 99 * sizeof *later) == 0);

    const double wrong[] = {-0.01, 0.01, NAN};
    for (int i = 0; i < 3; i++) {
        cells[1].height = wrong[i];
        CHECK(pc_envelope_fill(&envelope, &target, KEY, 0, SIZE, first, &stop, &tally) ==
              (i < 2 ? PC_BOUND_VIOLATED : PC_NOT_A_NUMBER));
    }
    stop = 1;
    CHECK(pc_envelope_fill(&envelope, &target, KEY, 0, SIZE, first, &stop, &tally) == PC_STOPPED);
    CHECK(tally.finished == 0 && tally.proposals == 0);
}

int main(void)
{
    test_ramps();
    test_slopes_are_derivatives_and_fall();
    test_accept_loop();
    return finish("variance");
}
