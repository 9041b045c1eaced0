#include "gaussian/regression.h"

#include <string.h>

#include "gaussian/vectors.h"
#include "random/variates.h"

/* Leaves the variance in work[0], and then the precision of each response. */
static pc_parts log_density(const pc_variances *target, pc_place point, pc_stream *stream,
                            double *work)
{
    (void)stream;
    const pc_regression *model = (const pc_regression *)target;
    double variance = work[0] = exp(point.at[0]), *precision = work + 1;
    double squares = 0, log_det = 0;
    for (size_t k = 0; k < model->rank; k++) {
        precision[k] = 1 / (variance + model->singular[k] * model->singular[k]);
        squares += model->response[k] * model->response[k] * precision[k];
        log_det -= log(precision[k]);
    }
    return (pc_parts){-model->scale / variance - squares / 2, log_det / 2,
                      -model->power * point.at[0]};
}

/* Add a whole draw from the prior to beta, and take its part along the directions out of `seen`. */
static void add_unseen(const pc_regression *model, pc_stream *stream, double *z, double *seen,
                       double *beta)
{
    for (size_t i = 0; i < model->size; i++)
        z[i] = pc_normal(stream);
    for (size_t k = 0; k < model->rank; k++)
        seen[k] -= pc_inner(model->size, model->directions + k * model->size, z);
    if (model->root_is_diagonal)
        for (size_t i = 0; i < model->size; i++)
            beta[i] += model->root[i] * z[i];
    else
        pc_add_product(model->size, model->size, model->root, z, beta);
}

static void complete(const pc_variances *target, pc_place point, pc_stream *stream, double *work,
                     double *const *outputs, size_t draw)
{
    (void)point;
    const pc_regression *model = (const pc_regression *)target;
    double variance = outputs[1][draw] = work[0], *precision = work + 1;
    double *seen = precision + model->rank, *beta = outputs[0] + draw * model->size;
    for (size_t k = 0; k < model->rank; k++)
        seen[k] = model->singular[k] * precision[k] * model->response[k] +
                  sqrt(variance * precision[k]) * pc_normal(stream);
    memcpy(beta, model->mean, model->size * sizeof *beta);
    if (model->rank < model->size)
        add_unseen(model, stream, seen + model->rank, seen, beta);
    pc_add_product(model->size, model->rank, model->loadings, seen, beta);
}

void pc_regression_init(pc_regression *model)
{
    model->target = (pc_variances){log_density, complete, 1 + 2 * model->rank + model->size};
}
