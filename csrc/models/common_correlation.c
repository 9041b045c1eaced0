#include "models/common_correlation.h"

#include <string.h>

#include "barker/target.h"
#include "random/variates.h"
#include "special/truncated.h"

#define LARGEST_LOG 700 /* beyond it, sigma2 or its inverse is no double */
#define LARGEST_MU 1e15 /* beyond it, mu - 1 and mu + 1 round to the same */

/* Far-off proposals have vast odds and a coin that is almost never heads. */
#define MOST_LOG_ODDS 5

/* Up to this many columns, normal entries are positive definite often enough. Beyond it, a loop
 * of the factory is twice the tosses for each column more, up to a limit. */
#define FEW_COLUMNS 4
#define MOST_DOUBLINGS 8

static size_t entry_count(const pc_common_correlation *model)
{
    return model->columns * (model->columns - 1) / 2;
}

/* Row i of a Cholesky factor, from the i entries in that row of the matrix. The diagonal holds
 * reciprocals. Returns false if the matrix is not positive definite. */
static bool extend_factor(double *factor, size_t p, size_t i, const double *entries)
{
    double *row = factor + i * p, pivot = 1;
    for (size_t j = 0; j < i; j++) {
        double sum = entries[j];
        for (size_t k = 0; k < j; k++)
            sum -= row[k] * factor[j * p + k];
        row[j] = sum * factor[j * p + j];
        pivot -= row[j] * row[j];
    }
    if (!(pivot > 0))
        return false;
    row[i] = 1 / sqrt(pivot);
    return true;
}

/* ---- R, whose conditional density can be evaluated */

static double log_conditional(const pc_common_correlation *model, const double *entries, double mu,
                              double sigma2)
{
    size_t p = model->columns;
    double *factor = model->scratch, *solved = factor + p * p;
    double log_root_det = 0, trace = 0, deviations = 0;
    for (size_t i = 0; i < p; i++) {
        if (!extend_factor(factor, p, i, entries + i * (i - 1) / 2))
            return -INFINITY;
        log_root_det -= log(factor[i * p + i]);
        for (size_t j = 0; j <= i; j++) { /* tr(R^-1 Y'Y) is the squared norm of factor^-1 root */
            double sum = model->root[i * p + j];
            for (size_t k = j; k < i; k++)
                sum -= factor[i * p + k] * solved[j * p + k];
            solved[j * p + i] = sum *= factor[i * p + i];
            trace += sum * sum;
        }
    }
    for (size_t e = 0; e < entry_count(model); e++)
        deviations += (entries[e] - mu) * (entries[e] - mu);
    return -model->rows * log_root_det - (trace + deviations / sigma2) / 2;
}

/* Proof: docs/barker-correlation.md#the-sweep */
static pc_status update_entries(const pc_common_correlation *model, double *entries, double mu,
                                double sigma2, pc_move *move, pc_stream *stream,
                                const pc_stop_flag *stop)
{
    size_t count = entry_count(model);
    double *proposed = entries + count, current = log_conditional(model, entries, mu, sigma2);
    if (!isfinite(current))
        return PC_NOT_A_NUMBER;
    for (size_t d = 0; d < count; d++) {
        if (*stop)
            return PC_STOPPED;
        double step = move->step_size * pc_normal(stream);
        for (size_t e = 0; e < count; e++)
            proposed[e] = entries[e] + step * model->directions[d * count + e];
        double value = log_conditional(model, proposed, mu, sigma2);
        bool accepted = pc_exponential(stream) > current - value; /* Metropolis */
        pc_move_record(move, accepted ? PC_ACCEPTED : PC_REJECTED, 0);
        if (accepted) {
            memcpy(entries, proposed, count * sizeof *entries);
            current = value;
        }
    }
    return PC_OK;
}

/* ---- mu and log sigma2, whose conditional density is this bound over the coin's probability */

/* The law of an entry less mu, before R is made to be positive definite. */
static pc_truncated deviation_law(const double *hyper)
{
    return (pc_truncated){exp(-hyper[1]), 0, -1 - hyper[0], 1 - hyper[0]};
}

/* The constant is the integral of exp(-sum (r - mu)^2 / (2 sigma2)) over correlation matrices.
 * One bound is the integral over the whole cube, and unit vectors give another. The choice depends
 * on hyper alone, as the symmetry rule asks. */
static const pc_normaliser *normaliser_at(pc_common_correlation *model, const double *hyper)
{
    pc_normaliser *at = &model->recent[model->latest];
    for (int tries = 0; tries < 2; tries++) {
        if (at->ready && at->hyper[0] == hyper[0] && at->hyper[1] == hyper[1])
            return at;
        if (tries == 0)
            at = &model->recent[model->latest ^= 1];
    }
    pc_truncated law = deviation_law(hyper);
    at->ready = true, at->by_vectors = false;
    at->hyper[0] = hyper[0], at->hyper[1] = hyper[1];
    at->log_bound = (double)entry_count(model) * pc_truncated_moments(law).log_mass;
    if (model->columns > FEW_COLUMNS) {
        pc_unit_vectors_plan(&at->vectors, model->columns, hyper[0], law.precision / 2);
        at->by_vectors = at->vectors.log_bound < at->log_bound - 1; /* its toss costs more */
        if (at->by_vectors)
            at->log_bound = at->vectors.log_bound;
    }
    return at;
}

double pc_common_correlation_log_bound(double *hyper, void *user_data)
{
    pc_common_correlation *model = user_data;
    double mu = hyper[0], log_sigma2 = hyper[1], count = (double)entry_count(model);
    if (fabs(log_sigma2) > LARGEST_LOG || fabs(mu) > LARGEST_MU)
        return -INFINITY;
    double z = (mu - model->mu_mean) / model->mu_sd;
    double deviations = model->spread + count * (model->mean - mu) * (model->mean - mu);
    return -z * z / 2 - model->sigma2_shape * log_sigma2 -
           (model->sigma2_scale + deviations / 2) * exp(-log_sigma2) -
           normaliser_at(model, hyper)->log_bound;
}

/* Row by row, so that tails usually shows before most of the entries are drawn. */
static bool is_definite_by_chance(const pc_common_correlation *model, const double *hyper,
                                  pc_stream *stream)
{
    size_t p = model->columns;
    double *factor = model->scratch, *row = factor + p * p;
    pc_truncated law = deviation_law(hyper);
    for (size_t i = 0; i < p; i++) {
        for (size_t j = 0; j < i; j++)
            row[j] = hyper[0] + pc_truncated_draw(law, stream);
        if (!extend_factor(factor, p, i, row))
            return false;
    }
    return true;
}

int pc_common_correlation_coin(double *hyper, void *bitgen, void *model)
{
    const pc_normaliser *at = normaliser_at(model, hyper);
    return at->by_vectors ? pc_unit_vectors_toss(&at->vectors, pc_stream_of(bitgen))
                          : is_definite_by_chance(model, hyper, pc_stream_of(bitgen));
}

void pc_common_correlation_summarise(pc_common_correlation *model, const double *entries)
{
    size_t count = entry_count(model);
    model->mean = model->spread = 0;
    for (size_t e = 0; e < count; e++)
        model->mean += entries[e] / (double)count;
    for (size_t e = 0; e < count; e++)
        model->spread += (entries[e] - model->mean) * (entries[e] - model->mean);
}

/* A walk on mu, or on log sigma2. */
typedef struct {
    const pc_common_correlation *model;
    double step_size;
} hyper_walk;

static int propose_mu(double *from, double *to, void *bitgen, void *user_data)
{
    const hyper_walk *walk = user_data;
    to[0] = from[0] + walk->step_size * pc_normal(pc_stream_of(bitgen));
    return 0;
}

/* The entries fix (mu - mean) / sigma2, until sigma2 is so large that the prior holds mu instead.
 * So the walk on log sigma2 keeps (mu - mean) times this the same. */
static double grip(const hyper_walk *walk, double log_sigma2)
{
    return exp(-log_sigma2) + 1 / (walk->model->mu_sd * sqrt((double)walk->model->columns));
}

static int propose_sigma2(double *from, double *to, void *bitgen, void *user_data)
{
    const hyper_walk *walk = user_data;
    double mean = walk->model->mean;
    to[1] = from[1] + walk->step_size * pc_normal(pc_stream_of(bitgen));
    to[0] = mean + (from[0] - mean) * (grip(walk, from[1]) / grip(walk, to[1]));
    return 0;
}

/* That stretches mu, and the ratio of these is its Jacobian. */
static double log_proposal_sigma2(double *from, double *to, void *walk)
{
    (void)from;
    return log(grip(walk, to[1]));
}

static pc_status update_hyper(pc_common_correlation *model, double *hyper, pc_move moves[2],
                              double beta, pc_stream *stream, const pc_stop_flag *stop)
{
    double tosses = exp2(fmin(fmax((double)model->columns - FEW_COLUMNS, 0), MOST_DOUBLINGS));
    double each = pow(beta, 1 / tosses), proposed[2];
    for (int i = 0; i < 2; i++) {
        hyper_walk walk = {model, moves[i].step_size};
        pc_coin_target target = {
            .size = 2, .flipped = true, .most_log_odds = MOST_LOG_ODDS, .proposed = proposed,
            .log_bound = pc_common_correlation_log_bound, .bound_data = model,
            .coin = pc_common_correlation_coin, .coin_data = model,
            .propose = i == 0 ? propose_mu : propose_sigma2, .propose_data = &walk,
            .log_proposal = i == 0 ? NULL : log_proposal_sigma2, .proposal_data = &walk};
        pc_status status = pc_target_update(&target, hyper, &moves[i], each, stream, stop);
        PC_TRY(status == PC_CALLBACK_FAILED ? PC_BOUND_VIOLATED : status); /* the coin's failure */
        moves[i].loops = moves[i].max_loops = ceil(moves[i].loops / tosses);
    }
    return PC_OK;
}

int pc_common_correlation_sweep(double *state, double *tallies, double beta, int *stop,
                                void *bitgen, void *user_data)
{
    pc_common_correlation *model = user_data;
    pc_move *moves = (pc_move *)tallies;
    pc_stream *stream = pc_stream_of(bitgen);
    size_t p = model->columns;
    double *mu = state, *sigma2 = state + 1, *matrix = state + 2;
    double *entries = model->scratch + 2 * p * p;

    for (size_t i = 1; i < p; i++)
        memcpy(entries + i * (i - 1) / 2, matrix + i * p, i * sizeof *matrix);
    PC_TRY(update_entries(model, entries, *mu, *sigma2, &moves[0], stream, stop));
    for (size_t i = 1, e = 0; i < p; i++)
        for (size_t j = 0; j < i; j++)
            matrix[i * p + j] = matrix[j * p + i] = entries[e++];

    pc_common_correlation_summarise(model, entries);
    double hyper[2] = {*mu, log(*sigma2)};
    PC_TRY(update_hyper(model, hyper, &moves[1], beta, stream, stop));
    *mu = hyper[0];
    if (moves[2].accepted > 0)
        *sigma2 = exp(hyper[1]);
    /* The prior keeps 10 sds from the limit, but the data can push mu there. */
    return fabs(*mu) > LARGEST_MU - model->mu_sd ? PC_LIMIT_REACHED : PC_OK;
}
