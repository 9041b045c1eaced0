/* The accept loop on a standard normal, whose level sets are balls, and the row bounds. */
#include <stdlib.h>

#include "check.h"
#include "common/constants.h"
#include "levelset/levelset.h"
#include "levelset/row_bound.h"

enum { DIM = 3, DRAWS = 60000 };

static const double zeros[4], identity[16] = {1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1};
static const double half[16] = {0.5, 0, 0, 0, 0, 0.5, 0, 0, 0, 0, 0.5};

static double mass(const pc_band *band)
{
    return pow(band->radius, DIM) * exp(-band->anchor) * fabs(band->span / band->rate);
}

static pc_status draw(pc_path path, const double *shape, int64_t size, double *beta, pc_levelset_tally *tally)
{
    const double top = 4, rate = 1 - DIM / (2 * top);
    pc_band band[2] = {
        {top, expm1(rate * top), rate, 0.5 / top, sqrt(2 * top), zeros, shape, 0, 0, {.radius = 0}, 0},
        {top, -1, 1 - DIM / top, 1 / top, sqrt(2 * top), zeros, shape, 0, sqrt(2 * top), {.radius = 0}, UINT64_MAX}};
    band[0].last_bits = (uint64_t)(0x1p64 * mass(band) / (mass(band) + mass(band + 1)));
    pc_likelihood none = {DIM, 0, NULL, 0};
    pc_levelset sampler = {.dim = DIM, .bands = 2, .band = band, .likelihood = &none, .gradient = zeros,
                           .half_precision = half, .tolerance = 1e-9, .mode = zeros, .basis = identity,
                           .grain = 7001, .proposals_per_draw = 1.5};
    pc_stop_flag stop = 0;
    pc_status status = pc_levelset_fill(path, &sampler, (pc_key){{1, 2}}, 0, size, beta, tally, &stop);
    if (status == PC_OK && size == DRAWS) {
        double envelope = 4 * PC_PI / 3 * (mass(band) + mass(band + 1));
        CHECK_FREQUENCY(size, tally->proposals, pow(2 * PC_PI, 1.5) / envelope);
    }
    return status;
}

static void check_accept_loop(pc_path path)
{
    double *beta = malloc(DRAWS * DIM * sizeof(double)), first[5 * DIM];
    pc_levelset_tally tally;
    CHECK(draw(path, identity, DRAWS, beta, &tally) == PC_OK && tally.draws == DRAWS);
    for (double cut = -3; cut <= 3; cut += 1.5) {
        long below = 0;
        for (int i = 0; i < DRAWS * DIM; i++)
            below += beta[i] < cut;
        CHECK_FREQUENCY(below, DRAWS * DIM, erfc(-cut * PC_SQRT_HALF) / 2);
    }
    CHECK(draw(path, identity, 5, first, &tally) == PC_OK && first[5 * DIM - 1] == beta[5 * DIM - 1]);
    const double too_small[16] = {1, 0, 0, 0, 0, 0.99, 0, 0, 0, 0, 1};
    CHECK(draw(path, too_small, 5, first, &tally) == PC_BOUND_VIOLATED);
    free(beta);
}

static void check_row_bounds(pc_stream *stream)
{
    pc_curve curve = (pc_curve)pc_below(stream, 4);
    double eta = 12 * pc_uniform(stream) - 8, low = -exp(9 * pc_uniform(stream) - 3);
    double high = exp(9 * pc_uniform(stream) - 3);
    pc_jet jet = pc_curve_jet(curve, eta);
    double tau = jet.d[3] * pc_uniform(stream), c = pc_bound_row(curve, eta, tau, low, high, 0).c;
    for (int i = 0; i <= 100; i++) {
        double t = low + (high - low) * i / 100, value = pc_curve_value(curve, eta + t);
        CHECK(value * (1 + 1e-13) >= jet.d[0] + t * (jet.d[1] + t * (c / 2 + t * tau / 6)));
    }
}

int main(void)
{
    for (pc_path path = PC_PATH_PORTABLE; path <= pc_best_path(); path++)
        check_accept_loop(path);
    pc_stream stream = pc_stream_at((pc_key){{3, 4}}, 0, 0, 0);
    for (int i = 0; i < 5000; i++)
        check_row_bounds(&stream);
    return finish("levelset");
}
