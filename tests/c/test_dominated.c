/* The dominating chain is reversed rightly, it does dominate, and the set holds every path. */
#include "bisection/dominated.h"
#include "cftp/engine.h"
#include "check.h"

#define RATE 1.5
#define STEP 2.0
#define PATHS 41

static const pc_key key = {{21, 22}};
static const pc_stop_flag never = 0;

static double forward(pc_dominating_step step)
{
    int moves = step.log_uniform < -RATE * step.outward && step.height + step.outward >= STEP;
    return moves ? step.height + step.outward : step.height;
}

/* A wrong sign or subscript breaks the replay. Without the rescaling, the uniform is not one. */
static void test_the_reversal(void)
{
    enum { TRIALS = 200000 };
    pc_stream stream = pc_stream_at(key, 0, 0, 0);
    int replays = 1, counts[2][3][3] = {{{0}}};
    for (int i = 0; i < TRIALS; i++) {
        double later = STEP + pc_exponential(&stream) / RATE;
        pc_dominating_step step = pc_dominating_reverse(&stream, later, RATE, STEP);
        replays &= fabs(forward(step) - later) < 1e-12;
        counts[step.height - STEP > log(2) / RATE][(int)(1.5 * (step.outward / STEP + 1))]
              [(int)(3 * exp(step.log_uniform))]++;
    }
    CHECK(replays);
    for (int k = 0; k < 18; k++)
        CHECK_FREQUENCY(counts[k / 9][k / 3 % 3][k % 3], TRIALS, 1.0 / 18);
}

/* Two modes, and tails that are exactly as heavy as the condition allows. */
static int two_peaks(void *x, void *result, void *unused)
{
    (void)unused;
    *(double *)result = -RATE * fabs(fabs(*(double *)x - 0.3) - 1);
    return 0;
}

static void test_the_paths(pc_coupling coupling, int fewest_cells)
{
    pc_dominated chain;
    pc_tailed_density density = {PC_FUNCTION(two_peaks, NULL), {-0.7, 1.3}, RATE, 0};
    CHECK(pc_dominated_open(&chain, density, coupling, STEP, fewest_cells) == PC_OK);
    pc_coupler coupler = pc_dominated_coupler(&chain);
    double low = pc_grid_edge(&chain.target, 0);
    double high = pc_grid_edge(&chain.target, chain.target.side);
    CHECK(low <= -0.7 - STEP && high >= 1.3 + STEP);
    int coalesced = 0;
    for (uint64_t draw = 0; draw < 200; draw++) {
        pc_past past = {key, draw, &never};
        int holds = coupler.start(&chain, &past, 64) == PC_OK, dominates = 1;
        double paths[PATHS], height = chain.history[64].height;
        for (int k = 0; k < PATHS; k++)
            paths[k] = low - height + (high - low + 2 * height) * k / (PATHS - 1);
        for (uint64_t t = 64; t > 0; t--) {
            holds &= coupler.step(&chain, &past, t) == PC_OK;
            for (double *x = paths; x < paths + PATHS; x++) {
                holds &= coupler.follow(&chain, &past, t, x) == PC_OK;
                double beyond = fmax(fmax(low - *x, *x - high), 0) - 1e-12;
                dominates &= beyond <= chain.history[t - 1].height;
                holds &= pc_path_set_holds(&chain.set, x) ||
                         (beyond > -1e-12 && beyond <= chain.overhang);
            }
        }
        const void *state = NULL;
        CHECK(coupler.single(&chain, &state) == PC_OK && holds && dominates);
        for (int k = 0; state && k < PATHS; k++)
            CHECK(paths[k] == *(const double *)state);
        coalesced += state != NULL;
    }
    CHECK(coalesced > 100);
    pc_dominated_close(&chain);
}

static void test_the_law(void)
{
    enum { DRAWS = 20000 };
    static double draws[DRAWS];
    static int64_t lookbacks[DRAWS];
    pc_dominated chain;
    pc_tailed_density density = {PC_FUNCTION(two_peaks, NULL), {-0.7, 1.3}, RATE, 0};
    CHECK(pc_dominated_open(&chain, density, PC_MULTISHIFT, STEP, 4) == PC_OK);
    pc_coupler coupler = pc_dominated_coupler(&chain);
    pc_cftp_plan plan = {PC_FROM_THE_PAST, 32, 1 << 20, {NULL, NULL}, sizeof(double)};
    pc_cftp_tally tally;
    pc_past past = {key, 0, &never};
    CHECK(pc_cftp_sample(&coupler, &plan, past, DRAWS, draws, lookbacks, &tally) == PC_OK);
    for (int depth = 0; depth < 5; depth++) {
        int left = 0, right = 0;
        for (int i = 0; i < DRAWS; i++)
            left += draws[i] < -0.7 - depth, right += draws[i] > 1.3 + depth;
        double share = exp(-RATE * depth) / (2 * (2 - exp(-RATE)));
        CHECK_FREQUENCY(left, DRAWS, share);
        CHECK_FREQUENCY(right, DRAWS, share);
    }
    pc_dominated_close(&chain);
}

static void test_false_statements(void)
{
    pc_dominated chain;
    pc_tailed_density too_steep = {PC_FUNCTION(two_peaks, NULL), {-0.7, 1.3}, 1.001 * RATE, 0};
    CHECK(pc_dominated_open(&chain, too_steep, PC_BISECTION, STEP, 4) == PC_BOUND_VIOLATED);
    CHECK(chain.has_bad_tail);
    pc_dominated_close(&chain);
    pc_tailed_density too_low = {PC_FUNCTION(two_peaks, NULL), {-0.7, 1.3}, RATE, -1e-6};
    CHECK(pc_dominated_open(&chain, too_low, PC_BISECTION, STEP, 4) == PC_BOUND_VIOLATED);
    CHECK(!chain.has_bad_tail);
    pc_dominated_close(&chain);
}

int main(void)
{
    test_the_reversal();
    for (int fewest_cells = 4; fewest_cells <= 24; fewest_cells += 20) {
        test_the_paths(PC_BISECTION, fewest_cells);
        test_the_paths(PC_MULTISHIFT, fewest_cells);
    }
    test_the_law();
    test_false_statements();
    return finish("dominated");
}
