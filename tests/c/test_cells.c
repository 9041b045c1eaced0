#include "cells/cube.h"
#include "cells/plane.h"
#include "cells_example.h"
#include "check.h"

static example model;
static pc_evaluator evaluator;
static pc_stream stream;
static pc_stop_flag never;

static void test_rounding_keeps_signs_and_infinities(void)
{
    pc_interval x = pc_outward((pc_interval){0, 1});
    CHECK(x.low == 0 && x.high > 1 && x.high < 1 + 1e-13);
    CHECK(pc_round_up(1e-200 * 1e-200) > 0 && pc_round_down(-1e-200 * 1e-200) < 0);
    CHECK(pc_round_down(INFINITY) < INFINITY && pc_round_down(-INFINITY) == -INFINITY);
    x = pc_product((pc_interval){0, 2}, (pc_interval){3, INFINITY});
    CHECK(x.low == 0 && x.high == INFINITY);

    pc_interval_sum sum = {{0, 0}, {0, 0}};
    pc_sum_add(&sum, (pc_interval){1e16, 1e16});
    pc_sum_add(&sum, (pc_interval){1, 1});
    pc_sum_add(&sum, (pc_interval){-1e16, -1e16});
    CHECK(pc_sum_total(&sum, 3).low <= 1 && pc_sum_total(&sum, 3).high >= 1);
}

static void test_wide_numbers_pass_the_range_of_a_double(void)
{
    const double sizes[] = {0, 1e-300, 0.3, 700, 1e6, 1e14, 1e300, INFINITY};
    for (int k = 0; k < 16; k++) {
        double x = k % 2 ? sizes[k / 2] : -sizes[k / 2];
        pc_wide e = pc_wide_exp(pc_wide_of((pc_interval){x, x}));
        pc_interval back = pc_wide_outer(pc_wide_log(e));
        pc_interval one = pc_wide_outer(pc_wide_product(e, pc_wide_reciprocal(e)));
        CHECK(back.low <= x && x <= back.high && one.low <= 1 && 1 <= one.high);
        CHECK(fabs(x) > 1e6 || (pc_width(back) < 1e-7 && pc_width(one) < 1e-7));
    }
    pc_interval tiny = {1e-200, 1e-200};
    pc_interval x = pc_outward(pc_signed_product((pc_interval){-1e-200, 1e-200}, tiny));
    CHECK(x.low < 0 && x.high > 0);
}

/* (1 - exp(-k)) / k at k = e^-5000 */
static void test_an_anchor_outlasts_cancellation(void)
{
    static example ratio;
    make_example(&ratio, 1, 0);
    int k = add_function(&ratio, PC_OP_EXP, 0), minus_k = add_node(&ratio, PC_OP_LINEAR, 0);
    add_operand(&ratio, k, -1);
    int decay = add_function(&ratio, PC_OP_EXP, minus_k), rise = add_node(&ratio, PC_OP_LINEAR, 1);
    add_operand(&ratio, decay, -1);
    int inverse = add_function(&ratio, PC_OP_RECIPROCAL, k);
    ratio.output = add_function(&ratio, PC_OP_MULTIPLY, rise);
    add_operand(&ratio, inverse, 1);

    pc_evaluator own;
    pc_interval found;
    double log_k = -5000, output;
    CHECK(pc_evaluator_open(&own, &ratio.tape) == PC_OK);
    CHECK(pc_evaluate_density(&own, &log_k, PC_IN_DOUBLES, &found) == PC_OK && !pc_is_bounded(found));
    CHECK(pc_evaluate_density(&own, &log_k, PC_ANCHORED, &found) == PC_OK);
    CHECK(found.low <= 1 && 1 <= found.high && pc_width(found) < 1e-10);
    CHECK(pc_evaluate_density(&own, &log_k, PC_LAST_RESORT, &found) == PC_LIMIT_REACHED);
    CHECK(pc_evaluate_outputs(&own, &log_k, &output) == PC_OK);
    CHECK_CLOSE(output, 1, 1e-10);
    pc_evaluator_close(&own);
}

static void test_planes_lie_above_any_quadratic(void)
{
    pc_taylor *form = calloc(1, pc_taylor_bytes(PC_MAX_DIMENSION));
    for (int trial = 0; trial < 800; trial++) {
        int d = 1 + trial % PC_MAX_DIMENSION;
        double size = exp(3 * pc_normal(&stream)), u[PC_MAX_DIMENSION];
        for (int k = 0; k < pc_term_count(d); k++)
            form->term[k] = size * pc_normal(&stream);
        for (int i = 0; i < d; i++)
            form->term[d + i * (i + 3) / 2] -= size * (trial % 5);
        form->tilt = form->bend.high = 100 * size;
        pc_plane plane = pc_plane_above(d, form);
        for (int point = 0; point < 50; point++) {
            double height = plane.top, value = 0;
            for (int i = 0, k = d; i < d; i++) {
                u[i] = pc_clamp(pc_normal(&stream), (pc_interval){-1, 1});
                height += plane.slope[i] * u[i] - fabs(plane.slope[i]);
                value += form->term[i] * u[i];
                for (int j = 0; j <= i; j++)
                    value += form->term[k++] * u[i] * u[j];
            }
            CHECK(value <= height);
        }
    }
    free(form);
}

/* The trapezoid rule, which is exact to rounding for so smooth a density. */
static double mass_by_quadrature(double *mean)
{
    double mass = 0, moment = 0;
    for (int i = -40; i <= 40; i++) {
        for (int j = -40; j <= 40; j++) {
            double point[2] = {0.2 * i, 0.2 * j};
            pc_interval log_density;
            CHECK(pc_evaluate_density(&evaluator, point, PC_IN_DOUBLES, &log_density) == PC_OK);
            double piece = 0.04 * exp(pc_middle(log_density));
            mass += piece, moment += piece * point[0];
        }
    }
    *mean = moment / mass;
    return mass;
}

static void test_partition_and_draws(const pc_shear *shear, const pc_interval *sheared_box)
{
    double mean, mass = mass_by_quadrature(&mean), sum = 0, point[2];
    pc_partition partition;
    CHECK(pc_partition_open(&partition, &model.tape, shear, sheared_box) == PC_OK);
    for (int count = 40; count <= 2560; count *= 4) {
        CHECK(pc_partition_refine(&partition, count, &never) == PC_OK && partition.count == count);
        CHECK(total_mass(&partition, 1) <= mass && mass <= total_mass(&partition, 0));
    }
    CHECK(total_mass(&partition, 1) > 0.95 * total_mass(&partition, 0));

    pc_cell_envelope envelope = open_envelope(&partition);
    envelope.audits = 1;
    pc_cell_costs costs = {0, 0};
    int draws = 100000;
    for (int k = 0; k < draws; k++) {
        CHECK(pc_cell_draw(&envelope, &stream, &evaluator, &never, &costs, point) == PC_OK);
        sum += point[0];
    }
    CHECK_CLOSE(sum / draws, mean, 5 / sqrt(draws)); /* the sd is below the prior's, 1 */
    CHECK_FREQUENCY(draws, costs.proposals, mass / total_mass(&partition, 0));

    pc_stop_flag stop = 1;
    CHECK(pc_partition_refine(&partition, 5000, &stop) == PC_STOPPED);
    CHECK(pc_cell_draw(&envelope, &stream, &evaluator, &stop, &costs, point) == PC_STOPPED);
    close_envelope(&envelope);
    pc_partition_close(&partition);
}

static void test_bounds_on_the_cube(void)
{
    pc_cube cube = {&model.tape, {-0.5, 0.2}, {0.1, 2}};
    pc_workspace work;
    CHECK(pc_workspace_open(&work, &model.tape) == PC_OK);
    for (int cell = 0; cell < 64; cell++) {
        pc_interval box[2] = {{cell / 8 / 8.0, (cell / 8 + 1) / 8.0}, {cell % 8 / 8.0, (cell % 8 + 1) / 8.0}};
        pc_interval bounds = pc_cube_bounds(&cube, &work, box, -INFINITY, 0.1, 50);
        CHECK(bounds.high < INFINITY);
        for (int k = 0; k < 200; k++) {
            double u[2];
            for (int i = 0; i < 2; i++)
                u[i] = box[i].low + pow(pc_uniform(&stream), 1 + k % 5) / 8;
            pc_interval value;
            CHECK(pc_cube_log_density(&cube, u, &evaluator, PC_IN_DOUBLES, &value) == PC_OK);
            CHECK(bounds.low <= pc_middle(value) && pc_middle(value) <= bounds.high);
        }
    }
    pc_workspace_close(&work);
}

int main(void)
{
    stream = pc_stream_at((pc_key){{3, 4}}, 0, 0, 0);
    make_example(&model, 2, 10);
    CHECK(pc_evaluator_open(&evaluator, &model.tape) == PC_OK);
    test_rounding_keeps_signs_and_infinities();
    test_wide_numbers_pass_the_range_of_a_double();
    test_an_anchor_outlasts_cancellation();
    test_planes_lie_above_any_quadratic();
    test_partition_and_draws(NULL, NULL);

    /* The region cuts through the bulk, so both kinds of cell and their border matter. */
    pc_shear shear = {{0, 0}, {{1, 0}, {0.7, 1}}, {{-1, 0.5}, {-0.5, 3}}};
    test_partition_and_draws(&shear, (pc_interval[]){{-1, 0.5}, {-1, 4}});
    test_bounds_on_the_cube();
    pc_evaluator_close(&evaluator);
    return finish("cells");
}
