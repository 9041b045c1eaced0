#include "models/one_way_walk.h"

#include <stdbool.h>
#include <string.h>

#include "random/variates.h"

enum { BETWEEN, WITHIN, POSITION, LOG_DENSITY, ENDING, DIMENSION };

typedef struct {
    double position, odds, excess, log_density;
} point;

/* Where the odds overflow or underflow, the log density is -infinity, and never NaN. */
static point point_at(const pc_log_odds *f, double t)
{
    double odds = exp(t), excess = f->prior * odds + f->spread / (1 + 1 / odds);
    return (point){t, odds, excess,
                   f->between_shape * t - f->half_df * log1p(1 / odds) - f->shape * log1p(excess)};
}

static void move_to(const pc_one_way_walk *walk, pc_stream *stream, point to, double *state)
{
    state[WITHIN] = walk->base * (1 + to.excess) / pc_gamma(stream, walk->density.shape);
    state[BETWEEN] = state[WITHIN] / (walk->size * to.odds);
    state[POSITION] = to.position;
    state[LOG_DENSITY] = to.log_density;
}

static double around(pc_stream *stream, double centre, double radius)
{
    return centre + radius * (2 * pc_uniform(stream) - 1);
}

static double distance(const pc_one_way_walk *walk, double t) { return fabs(t - walk->centre); }

/* The small set is where one jump can reach all of the target. */
static bool in_small_set(const pc_one_way_walk *walk, double t)
{
    return distance(walk, t) <= walk->jump - walk->radius;
}

static bool can_regenerate(const pc_one_way_walk *walk, double from, double to)
{
    return in_small_set(walk, from) && distance(walk, to) <= walk->radius;
}

static double acceptance(const double *state, double log_density)
{
    return log_density < state[LOG_DENSITY] ? exp(log_density - state[LOG_DENSITY]) : 1;
}

/* The chance that a proposal is accepted and regenerates. NaN if `floor` or `top` is false. */
static double regenerating(const pc_one_way_walk *walk, const double *state, point to)
{
    if (!(to.log_density <= walk->top))
        return NAN;
    if (!can_regenerate(walk, state[POSITION], to.position))
        return 0;
    return to.log_density >= walk->floor ? acceptance(state, walk->floor) : (double)NAN;
}

int pc_one_way_walk_start(void *bitgen, double *state, void *user_data)
{
    const pc_one_way_walk *walk = user_data;
    pc_stream *stream = pc_stream_of(bitgen);
    double t = around(stream, walk->centre, walk->radius);
    move_to(walk, stream, point_at(&walk->density, t), state);
    state[ENDING] = 1;
    return 0;
}

/* Proof: docs/regeneration-proof.md#the-one-way-models-random-walk */
int pc_one_way_walk_step(void *bitgen, const double *state, double *next, void *user_data)
{
    const pc_one_way_walk *walk = user_data;
    pc_stream *stream = pc_stream_of(bitgen);
    point to = point_at(&walk->density, around(stream, state[POSITION], walk->jump));
    memcpy(next, state, DIMENSION * sizeof *next);
    next[ENDING] = 0;
    if (pc_exponential(stream) > state[LOG_DENSITY] - to.log_density) {
        move_to(walk, stream, to, next);
        next[ENDING] = regenerating(walk, state, to) / acceptance(state, to.log_density);
    }
    return 0;
}

double pc_one_way_walk_ending(const double *state, const double *next, void *user_data)
{
    (void)state, (void)user_data;
    return next[ENDING];
}

static double log_weight(const pc_one_way_walk *walk, double t)
{
    double beyond = distance(walk, t) - walk->radius;
    return beyond > 0 ? walk->growth * beyond : 0;
}

/* Bounds the part of R W / W that one proposal gives. Its mean is `inside` or `outside`. */
static double share_bound(const pc_one_way_walk *walk, double from, double to)
{
    double length = fabs(to - from);
    if (can_regenerate(walk, from, to))
        return exp(walk->growth * length) - exp(walk->floor - walk->top - walk->growth * walk->jump);
    if (in_small_set(walk, from))
        return exp(walk->growth * length);
    if ((to > from) == (from > walk->centre))
        return 1 + exp(-walk->steepness * length) * expm1(walk->growth * length);
    return length <= walk->margin ? exp(-walk->growth * length) : 1;
}

/* Proposes in proportion to the bound, and ends the attempt with what the true share leaves over.
 * That chance is negative, and so refused, wherever the bound fails.
 * Proof: docs/regeneration-proof.md#the-sampler-with-no-factory */
int pc_one_way_walk_weighted_step(void *bitgen, const double *state, double *next, void *user_data)
{
    const pc_one_way_walk *walk = user_data;
    pc_stream *stream = pc_stream_of(bitgen);
    double from = state[POSITION], ceiling = exp(walk->growth * walk->jump), t, bound;
    do {
        t = around(stream, from, walk->jump);
        bound = share_bound(walk, from, t);
    } while (pc_uniform(stream) * ceiling > bound);

    point to = point_at(&walk->density, t);
    double accepted = acceptance(state, to.log_density);
    double moving = (accepted - regenerating(walk, state, to))
                  * exp(log_weight(walk, t) - log_weight(walk, from));
    double share = moving + (1 - accepted);
    memcpy(next, state, DIMENSION * sizeof *next);
    if (pc_uniform(stream) * share < moving)
        move_to(walk, stream, to, next);
    next[ENDING] = 1 - share / bound;
    return 0;
}

double pc_one_way_walk_output(const double *state, void *user_data)
{
    const pc_one_way_walk *walk = user_data;
    return walk->output * exp(-log_weight(walk, state[POSITION]));
}

double pc_one_way_walk_move(const double *state, void *user_data)
{
    const pc_one_way_walk *walk = user_data;
    double killed = in_small_set(walk, state[POSITION]) ? walk->inside : walk->outside;
    return killed / (1 - pc_one_way_walk_output(state, user_data));
}
