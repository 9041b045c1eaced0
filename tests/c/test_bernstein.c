#include "check.h"
#include "factories/bernstein.h"
#include "factories/linear.h"
#include "special/binomial_mass.h"

static const pc_key key = {{3, 4}};
static const pc_stop_flag never = 0;

static int toss(void *bitgen, void *p) { return pc_uniform(pc_stream_of(bitgen)) < *(double *)p; }
static double arch(double p, void *height) { return *(double *)height * 4 * p * (1 - p); }

static void test_binomial_mass_against_pascals_triangle(void)
{
    double row[201] = {1};
    for (int n = 1; n <= 200; n++) {
        for (int k = n; k >= 0; k--)
            row[k] = 0.75 * row[k] + (k ? 0.25 * row[k - 1] : 0);
        for (int k = 0; k <= n; k++)
            CHECK_CLOSE(pc_log_binomial_mass(k, n, n / 4.0), log(row[k]), 1e-14 * (3 - log(row[k])));
    }
}

/* A parabola's gap is its second derivative times half the hypergeometric variance. */
static void test_the_gap_of_a_parabola(void)
{
    double height = 0.5, gap;
    pc_concave f = {arch, &height, height, 8 * height, 0};
    for (uint64_t n = 2; n <= 1u << 20; n *= 2)
        for (uint64_t heads = 0; heads <= n; heads += 1 + n / 7) {
            double p = (double)heads / (double)n;
            CHECK(pc_bernstein_gap(&f, n, heads, &never, &gap) == PC_OK);
            CHECK_CLOSE(gap, 4 * height * p * (1 - p) / (double)(n - 1), 2e-16);
        }
    f.curvature *= 0.99;
    CHECK(pc_bernstein_gap(&f, 64, 20, &never, &gap) == PC_BOUND_VIOLATED);
    height = NAN;
    CHECK(pc_bernstein_gap(&f, 64, 20, &never, &gap) == PC_NOT_A_NUMBER);
}

/* The identity behind exactness: doubling the tosses raises E f(heads / n) by the mean gap. */
static void test_the_gaps_telescope_and_nest(void)
{
    pc_smoothed_line line = {2, 0.2};
    pc_concave f = pc_smoothed(&line);
    for (double p = 0.05; p < 1; p += 0.15) {
        double coarse = 0, fine = 0, gap;
        for (int heads = 0; heads <= 256; heads++)
            coarse += exp(pc_log_binomial_mass(heads, 256, 256 * p)) * f.value(heads / 256.0, &line);
        for (int heads = 0; heads <= 512; heads++) {
            CHECK(pc_bernstein_gap(&f, 512, (uint64_t)heads, &never, &gap) == PC_OK);
            CHECK(gap > -1e-15 && gap <= f.curvature / 1024);
            fine += exp(pc_log_binomial_mass(heads, 512, 512 * p))
                  * (f.value(heads / 512.0, &line) - gap);
        }
        CHECK_CLOSE(fine, coarse, 1e-14);
    }
}

static void test_lower_star_at_a_billion_tosses(void)
{
    pc_smoothed_line line = {3848, 0.2};
    pc_concave f = pc_smoothed(&line);
    double gap;
    CHECK(pc_bernstein_first_tosses(&f) == 0x1p30);
    CHECK(pc_bernstein_gap(&f, 1u << 30, 223232, &never, &gap) == PC_OK);
    CHECK_CLOSE(f.value(223232 * 0x1p-30, &line) - gap, 0.80000300514094065426, 1e-15);
}

static void test_frequencies(pc_linear_method method, double a, double slack, int trials)
{
    for (int quarter = 0; quarter <= 4; quarter++) {
        double p = quarter * (1 - slack) / (4 * a);
        pc_stream stream = pc_stream_at(key, (uint64_t)quarter, method, 0);
        int hits = 0, unfounded = 0;
        for (int trial = 0; trial < trials; trial++) {
            pc_coin coin = pc_coin_of(toss, &p, &stream, &never);
            bool heads = false;
            CHECK(pc_linear(method, a, slack, &coin, &heads) == PC_OK);
            hits += heads;
            unfounded += heads && !coin.heads;
        }
        CHECK_FREQUENCY(hits, trials, a * p);
        CHECK(unfounded == 0);
    }
}

/* The first stage has 4 tosses, and alone would give heads with probability 0.375. */
static void test_later_stages_make_up_the_first(void)
{
    enum { TRIALS = 20000 };
    double p = 0.5, height = 0.5;
    pc_concave f = {arch, &height, height, 8 * height, 0};
    pc_stream stream = pc_stream_at(key, 0, 0, 1);
    pc_coin coin = pc_coin_of(toss, &p, &stream, &never);
    int hits = 0;
    for (int trial = 0; trial < TRIALS; trial++) {
        bool heads = false;
        CHECK(pc_bernstein(&f, &coin, &heads) == PC_OK);
        hits += heads;
    }
    CHECK_FREQUENCY(hits, TRIALS, 0.5);
}

static void test_each_method_stops(void)
{
    const pc_stop_flag raised = 1;
    double p = 0.1;
    bool heads;
    pc_stream stream = pc_stream_at(key, 0, 0, 0);
    pc_coin coin = pc_coin_of(toss, &p, &stream, &raised);
    for (int method = PC_LINEAR_WIDE; method <= PC_LINEAR_BERNSTEIN; method++)
        CHECK(pc_linear((pc_linear_method)method, 2, 0.2, &coin, &heads) == PC_STOPPED);
    CHECK(pc_linear(PC_LINEAR_BERNSTEIN, 1e9, 0.2, &coin, &heads) == PC_LIMIT_REACHED);
}

int main(void)
{
    test_binomial_mass_against_pascals_triangle();
    test_the_gap_of_a_parabola();
    test_the_gaps_telescope_and_nest();
    test_lower_star_at_a_billion_tosses();
    test_frequencies(PC_LINEAR_WIDE, 3, 0.3, 50000);
    test_frequencies(PC_LINEAR_HUBER, 3, 0.3, 50000);
    test_frequencies(PC_LINEAR_BERNSTEIN, 1.5, 0.5, 20000);
    test_later_stages_make_up_the_first();
    test_each_method_stops();
    return finish("bernstein and linear factories");
}
