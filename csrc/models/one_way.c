#include "models/one_way.h"

#include <stdbool.h>

enum { BETWEEN, WITHIN, W1, W2, REGENERATED, DIMENSION };

/* The powers of F and E in each term of h. */
static const int between_power[PC_ONE_WAY_TERMS] = {0, 1, 0, -1};
static const int within_power[PC_ONE_WAY_TERMS] = {0, 0, 1, 1};

/* Given the variances and mu, phi is a spherical normal. Its centre is on the line from the
 * observed means to (mu, ..., mu), so only its parts along that line and across it matter. */
typedef struct {
    double shrink, keep; /* the centre is shrink mu + keep (observed mean) */
    double variance;     /* of each phi_i, given mu */
    double mu_variance;  /* of sqrt(groups) mu */
} conditional;

static conditional given(double size, double between, double within)
{
    double total = within + size * between, shrink = within / total;
    return (conditional){shrink, size * between / total, between * shrink, total / size};
}

typedef struct {
    double mu_square; /* chi-square(1) */
    double along;     /* N(0, 1) */
    double across;    /* chi-square(groups - 1) */
} noise;

static noise draw_noise(const pc_one_way *model, pc_stream *stream)
{
    double mu = pc_normal(stream), along = pc_normal(stream);
    return (noise){mu * mu, along, 2 * pc_gamma(stream, (model->groups - 1) / 2)};
}

static void set_squares(const pc_one_way *model, conditional c, noise z, double *state)
{
    double distance = sqrt(model->spread + c.mu_variance * z.mu_square);
    double along = sqrt(c.variance) * z.along, across = c.variance * z.across;
    double from_mu = along + c.keep * distance, from_data = along - c.shrink * distance;
    state[W1] = from_mu * from_mu + across;
    state[W2] = model->size * (from_data * from_data + across);
}

static int draw_squares(const pc_one_way *model, pc_stream *stream, double *state)
{
    set_squares(model, given(model->size, state[BETWEEN], state[WITHIN]),
                draw_noise(model, stream), state);
    return 0;
}

static void draw_small(const pc_one_way *model, pc_stream *stream, int term, double *state)
{
    state[BETWEEN] = pc_split_draw_small(&model->between, stream, between_power[term]);
    state[WITHIN] = pc_split_draw_small(&model->within, stream, within_power[term]);
    state[REGENERATED] = 1;
}

static void draw_variances(const pc_one_way *model, pc_stream *stream, int term,
                           const double *state, double *next)
{
    next[BETWEEN] = pc_split_draw(&model->between, stream, state[W1], between_power[term]);
    next[WITHIN] = pc_split_draw(&model->within, stream, state[W2], within_power[term]);
    next[REGENERATED] = pc_split_regenerates(&model->between, stream, state[W1], next[BETWEEN]);
    if (next[REGENERATED] == 1)
        next[REGENERATED] = pc_split_regenerates(&model->within, stream, state[W2], next[WITHIN]);
}

int pc_one_way_start(void *bitgen, double *state, void *user_data)
{
    draw_small(user_data, pc_stream_of(bitgen), 0, state);
    return draw_squares(user_data, pc_stream_of(bitgen), state);
}

int pc_one_way_step(void *bitgen, const double *state, double *next, void *user_data)
{
    draw_variances(user_data, pc_stream_of(bitgen), 0, state, next);
    return draw_squares(user_data, pc_stream_of(bitgen), next);
}

double pc_one_way_regeneration(const double *state, const double *next, void *user_data)
{
    (void)state, (void)user_data;
    return next[REGENERATED];
}

static double weight(const pc_one_way *model, const double *state)
{
    return 1 + model->delta[0] * state[W1] + model->delta[1] * state[W2];
}

static double total(const double *terms) { return terms[0] + terms[1] + terms[2] + terms[3]; }

static int pick(pc_stream *stream, const double *terms)
{
    double u = pc_uniform(stream) * total(terms);
    return (u > terms[0]) + (u > terms[0] + terms[1]) + (u > terms[0] + terms[1] + terms[2]);
}

/* The mean of each term of h, one step on from `state`. */
static void next_h(const pc_one_way *model, const double *state, double *terms)
{
    const pc_split_variance *between = &model->between;
    double within = pc_split_mean(&model->within, state[W2]);
    terms[0] = model->h[0];
    terms[1] = model->h[1] * pc_split_mean(between, state[W1]);
    terms[2] = model->h[2] * within;
    terms[3] = model->h[3] * within * between->shape / (between->base + state[W1] / 2);
}

/* The mean of each term of W's part that is even in z.along. They add up to E[W | F, E]. */
static void even_terms(const pc_one_way *model, conditional c, double *terms)
{
    double first = model->delta[0], second = model->delta[1] * model->size;
    double per_distance = first * c.keep * c.keep + second * c.shrink * c.shrink;
    terms[0] = 1;
    terms[1] = per_distance * model->spread;
    terms[2] = per_distance * c.mu_variance;
    terms[3] = (first + second) * c.variance * model->groups;
}

/* Weighting a chi-square by itself adds two degrees of freedom, and leaves its direction alone. */
static int draw_weighted_squares(const pc_one_way *model, pc_stream *stream, double *state)
{
    conditional c = given(model->size, state[BETWEEN], state[WITHIN]);
    noise z = draw_noise(model, stream);
    double terms[PC_ONE_WAY_TERMS], mirror[DIMENSION];
    even_terms(model, c, terms);
    int term = pick(stream, terms);
    if (term == 2)
        z.mu_square += 2 * pc_exponential(stream);
    if (term == 3) {
        double growth = 1 + 2 * pc_exponential(stream) / (z.along * z.along + z.across);
        z.along *= sqrt(growth);
        z.across *= growth;
    }
    set_squares(model, c, z, state);
    z.along = -z.along;
    set_squares(model, c, z, mirror);
    double kept = weight(model, state);
    if (pc_uniform(stream) * (kept + weight(model, mirror)) > kept) {
        state[W1] = mirror[W1];
        state[W2] = mirror[W2];
    }
    return 0;
}

/* E[W | F, E] / h, which thins a draw of the variances weighted by h into one weighted by W. */
static double tightness(const pc_one_way *model, const double *state)
{
    double between = state[BETWEEN], within = state[WITHIN], terms[PC_ONE_WAY_TERMS];
    const double *h = model->h;
    even_terms(model, given(model->size, between, within), terms);
    return total(terms) / (h[0] + h[1] * between + (h[2] + h[3] / between) * within);
}

/* Proof: docs/regeneration-proof.md#the-sampler-with-no-factory */
int pc_one_way_weighted_start(void *bitgen, double *state, void *user_data)
{
    const pc_one_way *model = user_data;
    pc_stream *stream = pc_stream_of(bitgen);
    double kept;
    do {
        draw_small(model, stream, pick(stream, model->small), state);
        kept = tightness(model, state);
    } while (pc_uniform(stream) > kept);
    return kept <= 1 ? draw_weighted_squares(model, stream, state) : -1;
}

/* Proof: docs/regeneration-proof.md#the-sampler-with-no-factory */
int pc_one_way_weighted_step(void *bitgen, const double *state, double *next, void *user_data)
{
    const pc_one_way *model = user_data;
    pc_stream *stream = pc_stream_of(bitgen);
    double terms[PC_ONE_WAY_TERMS];
    next_h(model, state, terms);
    do
        draw_variances(model, stream, pick(stream, terms), state, next);
    while (next[REGENERATED] == 1);
    return next[REGENERATED] == 0 ? draw_weighted_squares(model, stream, next) : -1;
}

/* Negative, and so refused, wherever E[W | F, E] <= h fails. */
double pc_one_way_restart(const double *state, const double *next, void *user_data)
{
    (void)state;
    return 1 - tightness(user_data, next);
}

/* Above 1, and so refused, wherever R h + output <= W fails. */
double pc_one_way_move(const double *state, void *user_data)
{
    const pc_one_way *model = user_data;
    double terms[PC_ONE_WAY_TERMS];
    next_h(model, state, terms);
    bool inside = state[W1] <= model->between.limit && state[W2] <= model->within.limit;
    double killed = total(terms) - (inside ? total(model->small) : 0);
    return killed / (weight(model, state) - model->output);
}

double pc_one_way_output(const double *state, void *user_data)
{
    const pc_one_way *model = user_data;
    return model->output / weight(model, state);
}

double pc_one_way_effects(pc_stream *stream, const double *means, size_t groups, double size,
                          double between, double within, double *effects)
{
    conditional c = given(size, between, within);
    double offset = 0, sd = sqrt(c.variance);
    for (size_t i = 0; i < groups; i++)
        offset += means[i] - means[0];
    double mu = means[0] + offset / (double)groups
              + sqrt(c.mu_variance / (double)groups) * pc_normal(stream);
    for (size_t i = 0; i < groups; i++)
        effects[i] = means[i] + c.shrink * (mu - means[i]) + sd * pc_normal(stream);
    return mu;
}
