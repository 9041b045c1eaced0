#include "check.h"
#include "factories/poisson_coin.h"
#include "factories/portkey.h"
#include "special/logistic.h"

#define TRIALS 200000

static pc_stream stream;
static pc_stop_flag stop;

static int biased(void *bitgen, void *p) { return pc_uniform(pc_stream_of(bitgen)) < *(double *)p; }

static pc_contest contest_of(double *p, double log_odds)
{
    return (pc_contest){pc_coin_of(biased, &p[0], &stream, &stop),
                        pc_coin_of(biased, &p[1], &stream, &stop), pc_logistic(log_odds)};
}

static void portkey_matches_its_formula(double beta, double odds)
{
    double p[2] = {0.2, 0.45};
    pc_contest contest = contest_of(p, log(odds));
    long counts[3] = {0}, at_once = 0;
    for (long i = 0; i < TRIALS; i++) {
        pc_verdict verdict;
        uint64_t loops = 0;
        pc_portkey(&contest, beta, &verdict, &loops);
        counts[verdict]++;
        at_once += loops == 1;
    }
    double total = odds * p[0] + p[1] + (odds + 1) * (1 - beta) / beta;
    CHECK_FREQUENCY(counts[PC_ACCEPTED], TRIALS, odds * p[0] / total);
    CHECK_FREQUENCY(counts[PC_REJECTED], TRIALS, p[1] / total);
    CHECK_FREQUENCY(at_once, TRIALS, beta * total / (odds + 1));
}

static void tree_multiplies_odds(double beta)
{
    double p[5][2] = {{0.3, 0.5}, {0.9, 0.4}, {0.5, 0.5}, {0.6, 0.8}, {1, 0.7}}, odds = 1;
    pc_contest leaves[5];
    for (int i = 0; i < 5; i++) {
        leaves[i] = contest_of(p[i], 0.1 * i - 0.1);
        odds *= exp(0.1 * i - 0.1) * p[i][0] / p[i][1];
    }
    long counts[3] = {0};
    for (long i = 0; i < TRIALS / 2; i++) {
        pc_verdict verdict;
        uint64_t loops = 0;
        pc_portkey_tree(leaves, 5, beta, &verdict, &loops);
        counts[verdict]++;
    }
    CHECK_FREQUENCY(counts[PC_ACCEPTED], TRIALS / 2 - counts[PC_ESCAPED], odds / (1 + odds));
    CHECK((counts[PC_ESCAPED] > 0) == (beta < 1));
}

static pc_status ramp(void *slope, double position, double *height)
{
    *height = *(double *)slope * position;
    return PC_OK;
}

static void poisson_coin_matches_its_integral(void)
{
    double slope = 0.25;
    long count = 0;
    bool heads;
    for (long i = 0; i < TRIALS; i++) {
        pc_poisson_coin(ramp, &slope, 1, 3, &stream, &stop, &heads);
        count += heads;
    }
    CHECK_FREQUENCY(count, TRIALS, exp(-1.0));
    CHECK(pc_poisson_coin(ramp, &slope, 5, 500, &stream, &stop, &heads) == PC_BOUND_VIOLATED);
}

static void failures_are_reported(void)
{
    double never[2] = {0, 0};
    pc_verdict verdict;
    uint64_t loops = 0;
    pc_contest contest = contest_of(never, NAN);
    CHECK(pc_portkey(&contest, 1, &verdict, &loops) == PC_NOT_A_NUMBER);
    contest = contest_of(never, 0);
    stop = 1;
    CHECK(pc_portkey(&contest, 1, &verdict, &loops) == PC_STOPPED);
    CHECK(pc_logistic(-1e6) == 0 && pc_logistic(1e6) == 1);
}

int main(void)
{
    stream = pc_stream_at((pc_key){{1, 2}}, 0, 0, 0);
    for (int i = 0; i < 2; i++) {
        double beta = i ? 0.9 : 1;
        portkey_matches_its_formula(beta, 3);
        portkey_matches_its_formula(beta, 0.1);
        tree_multiplies_odds(beta);
    }
    poisson_coin_matches_its_integral();
    failures_are_reported();
    return finish("portkey");
}
