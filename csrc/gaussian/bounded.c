#include "gaussian/bounded.h"

#include <string.h>

#include "gaussian/vectors.h"
#include "random/variates.h"

/* Leaves the proposed beta in `work`. */
static pc_parts log_density(const pc_variances *target, pc_place point, pc_stream *stream,
                            double *work)
{
    const pc_bounded *model = (const pc_bounded *)target;
    size_t size = model->size;
    const pc_majorant_term *terms = model->terms + point.label * size;
    const double *axes = model->axes + point.label * size * size;
    double variance = exp(point.at[0]), *beta = work, *y = work + size;
    double log_weight = -model->power * point.at[0] - model->scale / variance;
    for (size_t j = 0; j < size; j++) {
        double room = 1 - variance * terms[j].bend, spread = variance / room;
        y[j] = terms[j].tilt * spread + sqrt(spread) * pc_normal(stream);
        log_weight += terms[j].height + (terms[j].tilt * terms[j].tilt * spread - log(room)) / 2;
    }
    for (size_t j = 0; j < size; j++) {
        double d = pc_inner(size, axes + j * size, y);
        beta[j] = model->estimate[j] + d;
        double shortfall = terms[j].height + d * (terms[j].slope + terms[j].curvature * d / 2) -
                           pc_scalar_prior_log_pdf(&model->priors[j], beta[j]);
        if (shortfall < 0) /* no envelope holds this, so the caller reports it */
            return (pc_parts){0, 0, INFINITY};
        log_weight -= shortfall;
    }
    return (pc_parts){0, 0, log_weight};
}

static void complete(const pc_variances *target, pc_place point, pc_stream *stream, double *work,
                     double *const *outputs, size_t draw)
{
    (void)stream;
    size_t size = ((const pc_bounded *)target)->size;
    memcpy(outputs[0] + draw * size, work, size * sizeof *work);
    outputs[1][draw] = exp(point.at[0]);
}

void pc_bounded_init(pc_bounded *model)
{
    model->target = (pc_variances){log_density, complete, 2 * model->size};
}
