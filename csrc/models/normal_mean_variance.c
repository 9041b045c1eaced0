#include "models/normal_mean_variance.h"

enum { THETA, ROOT, REGENERATED };

static double squares(const double *state) { return state[ROOT] * state[ROOT]; }

static int set_state(pc_stream *stream, double theta, double *state)
{
    state[THETA] = theta;
    state[ROOT] = sqrt(theta) * pc_normal(stream);
    return 0;
}

int pc_normal_model_start(void *bitgen, double *state, void *user_data)
{
    const pc_normal_model *model = user_data;
    pc_stream *stream = pc_stream_of(bitgen);
    state[REGENERATED] = 1;
    return set_state(stream, pc_split_draw_small(&model->theta, stream, 0), state);
}

int pc_normal_model_step(void *bitgen, const double *state, double *next, void *user_data)
{
    const pc_normal_model *model = user_data;
    pc_stream *stream = pc_stream_of(bitgen);
    double w = squares(state), theta = pc_split_draw(&model->theta, stream, w, 0);
    next[REGENERATED] = pc_split_regenerates(&model->theta, stream, w, theta);
    return set_state(stream, theta, next);
}

double pc_normal_model_regeneration(const double *state, const double *next, void *user_data)
{
    (void)state, (void)user_data;
    return next[REGENERATED];
}

/* Weighting by the second term of W turns a chi-square with 1 degree of freedom into one with 3. */
static int set_weighted_state(const pc_normal_model *model, pc_stream *stream, double theta,
                              double *state)
{
    double z = pc_normal(stream);
    if (pc_uniform(stream) * (1 + model->delta * theta) > 1)
        z = copysign(sqrt(z * z + 2 * pc_exponential(stream)), z);
    state[THETA] = theta;
    state[ROOT] = sqrt(theta) * z;
    return 0;
}

static double mean_next_weight(const pc_normal_model *model, double w)
{
    return 1 + model->delta * pc_split_mean(&model->theta, w);
}

int pc_normal_model_weighted_start(void *bitgen, double *state, void *user_data)
{
    const pc_normal_model *model = user_data;
    pc_stream *stream = pc_stream_of(bitgen);
    int power = pc_uniform(stream) * (model->small[0] + model->small[1]) > model->small[0];
    state[REGENERATED] = 1;
    return set_weighted_state(model, stream, pc_split_draw_small(&model->theta, stream, power),
                              state);
}

/* Proof: docs/regeneration-proof.md#the-sampler-with-no-factory */
int pc_normal_model_weighted_step(void *bitgen, const double *state, double *next, void *user_data)
{
    const pc_normal_model *model = user_data;
    pc_stream *stream = pc_stream_of(bitgen);
    double w = squares(state), total = mean_next_weight(model, w);
    do {
        next[THETA] = pc_split_draw(&model->theta, stream, w, pc_uniform(stream) * total > 1);
        next[REGENERATED] = pc_split_regenerates(&model->theta, stream, w, next[THETA]);
    } while (next[REGENERATED] == 1);
    return next[REGENERATED] == 0 ? set_weighted_state(model, stream, next[THETA], next) : -1;
}

/* Above 1, and so refused, wherever R W + output <= W fails. */
double pc_normal_model_move(const double *state, void *user_data)
{
    const pc_normal_model *model = user_data;
    double w = squares(state), killed = mean_next_weight(model, w);
    if (w <= model->theta.limit)
        killed -= model->small[0] + model->small[1];
    return killed / (1 + model->delta * w - model->output);
}

double pc_normal_model_output(const double *state, void *user_data)
{
    const pc_normal_model *model = user_data;
    return model->output / (1 + model->delta * squares(state));
}
