#include "check.h"
#include "models/split_variance.h"
#include "regeneration/tours.h"
#include "regeneration/weighted.h"

static const pc_key key = {{5, 6}};
static const pc_stop_flag never = 0;

/* The state is its position in the tour. Each step regenerates with a fixed chance. */
static int start(void *bitgen, double *state, void *unused)
{
    (void)bitgen, (void)unused;
    *state = 1;
    return 0;
}

static int step(void *bitgen, const double *state, double *next, void *chance)
{
    *next = pc_uniform(pc_stream_of(bitgen)) < *(double *)chance ? 1 : *state + 1;
    return 0;
}

static double regeneration(const double *state, const double *next, void *scale)
{
    (void)state;
    return *next == 1 ? *(double *)scale : 0;
}

static double constant(const double *state, void *value)
{
    (void)state;
    return *(double *)value;
}

/* With W = 1, R W = W / 2: no output (4/5), a move (5/6), and no ending (3/4). */
static double output = 0.2, move = 5.0 / 6;
static const pc_chances chances = {constant, constant, &output, &move};

static void test_proposals_have_their_weights(void)
{
    enum { TRIALS = 200000, SEEN = 12 };
    pc_length_proposal proposal = pc_length_proposal_of(1.5, 0.6, 2.81, PC_LINEAR_HUBER);
    pc_stream stream = pc_stream_at(key, 0, 0, 0);
    int counts[SEEN + 1] = {0};
    double total = 0, multiplier;
    for (int trial = 0; trial < TRIALS; trial++) {
        uint64_t n = pc_propose_length(&proposal, &stream, &multiplier);
        CHECK_CLOSE(multiplier * fmin(1, 2.81 * 1.5 * pow(0.6, (double)n - 1)), 1, 1e-13);
        counts[n <= SEEN ? n : 0]++;
    }
    for (int n = 1; n < 100; n++)
        total += fmin(1, 2.81 * 1.5 * pow(0.6, n - 1));
    for (int n = 1; n <= SEEN; n++)
        CHECK_FREQUENCY(counts[n], TRIALS, fmin(1, 2.81 * 1.5 * pow(0.6, n - 1)) / total);
}

/* The bound is exact and kappa is small, so the factory decides many of the accepted proposals. */
static void test_the_position_is_geometric(const pc_length_proposal *proposal, int draws)
{
    double chance = proposal ? 0.5 : 0.25, scale = 1, states[2], draw;
    pc_chain chain = {1, start, step, regeneration, NULL, &chance, &scale};
    pc_stream stream = pc_stream_at(key, 1, 0, 0);
    pc_walker walker = pc_walker_of(&chain, states, &stream, &never);
    pc_tally tally;
    int counts[7] = {0};
    for (int i = 0; i < draws; i++) {
        CHECK((proposal ? pc_draw_by_tours(proposal, &walker, &draw, &tally)
                        : pc_draw_by_weights(&chances, &walker, &draw, &tally)) == PC_OK);
        CHECK(draw == (double)tally.length);
        counts[tally.length <= 6 ? tally.length : 0]++;
    }
    for (int n = 1; n <= 6; n++)
        CHECK_FREQUENCY(counts[n], draws, ldexp(1, -n));
}

static void test_failures_end_the_draw(void)
{
    double chance = 1, scale = 1.5, states[2], draw;
    pc_chain chain = {1, start, step, regeneration, NULL, &chance, &scale};
    pc_length_proposal proposal = pc_length_proposal_of(1, 0.999, 64, PC_LINEAR_WIDE);
    pc_stream stream = pc_stream_at(key, 2, 0, 0);
    pc_stop_flag stop = 0;
    pc_walker walker = pc_walker_of(&chain, states, &stream, &stop);
    pc_tally tally;
    CHECK(pc_draw_by_tours(&proposal, &walker, &draw, &tally) == PC_BOUND_VIOLATED);
    CHECK(walker.probability == 1.5);
    stop = 1;
    CHECK(pc_draw_by_tours(&proposal, &walker, &draw, &tally) == PC_STOPPED);
    CHECK(pc_draw_by_weights(&chances, &walker, &draw, &tally) == PC_STOPPED);
}

static double log_density(const pc_split_variance *v, double w, double s)
{
    return v->shape * log(v->base + w / 2) - (v->base + w / 2) / s;
}

/* The squeeze decides as the densities would, at the same rate from anywhere in the small set. */
static void test_the_minorization_of_a_variance(void)
{
    enum { TRIALS = 50000 };
    pc_split_variance v = {5, 22, 11 * 8 / 3.0, 0, pc_gamma_law_of(5)};
    pc_stream stream = pc_stream_at(key, 3, 0, 0);
    v.crossing = v.limit / 2 / (v.shape * log1p(v.limit / (2 * v.base)));
    for (int quarter = 0; quarter <= 4; quarter++) {
        double w = v.limit * quarter / 4;
        int regenerated = 0;
        for (int trial = 0; trial < TRIALS; trial++) {
            double s = pc_split_draw(&v, &stream, w, 0);
            double least = fmin(log_density(&v, 0, s), log_density(&v, v.limit, s));
            pc_stream copy = stream;
            double decision = pc_split_regenerates(&v, &stream, w, s);
            CHECK(decision == (pc_exponential(&copy) > log_density(&v, w, s) - least));
            regenerated += decision == 1;
        }
        CHECK_FREQUENCY(regenerated, TRIALS, 0.5750034); /* Flegal and Herbei's epsilon */
    }
    v.crossing *= 2;
    CHECK(isnan(pc_split_regenerates(&v, &stream, 0, 0.9 * v.crossing)));
}

/* The squeeze saves logarithms, and changes no decision. */
static void test_gamma_with_its_constants_ready(double shape)
{
    pc_stream stream = pc_stream_at(key, 4, 0, 0), copy = stream;
    pc_gamma_law law = pc_gamma_law_of(shape);
    for (int trial = 0; trial < 50000; trial++) {
        double x, v;
        do {
            x = pc_normal(&copy);
            v = pow(1 + law.c * x, 3);
        } while (v <= 0 || log(pc_uniform(&copy)) >= x * x / 2 + law.d * (1 - v + log(v)));
        CHECK_CLOSE(pc_gamma_from(&stream, law), law.d * v, 1e-13);
    }
}

int main(void)
{
    pc_length_proposal wide = pc_length_proposal_of(1, 0.5, 1.5, PC_LINEAR_WIDE);
    pc_length_proposal huber = pc_length_proposal_of(1, 0.5, 1.9, PC_LINEAR_HUBER);
    pc_length_proposal bernstein = pc_length_proposal_of(1, 0.5, 1.9, PC_LINEAR_BERNSTEIN);
    test_proposals_have_their_weights();
    test_the_position_is_geometric(&wide, 20000);
    test_the_position_is_geometric(&huber, 20000);
    test_the_position_is_geometric(&bernstein, 150);
    test_the_position_is_geometric(NULL, 100000);
    test_failures_end_the_draw();
    test_the_minorization_of_a_variance();
    test_gamma_with_its_constants_ready(1);
    test_gamma_with_its_constants_ready(5);
    return finish("regeneration");
}
