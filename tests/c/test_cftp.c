#include <stdlib.h>
#include <string.h>

#include "cftp/bounding.h"
#include "cftp/engine.h"
#include "cftp/finite.h"
#include "cftp/monotone.h"
#include "cftp/partitioned.h"
#include "cftp/popping.h"
#include "cftp/slice.h"
#include "check.h"
#include "models/ising.h"
#include "models/pump.h"

#define DRAWS 20000

static pc_stop_flag stop;
static int64_t lookbacks[DRAWS];

static pc_past past_at(uint64_t draw) { return (pc_past){{{3, 4}}, draw, &stop}; }

static pc_status sample(const pc_coupler *coupler, pc_cftp_algorithm algorithm, uint64_t first_draw,
                        size_t count, void *states)
{
    pc_cftp_plan plan = {algorithm, 1 + (algorithm == PC_READ_ONCE), 1 << 16, {0}, coupler->state_size};
    pc_cftp_tally tally;
    pc_status status =
        pc_cftp_sample(coupler, &plan, past_at(first_draw), count, states, lookbacks, &tally);
    CHECK((status == PC_OK) == (tally.finished == count));
    return status;
}

static void replay(const pc_coupler *coupler, uint64_t draw, void *state)
{
    pc_past past = past_at(draw);
    for (uint64_t t = (uint64_t)lookbacks[draw]; t > 0; t--)
        CHECK(coupler->follow(coupler->self, &past, t, state) == PC_OK);
}

static void check_real_starts_merge(const pc_coupler *coupler, double highest_start)
{
    double draws[40];
    CHECK(sample(coupler, PC_FROM_THE_PAST, 0, 40, draws) == PC_OK);
    for (uint64_t draw = 0; draw < 40; draw++)
        for (int i = 0; i <= 20; i++) {
            double state = highest_start * i / 20;
            replay(coupler, draw, &state);
            CHECK(state == draws[draw]);
        }
}

/* The beta-binomial chain is monotone and reversible, so it suits both finite couplers. */
static void test_finite(bool monotone)
{
    static const int64_t row_start[] = {0, 3, 6, 9}, column[] = {0, 1, 2, 0, 1, 2, 0, 1, 2};
    static const double cumulative[] = {7. / 12, 11. / 12, 1, 5. / 12, 5. / 6, 1, 5. / 18, 13. / 18, 1};
    static const double law[] = {10. / 21, 8. / 21, 3. / 21};
    static int64_t states[DRAWS];
    int64_t live[3], later[10];
    uint64_t seen[3] = {0}, drawn[1] = {0};
    double uniforms[PC_FINITE_BLOCK];
    pc_transitions rows = {row_start, column, cumulative};
    pc_finite chain = {.n = 3, .monotone = monotone, .forward = rows, .reversed = rows, .anchor = 1,
                       .live = live, .seen = seen, .uniforms = uniforms, .drawn = drawn};
    pc_coupler coupler = pc_finite_coupler(&chain);
    for (pc_cftp_algorithm algorithm = PC_FROM_THE_PAST; algorithm <= PC_FILL; algorithm++) {
        long counts[3] = {0};
        CHECK(sample(&coupler, algorithm, 0, DRAWS, states) == PC_OK);
        for (int i = 0; i < DRAWS; i++)
            counts[states[i]]++;
        for (int state = 0; state < 3; state++)
            CHECK_FREQUENCY(counts[state], DRAWS, law[state]);
        for (int draw = 0; draw < 300 && algorithm == PC_FROM_THE_PAST; draw++) {
            int64_t state = draw % 3;
            replay(&coupler, (uint64_t)draw, &state);
            CHECK(state == states[draw]);
        }
        CHECK(sample(&coupler, algorithm, 100, 10, later) == PC_OK);
        CHECK(memcmp(later, states + 100, sizeof later) == 0);
        stop = 1;
        CHECK(sample(&coupler, algorithm, 0, 1, states) == PC_STOPPED);
        stop = 0;
    }
}

/* State 0 is transient, and the rest have period 2. */
static void test_popping(void)
{
    static const int64_t row_start[] = {0, 1, 3, 4, 5}, column[] = {1, 2, 3, 1, 1};
    static const int64_t recurrent[] = {1, 2, 3};
    static const double cumulative[] = {1, 0.3, 1, 1, 1}, law[] = {0, 0.5, 0.15, 0.35};
    static int64_t states[DRAWS];
    int64_t next[4];
    long counts[4] = {0};
    pc_popping chain = {{row_start, column, cumulative}, 3, recurrent, next, 0};
    pc_coupler coupler = pc_popping_coupler(&chain);
    CHECK(sample(&coupler, PC_FROM_THE_PAST, 0, DRAWS, states) == PC_OK);
    for (int i = 0; i < DRAWS; i++)
        counts[states[i]]++;
    for (int state = 1; state < 4; state++)
        CHECK_FREQUENCY(counts[state], DRAWS, law[state]);
    stop = 1;
    CHECK(sample(&coupler, PC_FROM_THE_PAST, 0, 1, states) == PC_STOPPED);
    stop = 0;
}

static int stay(void *state, void *bitgen, void *data) { return (void)state, (void)bitgen, (void)data, 0; }
static int fail(void *state, void *bitgen, void *data) { return !stay(state, bitgen, data); }

static int flip(void *state, void *bitgen, void *data)
{
    *(double *)state = 1 - *(double *)state;
    return stay(state, bitgen, data);
}

static pc_coupler real_monotone(pc_monotone *chain, pc_function update, double top, double room[5])
{
    room[0] = 0, room[1] = top;
    *chain = (pc_monotone){.rule.update = update, .state_size = sizeof top, .bottom = room,
                           .top = room + 1, .element = PC_FLOAT64, .lower = room + 2,
                           .upper = room + 3, .spare = room + 4};
    return pc_monotone_coupler(chain);
}

static void test_failures(void)
{
    double room[5], state;
    pc_monotone chain;
    pc_coupler coupler = real_monotone(&chain, PC_FUNCTION(stay, NULL), 1, room);
    CHECK(sample(&coupler, PC_FROM_THE_PAST, 0, 1, &state) == PC_LIMIT_REACHED);
    CHECK(sample(&coupler, PC_READ_ONCE, 0, 1, &state) == PC_LIMIT_REACHED);
    chain.rule.update = PC_FUNCTION(flip, NULL);
    CHECK(sample(&coupler, PC_FROM_THE_PAST, 0, 1, &state) == PC_BOUND_VIOLATED);
    chain.rule.update = PC_FUNCTION(fail, NULL);
    CHECK(sample(&coupler, PC_FROM_THE_PAST, 0, 1, &state) == PC_CALLBACK_FAILED);
}

static void test_points(void)
{
    pc_points points = {.dimension = 2};
    for (int round = 0; round < 2; round++) {
        pc_points_clear(&points);
        for (int i = 0; i < 3000; i++)
            CHECK(pc_points_add(&points, (double[]){i % 40, i % 25}) == PC_OK);
        CHECK(points.count == 200);
        CHECK(pc_points_at(&points, 199)[0] == 39 && pc_points_at(&points, 199)[1] == 24);
    }
    pc_points_free(&points);
}

static void test_pump(void)
{
    static const double shapes[] = {6.8, 2.8, 15.8}, times[] = {9.4, 1.5, 12.5};
    pc_pump pump = {.count = 3, .shapes = shapes, .times = times, .a = 5.4, .prior_rate = 1};
    pc_pump_set_cells(&pump, log(2) / pump.a);
    double room[5], noise[6];
    pc_monotone monotone;
    pc_coupler coupler = real_monotone(&monotone, PC_FUNCTION(pc_pump_monotone, &pump), INFINITY, room);
    monotone.rule.draw = PC_FUNCTION(pc_pump_noise, &pump);
    monotone.rule.noise = noise, monotone.rule.noise_size = 6;
    check_real_starts_merge(&coupler, 10);
    for (int multigamma = 0; multigamma < 2; multigamma++) {
#define OWN(name) .name = PC_FUNCTION(pc_pump_##name, &pump)
        pc_partitioned chain = {.dimension = 1, .rho = 0.5 * multigamma, .shared = room,
                                .y = room + 4, OWN(cell_of), OWN(draw_shared), OWN(half_step),
                                OWN(reach), OWN(common), OWN(kernel), OWN(overlap), OWN(propose),
                                OWN(accept), OWN(squeeze)};
        coupler = pc_partitioned_coupler(&chain);
        check_real_starts_merge(&coupler, 10);
        pc_partitioned_free(&chain);
    }
}

static int log_exponential(void *x, void *value, void *data)
{
    *(double *)value = -*(double *)x;
    return (void)data, 0;
}

static int level_set_below_5(void *level, void *x, void *bitgen, void *data)
{
    *(double *)x = fmin(-*(double *)level, 5) * pc_uniform(pc_stream_of(bitgen));
    return (void)data, 0;
}

static void test_slice(void)
{
    static double draws[DRAWS];
    double mode = 0, rung;
    pc_slice chain = {.dimension = 1, .log_density = PC_FUNCTION(log_exponential, NULL),
                      .level_set = PC_FUNCTION(level_set_below_5, NULL), .mode = &mode, .rung = &rung};
    pc_coupler coupler = pc_slice_coupler(&chain);
    long below_1 = 0;
    CHECK(sample(&coupler, PC_FROM_THE_PAST, 0, DRAWS, draws) == PC_OK);
    for (int i = 0; i < DRAWS; i++)
        below_1 += draws[i] < 1;
    CHECK_FREQUENCY(below_1, DRAWS, expm1(-1) / expm1(-5));
    check_real_starts_merge(&coupler, 5);
}

/* A triangle, with a field at site 0. */
static void test_random_cluster(void)
{
    static const int32_t ends[] = {0, 1, 1, 2, 0, 2, 0, 3}, first_arc[] = {0, 3, 5, 7, 7};
    static const pc_arc arcs[] = {{1, 0}, {2, 2}, {3, 3}, {0, 0}, {2, 1}, {1, 1}, {0, 2}};
    static const double chance[] = {0.6, 0.6, 0.6, 0.5};
    static int8_t spins[DRAWS][3];
    pc_ising model = {3, 4, ends, first_arc, arcs, NULL, chance, 1, NULL, NULL, {0}};
    size_t size = (size_t)pc_ising_set_size(&model);
    uint8_t *everything = memset(calloc(size, 1), PC_OPEN_ABOVE, 4), *set = malloc(size), bonds[4];
    pc_bounding chain = {.rule.update = PC_FUNCTION(pc_ising_sweep_bonds, &model), .state_size = 4,
                         .set_size = size, .everything = everything, .set = set, .state = bonds,
                         .single = PC_FUNCTION(pc_ising_single, &model)};
    pc_coupler coupler = pc_bounding_coupler(&chain);
    pc_cftp_plan plan = {PC_FROM_THE_PAST, 1, 1 << 16, PC_FUNCTION(pc_ising_colour, &model), 3};
    pc_cftp_tally tally;
    CHECK(pc_cftp_sample(&coupler, &plan, past_at(0), DRAWS, spins, lookbacks, &tally) == PC_OK);
    long all_up = 0;
    for (int i = 0; i < DRAWS; i++)
        all_up += spins[i][0] + spins[i][1] + spins[i][2] == 3;
    CHECK_FREQUENCY(all_up, DRAWS, 1 / (1.5 * (1 + 3 * 0.4 * 0.4)));

    for (uint64_t draw = 0; draw < 160; draw++) {
        uint8_t outcomes[2][4];
        pc_past past = past_at(draw);
        for (int from_one_state = 0; from_one_state < 2; from_one_state++) {
            coupler.start(&chain, &past, (uint64_t)lookbacks[draw]);
            for (int bond = 0; bond < 4 && from_one_state; bond++)
                set[bond] = draw >> bond & 1 ? PC_OPEN_BELOW | PC_OPEN_ABOVE : 0;
            for (uint64_t t = (uint64_t)lookbacks[draw]; t > 0; t--)
                coupler.step(&chain, &past, t);
            memcpy(outcomes[from_one_state], set, 4);
        }
        CHECK(memcmp(outcomes[0], outcomes[1], 4) == 0);
    }
    free(everything);
    free(set);
}

int main(void)
{
    test_finite(true);
    test_finite(false);
    test_popping();
    test_failures();
    test_points();
    test_pump();
    test_slice();
    test_random_cluster();
    return finish("cftp");
}
