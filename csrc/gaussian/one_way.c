#include "gaussian/one_way.h"

#include "random/variates.h"

/* What the density leaves in `work`, followed by two numbers for each class. */
enum { RATIO, TOTAL_WEIGHT, CENTRE, EXCESS, PER_CLASS };

static pc_parts log_density(const pc_variances *target, pc_place point, pc_stream *stream,
                            double *work)
{
    (void)stream;
    const pc_group_means *model = (const pc_group_means *)target;
    double ratio = exp(point.at[0]), *weights = work + PER_CLASS;
    double total = 0, centre = 0, log_det = 0, squares = 0;
    for (size_t c = 0; c < model->class_count; c++) {
        const pc_size_class *sized = &model->classes[c];
        weights[c] = 1 / (ratio + 1 / sized->size);
        total += sized->count * weights[c];
        centre += sized->count * weights[c] * (sized->mean - model->classes[0].mean);
        log_det -= sized->count * log(weights[c]);
    }
    centre = model->classes[0].mean + centre / total;
    for (size_t c = 0; c < model->class_count; c++) {
        const pc_size_class *sized = &model->classes[c];
        double distance = sized->mean - centre;
        squares += weights[c] * (sized->scatter + sized->count * distance * distance);
    }
    work[RATIO] = ratio;
    work[TOTAL_WEIGHT] = total;
    work[CENTRE] = centre;
    work[EXCESS] = model->between_scale / ratio + squares / 2;
    return (pc_parts){-model->shape * log1p(work[EXCESS] / model->scale),
                      (log_det + log(total)) / 2, -model->between_shape * point.at[0]};
}

static void complete(const pc_variances *target, pc_place point, pc_stream *stream, double *work,
                     double *const *outputs, size_t draw)
{
    (void)point;
    const pc_group_means *model = (const pc_group_means *)target;
    double within = (model->scale + work[EXCESS]) / pc_gamma(stream, model->shape);
    double mu = work[CENTRE] + sqrt(within / work[TOTAL_WEIGHT]) * pc_normal(stream);
    outputs[0][draw] = mu;
    outputs[1][draw] = work[RATIO] * within;
    outputs[2][draw] = within;

    double *trust = work + PER_CLASS, *sd = trust + model->class_count;
    for (size_t c = 0; c < model->class_count; c++) {
        trust[c] *= work[RATIO];
        sd[c] = sqrt(within * trust[c] / model->classes[c].size);
    }
    double *effects = outputs[3] + draw * model->group_count;
    for (size_t j = 0; j < model->group_count; j++) {
        int64_t c = model->class_of[j];
        effects[j] = mu + trust[c] * (model->means[j] - mu) + sd[c] * pc_normal(stream);
    }
}

void pc_one_way_init(pc_group_means *model)
{
    model->target = (pc_variances){log_density, complete, PER_CLASS + 2 * model->class_count};
}
