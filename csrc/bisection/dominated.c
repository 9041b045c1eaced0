#include "bisection/dominated.h"

#include <stdlib.h>

#define ROUNDING 1e-9 /* allowed in the user's log density, relative to its size */
#define MOST_HISTORY ((uint64_t)1 << 25)

enum { DOMINATING, JUMP, PRESENT }; /* the purposes of a step's streams */

static double allowance(const pc_tailed_density *density, pc_probe at)
{
    return ROUNDING * (1 + fabs(at.log_density)) + PC_ROUNDING * density->rate * fabs(at.x);
}

/* The most that the log density can be at x, which is further out in the tail than `inner`. */
static double ceiling_at(const pc_tailed_density *density, pc_probe inner, double x)
{
    if (inner.log_density == -INFINITY)
        return -INFINITY;
    pc_probe line = {x, inner.log_density - density->rate * fabs(x - inner.x)};
    return line.log_density + allowance(density, inner) + allowance(density, line);
}

static pc_status check_pair(pc_dominated *chain, int is_right, pc_probe a, pc_probe b)
{
    int a_is_inner = is_right ? a.x < b.x : a.x > b.x;
    pc_probe inner = a_is_inner ? a : b, outer = a_is_inner ? b : a;
    if (outer.log_density <= ceiling_at(&chain->density, inner, outer.x))
        return PC_OK;
    chain->inner = inner, chain->outer = outer, chain->has_bad_tail = 1;
    return PC_BOUND_VIOLATED;
}

static pc_status probe(pc_dominated *chain, double x)
{
    chain->last.x = x;
    PC_TRY(pc_call2(chain->density.log_density, &x, &chain->last.log_density));
    if (isnan(chain->last.log_density))
        return PC_NOT_A_NUMBER;
    return chain->last.log_density > chain->density.log_peak ? PC_BOUND_VIOLATED : PC_OK;
}

pc_status pc_dominated_evaluate(pc_dominated *chain, double x, double *value)
{
    PC_TRY(probe(chain, x));
    *value = chain->last.log_density;
    int is_right = x > chain->density.centre.high;
    if (is_right || x < chain->density.centre.low) {
        PC_TRY(check_pair(chain, is_right, chain->tail_start[is_right], chain->last));
        PC_TRY(check_pair(chain, is_right, chain->latest[is_right], chain->last));
        chain->latest[is_right] = chain->last;
    }
    return PC_OK;
}

/* A failure's status is lost on the way through the target, but `last` tells what it was. */
static int log_density(void *x, void *result, void *chain)
{
    return pc_dominated_evaluate(chain, *(double *)x, result) != PC_OK;
}

/* The bound beyond x, which is in a tail. */
static pc_status bound_beyond(pc_dominated *chain, double x, double *bound)
{
    pc_probe edge = {x, 0};
    PC_TRY(pc_dominated_evaluate(chain, x, &edge.log_density));
    *bound = ceiling_at(&chain->density, edge, x);
    return PC_OK;
}

static pc_status bound_cells(pc_dominated *chain)
{
    const pc_target *target = &chain->target;
    for (int k = 0; k < target->side; k++) {
        double low = pc_grid_edge(target, k), high = pc_grid_edge(target, k + 1);
        chain->bounds[k] = (pc_interval){-INFINITY, chain->density.log_peak};
        if (low >= chain->density.centre.high)
            PC_TRY(bound_beyond(chain, low, &chain->bounds[k].high));
        else if (high <= chain->density.centre.low)
            PC_TRY(bound_beyond(chain, high, &chain->bounds[k].high));
    }
    double left, right;
    PC_TRY(bound_beyond(chain, pc_grid_edge(target, 0), &left));
    PC_TRY(bound_beyond(chain, pc_grid_edge(target, target->side), &right));
    chain->bounds[target->side] = (pc_interval){-INFINITY, pc_greater(left, right)};
    return PC_OK;
}

pc_status pc_dominated_open(pc_dominated *chain, pc_tailed_density density, pc_coupling coupling,
                            double step, int fewest_cells)
{
    density.log_peak += ROUNDING * (1 + fabs(density.log_peak));
    *chain = (pc_dominated){.density = density, .coupling = coupling, .step = step};
    for (int is_right = 0; is_right < 2; is_right++) {
        PC_TRY(probe(chain, is_right ? density.centre.high : density.centre.low));
        chain->tail_start[is_right] = chain->latest[is_right] = chain->last;
    }
    double low = density.centre.low - step, high = density.centre.high + step;
    double width = pc_power_of_two_below((high - low) / fewest_cells), first = floor(low / width);
    int side = (int)(ceil(high / width) - first);
    chain->target =
        (pc_target){1, side, first, width, side, chain->bounds, PC_FUNCTION(log_density, chain), {0}};
    PC_TRY(bound_cells(chain));
    return pc_path_set_open(&chain->set, &chain->target);
}

void pc_dominated_close(pc_dominated *chain)
{
    pc_path_set_close(&chain->set);
    free(chain->history);
}

/* The chain is reversible, so it steps back by Metropolis. If it moves, the forward step is the
 * opposite one, with a uniform that accepts it. If it stays, the forward step is the same one.
 * Proof: docs/bisection.md#dominated-cftp-on-the-whole-line */
pc_dominating_step pc_dominating_reverse(pc_stream *stream, double height, double rate, double step)
{
    double jump = step * (2 * pc_uniform(stream) - 1), log_uniform = -pc_exponential(stream);
    if (log_uniform >= -rate * jump || height + jump < step)
        return (pc_dominating_step){height, jump, log_uniform};
    return (pc_dominating_step){height + jump, -jump, log_uniform + rate * jump};
}

/* Know the dominating chain back to time -t. */
static pc_status recall(pc_dominated *chain, const pc_past *past, uint64_t t)
{
    if (past->draw != chain->past.draw || memcmp(&past->key, &chain->past.key, sizeof past->key))
        chain->known = 0;
    chain->past = *past;
    if (t > MOST_HISTORY)
        return PC_LIMIT_REACHED;
    if (t >= chain->capacity) {
        pc_dominating_step *history = realloc(chain->history, (size_t)(t + 1) * sizeof *history);
        if (!history)
            return PC_NO_MEMORY;
        chain->history = history;
        chain->capacity = t + 1;
    }
    double rate = chain->density.rate;
    if (chain->known == 0) {
        pc_stream stream = pc_past_stream(past, 1, PRESENT);
        chain->history[chain->known++].height = chain->step + pc_exponential(&stream) / rate;
    }
    for (; chain->known <= t; chain->known++) {
        if (*past->stop)
            return PC_STOPPED;
        pc_stream stream = pc_past_stream(past, chain->known, DOMINATING);
        double later = chain->history[chain->known - 1].height;
        chain->history[chain->known] = pc_dominating_reverse(&stream, later, rate, chain->step);
    }
    return PC_OK;
}

/* Without the random origin, the paths of a symmetric density would mirror each other for ever. */
static pc_layers draw_layers(const pc_dominated *chain, pc_stream *stream)
{
    pc_layer slice = pc_uniform_slice(stream, chain->step);
    if (chain->coupling == PC_MULTISHIFT)
        return pc_multishift_layers(slice);
    double width = pc_bisection_width(slice, chain->target.side * chain->target.width);
    double origin = pc_grid_edge(&chain->target, 0) - 2 * width * pc_uniform(stream);
    return pc_bisection_layers(slice, width, origin);
}

static pc_status draw_update(pc_dominated *chain, const pc_past *past, uint64_t t,
                             pc_update *update)
{
    PC_TRY(recall(chain, past, t));
    pc_stream stream = pc_past_stream(past, t, JUMP);
    update->axis[0] = draw_layers(chain, &stream);
    update->outward = chain->history[t].outward;
    update->log_uniform = chain->history[t].log_uniform;
    return PC_OK;
}

static pc_status start(void *self, const pc_past *past, uint64_t lookback)
{
    pc_dominated *chain = self;
    PC_TRY(recall(chain, past, lookback));
    pc_path_set_fill(&chain->set);
    chain->overhang = chain->history[lookback].height;
    return PC_OK;
}

/* The overhang moves as the dominating chain does, but with no floor. Once it is gone, only
 * images of the grid's states are ever beyond the grid, and the set has those as points. */
static pc_status step(void *self, const pc_past *past, uint64_t t)
{
    pc_dominated *chain = self;
    pc_update update;
    PC_TRY(draw_update(chain, past, t, &update));
    chain->set.is_fed = chain->overhang >= 0;
    if (chain->set.is_fed && update.log_uniform < -chain->density.rate * update.outward)
        chain->overhang += update.outward;
    PC_TRY(pc_path_set_step(&chain->set, &update, past->stop));
    if (chain->set.was_refilled)
        chain->overhang = chain->history[t - 1].height;
    return PC_OK;
}

static pc_status single(void *self, const void **state)
{
    pc_dominated *chain = self;
    *state = chain->overhang < 0 ? pc_path_set_single(&chain->set) : NULL;
    return PC_OK;
}

static pc_status follow(void *self, const pc_past *past, uint64_t t, void *state)
{
    pc_dominated *chain = self;
    pc_update update;
    PC_TRY(draw_update(chain, past, t, &update));
    return pc_update_apply(&update, &chain->target, state);
}

pc_coupler pc_dominated_coupler(pc_dominated *chain)
{
    return (pc_coupler){.self = chain, .state_size = sizeof(double), .start = start, .step = step,
                        .single = single, .follow = follow};
}
