#include "models/wright_fisher.h"

#include <stdlib.h>

#include "common/constants.h"
#include "models/wright_fisher_coin.h"
#include "random/variates.h"
#include "special/logistic.h"

/* These choices bear on speed and mixing, not on the law. */
#define BLOCK_CELLS 8      /* redrawn together */
#define BLOCK_TRIES 16     /* at a proposal that stays in the space */
#define SETTLING_SWEEPS 30 /* that roughen the first guess at the path */
#define LEAF_AREA 10.0     /* Poisson points in a toss of a leaf's coin */
#define MOST_LEAVES 128
#define MOST_LOG_ODDS 2    /* of a path, so that hopeless proposals cost no tosses */
#define SURROGATE_STEPS 15 /* must be odd */

#define LARGEST_RATE 1e150 /* whose square is a double */

static const pc_walls SPACE = {0, PC_PI};

typedef struct {
    pc_wright_fisher *model;
    double beta;
    pc_stream *stream;
    const pc_stop_flag *stop;
} sweep;

void pc_wright_fisher_free(pc_wright_fisher *model)
{
    pc_path_free(&model->path);
    pc_path_free(&model->fresh);
    pc_path_free(&model->next);
    free(model->areas);
    model->areas = NULL;
    model->area_room = 0;
}

/* ---- The contest, which both updates hold. Its odds are exp(-sum of some integrals). */

static pc_status prepare_integrals(pc_wright_fisher *model, pc_wf_integral *integrals, size_t count)
{
    size_t needed = 0;
    for (size_t i = 0; i < count; i++)
        needed += 2 * (integrals[i].count + 1);
    if (needed > model->area_room) {
        free(model->areas);
        model->areas = malloc(2 * needed * sizeof *model->areas);
        model->area_room = model->areas ? 2 * needed : 0;
        if (!model->areas)
            return PC_NO_MEMORY;
    }
    double *room = model->areas;
    for (size_t i = 0; i < count; i++) {
        for (int side = 0; side < 2; side++, room += integrals[i].count + 1)
            integrals[i].areas[side] = room;
        pc_wf_integral_prepare(&integrals[i]);
    }
    return PC_OK;
}

/* The coin of the excess accepts, and that of the deficit rejects. The reverse move negates the
 * potentials, so it has the same two coins, exchanged.
 *
 * Each coin is cut into equal factors, and the known odds into equal shares, so the leaves are
 * alike. Their number depends on the two sides symmetrically. A tree of n leaves takes about n^2
 * leaf loops, so that many count as one loop, and meet the portkey about once.
 * Proof: docs/barker-diffusions.md#the-two-updates */
static pc_status hold_contest(const sweep *run, const pc_wf_integral *integrals, size_t terms,
                              double log_odds, pc_move *move, bool *accepted)
{
    double area = 0;
    for (const pc_wf_integral *term = integrals; term < integrals + terms; term++)
        area += term->areas[PC_WF_EXCESS][term->count] + term->areas[PC_WF_DEFICIT][term->count];
    size_t count = 1;
    while (count < MOST_LEAVES && area > 2 * LEAF_AREA * (double)count)
        count *= 2;
    pc_wf_factor factors[MOST_LEAVES][2];
    pc_contest leaves[MOST_LEAVES];
    pc_status toss_status = PC_OK;
    double each = 1 / (double)count, share = pc_logistic(log_odds * each);
    for (size_t i = 0; i < count; i++) {
        pc_coin coins[2];
        for (int side = 0; side < 2; side++) {
            factors[i][side] = (pc_wf_factor){integrals, terms, side, each * i, each * (i + 1),
                                              run->stop, &toss_status};
            coins[side] = pc_coin_of(pc_wf_toss, &factors[i][side], run->stream, run->stop);
        }
        leaves[i] = (pc_contest){coins[PC_WF_EXCESS], coins[PC_WF_DEFICIT], share};
    }
    uint64_t loops = 0, per_loop = count * count;
    double beta = count == 1 ? run->beta : pow(run->beta, 1.0 / (double)per_loop);
    pc_verdict verdict;
    pc_status status = pc_portkey_tree(leaves, count, beta, &verdict, &loops);
    PC_TRY(toss_status);
    PC_TRY(status);
    pc_move_record(move, verdict, (loops + per_loop - 1) / per_loop);
    *accepted = verdict == PC_ACCEPTED;
    return PC_OK;
}

/* ---- The path, given the parameters */

/* A Brownian bridge over `count` cells. Returns false if it leaves the space. */
static bool draw_block(const double *durations, size_t count, double start, double end,
                       pc_stream *stream, pc_segment *segments)
{
    double after[BLOCK_CELLS]; /* summed backwards, since cells differ vastly in length */
    after[count - 1] = 0;
    for (size_t i = count - 1; i > 0; i--)
        after[i - 1] = after[i] + durations[i];
    for (size_t i = 0; i < count; i++) {
        double share = durations[i] / (durations[i] + after[i]), next = end;
        if (i + 1 < count)
            next = start + share * (end - start) + sqrt(share * after[i]) * pc_normal(stream);
        if (!pc_bridge_layer((pc_bridge){start, next, durations[i]}, SPACE, stream, &segments[i]))
            return false;
        start = next;
    }
    return true;
}

/* Offers a new bridge for pieces `from` to `to`, and appends the winner to model->next. */
static pc_status update_block(const sweep *run, pc_wf_potential potential, size_t from, size_t to,
                              pc_move *move)
{
    pc_wright_fisher *model = run->model;
    pc_diffusion *fresh = &model->fresh;
    pc_stretch first = model->path.pieces[from], last = model->path.pieces[to - 1];
    size_t count = (size_t)(last.cell - first.cell) + 1;
    pc_segment segments[BLOCK_CELLS];
    bool drawn = false, accepted = false;
    for (int tries = 0; tries < BLOCK_TRIES && !drawn; tries++)
        drawn = draw_block(model->durations + first.cell, count, first.bridge.start,
                           last.bridge.end, run->stream, segments);
    if (drawn) {
        fresh->piece_count = fresh->link_count = 0;
        for (size_t i = 0; i < count; i++)
            PC_TRY(pc_path_add_cell(fresh, first.cell + i, segments[i], SPACE, run->stream,
                                    run->stop));
        pc_wf_mark(fresh);
        pc_wf_potential negated = {-potential.below, -potential.above};
        pc_wf_integral terms[2] = {
            {.path = fresh, .count = fresh->piece_count, .potential = potential},
            {.path = &model->path, .first = from, .count = to - from, .potential = negated}};
        PC_TRY(prepare_integrals(model, terms, 2));
        double log_odds = -(terms[0].trapezoid + terms[1].trapezoid);
        if (pc_portkey_screen(run->stream, MOST_LOG_ODDS, &log_odds))
            PC_TRY(hold_contest(run, terms, 2, log_odds, move, &accepted));
        else
            pc_move_record(move, PC_REJECTED, 0);
    } else { /* the chance of this depends on the block's ends alone */
        pc_move_record(move, PC_REJECTED, 0);
    }
    return accepted ? pc_path_copy(&model->next, fresh, 0, fresh->piece_count)
                    : pc_path_copy(&model->next, &model->path, from, to);
}

/* Blocks end at the data, and at a comb of knots whose offset is random, so that every knot moves.
 * Copying the winners drops the losers' points, so memory does not grow. */
static pc_status update_path(const sweep *run, const double *gamma, pc_move *move)
{
    pc_wright_fisher *model = run->model;
    pc_wf_potential potential = pc_wf_potential_of(gamma);
    uint64_t offset = pc_below(run->stream, BLOCK_CELLS);
    model->next.piece_count = model->next.link_count = 0;
    for (size_t from = 0, to = 0; from < model->path.piece_count; from = to) {
        uint64_t knot = model->path.pieces[from].cell + 1;
        while (!model->observed[knot] && knot % BLOCK_CELLS != offset)
            knot++;
        while (to < model->path.piece_count && model->path.pieces[to].cell < knot)
            to++;
        PC_TRY(update_block(run, potential, from, to, move));
    }
    pc_diffusion spent = model->path;
    model->path = model->next;
    model->next = spent;
    return PC_OK;
}

static pc_status start_path(const sweep *run, const double *gamma)
{
    pc_wright_fisher *model = run->model;
    for (size_t cell = 0; cell < model->cell_count; cell++) {
        pc_bridge bridge = {model->knots[cell], model->knots[cell + 1], model->durations[cell]};
        pc_segment segment;
        do {
            if (*run->stop)
                return PC_STOPPED;
        } while (!pc_bridge_layer(bridge, SPACE, run->stream, &segment));
        PC_TRY(pc_path_add_cell(&model->path, cell, segment, SPACE, run->stream, run->stop));
    }
    pc_wf_mark(&model->path);
    pc_move unrecorded = {0};
    for (int i = 0; i < SETTLING_SWEEPS; i++)
        PC_TRY(update_path(run, gamma, &unrecorded));
    return PC_OK;
}

/* ---- The parameters, given the path */

/* Their density with the integral of phi taken by the trapezoid rule over the pieces. */
typedef struct {
    const pc_wright_fisher *model;
    double span, odds, inverse_odds; /* the integrals of 1, s and 1 / s */
    double log_sine, log_cosine;     /* their change along the path, at x / 2 */
} surrogate;

static surrogate surrogate_of(const pc_wright_fisher *model)
{
    double first = model->knots[0] / 2, last = model->knots[model->cell_count] / 2;
    surrogate sums = {model, 0, 0, 0, log(sin(last) / sin(first)), log(cos(last) / cos(first))};
    for (size_t i = 0; i < model->path.piece_count; i++) {
        const pc_stretch *piece = &model->path.pieces[i];
        sums.span += piece->bridge.duration;
        sums.odds += piece->bridge.duration * piece->marks[PC_WF_MEAN_ODDS];
        sums.inverse_odds += piece->bridge.duration * piece->marks[PC_WF_MEAN_INVERSE];
    }
    return sums;
}

static pc_status log_surrogate(const surrogate *sums, double *gamma, double *value)
{
    double theta1 = gamma[0] * gamma[1], theta2 = gamma[0] * (1 - gamma[1]);
    bool in_reach = theta1 >= 1 && theta2 >= 1 && gamma[0] < LARGEST_RATE;
    *value = in_reach ? sums->model->log_prior(gamma, sums->model->prior_data) : -INFINITY;
    if (!isfinite(*value))
        return *value < 0 ? PC_OK : PC_NOT_A_NUMBER;
    pc_wf_potential potential = pc_wf_potential_of(gamma);
    *value += (theta1 - 0.5) * sums->log_sine + (theta2 - 0.5) * sums->log_cosine -
              potential.below * (sums->span + sums->inverse_odds) -
              potential.above * (sums->span + sums->odds) +
              sums->span * (gamma[0] - 1) * (gamma[0] - 1) / 8;
    return PC_OK;
}

/* Metropolis steps on each parameter in turn. An odd number of them reads the same backwards, so
 * together they are reversible for the surrogate.
 * Proof: docs/barker-diffusions.md#the-two-updates */
static pc_status walk_surrogate(const sweep *run, double *gamma, pc_move moves[2])
{
    surrogate sums = surrogate_of(run->model);
    double current, value;
    PC_TRY(log_surrogate(&sums, gamma, &current));
    for (int step = 0; step < SURROGATE_STEPS; step++) {
        double proposed[2] = {gamma[0], gamma[1]};
        int which = step % 2;
        proposed[which] += moves[which].step_size * pc_normal(run->stream);
        PC_TRY(log_surrogate(&sums, proposed, &value));
        bool accepted = pc_exponential(run->stream) > current - value;
        pc_move_record(&moves[which], accepted ? PC_ACCEPTED : PC_REJECTED, 0);
        if (accepted) {
            gamma[which] = proposed[which];
            current = value;
        }
    }
    return PC_OK;
}

/* The surrogate cancels against the walk's proposal density, and leaves what the trapezoid rule
 * missed of the rise in phi. */
static pc_status update_parameters(const sweep *run, double *gamma, pc_move moves[3])
{
    pc_diffusion *path = &run->model->path;
    double proposed[2] = {gamma[0], gamma[1]};
    PC_TRY(walk_surrogate(run, proposed, moves));
    pc_wf_potential after = pc_wf_potential_of(proposed), before = pc_wf_potential_of(gamma);
    pc_wf_potential rise = {after.below - before.below, after.above - before.above};
    pc_wf_integral integral = {.path = path, .count = path->piece_count, .potential = rise};
    PC_TRY(prepare_integrals(run->model, &integral, 1));
    bool accepted;
    PC_TRY(hold_contest(run, &integral, 1, 0, &moves[2], &accepted));
    for (int which = 0; accepted && which < 2; which++)
        gamma[which] = proposed[which];
    return PC_OK;
}

int pc_wright_fisher_sweep(double *gamma, double *tallies, double beta, int *stop, void *bitgen,
                           void *user_data)
{
    pc_wright_fisher *model = user_data;
    pc_move *moves = (pc_move *)tallies;
    sweep run = {model, beta, pc_stream_of(bitgen), stop};
    if (model->path.piece_count == 0)
        PC_TRY(start_path(&run, gamma));
    PC_TRY(update_path(&run, gamma, &moves[3]));
    return update_parameters(&run, gamma, moves);
}
