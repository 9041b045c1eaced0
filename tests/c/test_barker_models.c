#include "barker/target.h"
#include "check.h"
#include "common/constants.h"
#include "models/wright_fisher.h"
#include "models/wright_fisher_coin.h"
#include "random/variates.h"
#include "special/truncated.h"

static pc_stream stream;
static pc_bitgen bitgen;
static int stop;

static double weibull_log_bound(double *theta, void *user_data)
{
    (void)user_data;
    return *theta > 0 ? -log(*theta) : -INFINITY;
}

static int weibull_coin(double *theta, void *source, void *user_data)
{
    (void)source, (void)user_data;
    double z = pow(*theta * 100 / pc_gamma(&stream, 10), 10);
    return pc_uniform(&stream) < z * exp(1 - z);
}

/* The quantiles and the stationary acceptance are by quadrature: see tests/reference/barker.json. */
static void exact_weibull_starts_stay_in_law(double beta, double most_log_odds, double acceptance)
{
    double proposed;
    double quantiles[3] = {0.0491182635, 0.0913488823, 0.1540714903}, levels[3] = {0.05, 0.5, 0.95};
    pc_coin_target target = {.size = 1, .log_bound = weibull_log_bound, .coin = weibull_coin,
                             .proposed = &proposed, .most_log_odds = most_log_odds};
    long below[3] = {0}, accepted = 0, trials = beta < 1 ? 200000 : 50000;
    for (long i = 0; i < trials; i++) {
        double theta = pc_gamma(&stream, 10) / 100 * pow(pc_exponential(&stream), 0.1);
        pc_move move = {.step_size = 0.0323909446};
        for (int step = 0; step < 4; step++) {
            move.accepted = 0;
            pc_target_update(&target, &theta, &move, beta, &stream, &stop);
        }
        accepted += move.accepted > 0;
        for (int k = 0; k < 3; k++)
            below[k] += theta < quantiles[k];
    }
    if (most_log_odds == 0)
        CHECK_FREQUENCY(accepted, trials, acceptance);
    else
        CHECK(accepted < trials * acceptance);
    for (int k = 0; k < 3; k++)
        CHECK_FREQUENCY(below[k], trials, levels[k]);
}

static double log_mass(double a, double b)
{
    return pc_truncated_moments((pc_truncated){1, 0, a, b}).log_mass - PC_LOG_SQRT_2PI;
}

static void normal_intervals_have_their_law(double a, double b, double cut)
{
    long below = 0, trials = 50000;
    for (long i = 0; i < trials; i++)
        below += pc_truncated_draw((pc_truncated){1, 0, a, b}, &stream) < cut;
    CHECK_FREQUENCY(below, trials, exp(log_mass(a, cut) - log_mass(a, b)));
}

static void normal_masses_match_multiple_precision(void)
{
    CHECK_CLOSE(log_mass(-1, 2), -0.2001662943244626, 1e-14);
    CHECK_CLOSE(log_mass(3, 3.5), -6.796868006683432, 1e-13);
    CHECK_CLOSE(log_mass(24.9, 25.1), -314.1471196304103, 1e-12);
    CHECK_CLOSE(log_mass(60, 70), -1805.0135606805673, 1e-11);
    CHECK_CLOSE(log_mass(1e-20, 3e-20), -46.27749321252564, 1e-13);
}

static void potential_ranges_hold_and_are_tight(void)
{
    for (int i = 0; i < 2000; i++) {
        pc_wf_potential potential = {pc_normal(&stream), pc_normal(&stream)};
        double low = 3 * pc_uniform(&stream), high = low + (3.1 - low) * pc_uniform(&stream);
        pc_stretch piece = {.marks = {pc_wf_odds(low), pc_wf_odds(high)}};
        pc_walls range = pc_wf_range(potential, &piece), seen = {INFINITY, -INFINITY};
        for (int k = 0; k <= 200; k++) {
            double odds = pc_wf_odds(low + (high - low) * k / 200);
            double value = potential.below / odds + potential.above * odds;
            seen = (pc_walls){fmin(seen.low, value), fmax(seen.high, value)};
        }
        CHECK(range.low <= seen.low && seen.high <= range.high);
        CHECK(range.high - range.low < 1.01 * (seen.high - seen.low) + 1e-6);
    }
}

/* The density is the Brownian one times a known factor times the mean of bound * coin. The
 * level is moved to a bound of the potential, so that all the rest is on the side that is tossed.
 * The expected values are from the Jacobi series. */
static void path_coin_gives_the_transition_density(double theta1, double theta2, double y0,
                                                   double y1, double t, double density, int side)
{
    double gamma[2] = {theta1 + theta2, theta1 / (theta1 + theta2)}, areas[2][400];
    double x0 = 2 * asin(sqrt(y0)), x1 = 2 * asin(sqrt(y1)), sum = 0, squares = 0;
    pc_wf_potential potential = pc_wf_potential_of(gamma);
    double known = (2 * theta1 - 1) / 4 * log(y1 / y0) +
                   (2 * theta2 - 1) / 4 * log((1 - y1) / (1 - y0)) -
                   t * (potential.below + potential.above - pow(gamma[0] - 1, 2) / 8) -
                   (x1 - x0) * (x1 - x0) / (2 * t) - log(2 * PC_PI * t * y1 * (1 - y1)) / 2;
    double sign = side == PC_WF_EXCESS ? 1 : -1;
    pc_wf_potential tossed = {sign * potential.below, sign * potential.above};
    pc_status status;
    pc_diffusion path = {0};
    pc_walls space = {0, PC_PI};
    long trials = 100000;
    for (long i = 0; i < trials; i++) {
        pc_segment segment;
        if (!pc_bridge_layer((pc_bridge){x0, x1, t}, space, &stream, &segment))
            continue;
        path.piece_count = path.link_count = 0;
        pc_path_add_cell(&path, 0, segment, space, &stream, &stop);
        pc_wf_mark(&path);
        for (pc_stretch *piece = path.pieces; piece < path.pieces + path.piece_count; piece++) {
            piece->marks[PC_WF_MEAN_ODDS] = pc_wf_range(potential, piece).low / potential.above;
            piece->marks[PC_WF_MEAN_INVERSE] = 0;
        }
        pc_wf_integral integral = {&path, 0, path.piece_count, tossed, {areas[0], areas[1]}, 0};
        pc_wf_integral_prepare(&integral);
        pc_wf_factor whole = {&integral, 1, side, 0, 1, &stop, &status};
        double estimate = exp(known - sign * integral.trapezoid) * pc_wf_toss(&bitgen, &whole);
        sum += estimate;
        squares += estimate * estimate;
    }
    CHECK_CLOSE(sum / trials, density, 5 * sqrt(squares - sum * sum / trials) / trials);
    pc_path_free(&path);
}

static double pinned(double *gamma, void *user_data)
{
    (void)user_data;
    return -pow(gamma[0] - 6, 2);
}

static void path_memory_does_not_grow(void)
{
    double durations[12], knots[13], gamma[2] = {6, 0.5};
    uint8_t observed[13];
    for (int i = 0; i < 13; i++) {
        durations[i % 12] = 0.08;
        knots[i] = 0.8 + 0.1 * i;
        observed[i] = i % 4 == 0;
    }
    pc_wright_fisher model = {12, durations, knots, observed, .log_prior = pinned};
    pc_move moves[4] = {{.step_size = 2}, {.step_size = 0.3}};
    double links[2] = {0};
    for (int sweep = 0; sweep < 10000; sweep++) {
        CHECK(pc_wright_fisher_sweep(gamma, (double *)moves, 0.9, &stop, &bitgen, &model) == PC_OK);
        links[sweep / 5000] += (double)model.path.link_count;
    }
    CHECK(links[1] < 1.2 * links[0]);
    for (size_t i = 0; i < model.path.piece_count; i++) { /* the data stay, and the pieces join */
        const pc_stretch *piece = &model.path.pieces[i];
        CHECK(i == 0 || piece->bridge.start == piece[-1].bridge.end);
        if (observed[piece->cell] && (i == 0 || piece[-1].cell != piece->cell))
            CHECK(piece->bridge.start == knots[piece->cell]);
    }
    pc_wright_fisher_free(&model);
}

int main(void)
{
    stream = pc_stream_at((pc_key){{1, 2}}, 0, 0, 0);
    bitgen = pc_bitgen_of(&stream);
    exact_weibull_starts_stay_in_law(0.9, 0, 0.2586457);
    exact_weibull_starts_stay_in_law(0.9, 0.01, 0.2586457);
    exact_weibull_starts_stay_in_law(1, 0, 0.4087006);
    normal_intervals_have_their_law(-0.5, 1.5, 0.2);
    normal_intervals_have_their_law(-1, 3, 1.2);
    normal_intervals_have_their_law(2, 2.5, 2.2);
    normal_intervals_have_their_law(0.5, 2, 1);
    normal_intervals_have_their_law(40, 50, 40.02);
    normal_masses_match_multiple_precision();
    potential_ranges_hold_and_are_tight();
    path_coin_gives_the_transition_density(4, 4, 0.1, 0.2, 0.25, 1.979811514, PC_WF_EXCESS);
    path_coin_gives_the_transition_density(2, 6, 0.15, 0.4, 0.5, 1.178844563, PC_WF_DEFICIT);
    path_coin_gives_the_transition_density(1.4, 3, 0.3, 0.4, 0.25, 1.683227554, PC_WF_DEFICIT);
    path_memory_does_not_grow();
    return finish("barker_models");
}
