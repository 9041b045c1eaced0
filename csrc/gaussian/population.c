#include "gaussian/population.h"

#include <string.h>

#include "gaussian/vectors.h"
#include "random/variates.h"

static pc_parts log_density(const pc_variances *target, pc_place point, pc_stream *stream,
                            double *work)
{
    const pc_variances *regression = ((const pc_population *)target)->regression;
    return regression->log_density(regression, point, stream, work);
}

/* root root' += vector vector', by rotations. */
static void add_outer_product(size_t size, double *root, double *vector)
{
    for (size_t k = 0; k < size; k++) {
        double length = hypot(root[k * size + k], vector[k]);
        double cosine = root[k * size + k] / length, sine = vector[k] / length;
        for (size_t i = k; i < size; i++) {
            double entry = root[i * size + k];
            root[i * size + k] = cosine * entry + sine * vector[i];
            vector[i] = cosine * vector[i] - sine * entry;
        }
    }
}

/* root <- root T^-1, for a lower triangle T with T'T ~ Wishart(df, I) (Bartlett). */
static void divide_by_wishart_root(size_t size, double df, pc_stream *stream, double *root,
                                   double *column)
{
    for (size_t k = size; k-- > 0;) {
        double diagonal = sqrt(2 * pc_gamma(stream, (df - (double)(size - 1 - k)) / 2));
        for (size_t i = k + 1; i < size; i++)
            column[i] = pc_normal(stream);
        for (size_t i = k; i < size; i++) {
            double *row = root + i * size;
            row[k] = (row[k] - pc_inner(i - k, row + k + 1, column + k + 1)) / diagonal;
        }
    }
}

static void complete(const pc_variances *target, pc_place point, pc_stream *stream, double *work,
                     double *const *outputs, size_t draw)
{
    const pc_population *model = (const pc_population *)target;
    size_t size = model->size;
    double latent, *mean = outputs[0] + draw * size, *covariance = outputs[1] + draw * size * size;
    model->regression->complete(model->regression, point, stream, work,
                                (double *[]){mean, &latent}, 0);

    double *root = work + model->regression->work_size, *vector = root + size * size;
    memcpy(root, model->root, size * size * sizeof *root);
    for (size_t i = 0; i < size; i++)
        vector[i] = sqrt(model->count) * (mean[i] - model->average[i]);
    add_outer_product(size, root, vector);
    divide_by_wishart_root(size, model->df, stream, root, vector);
    for (size_t i = 0; i < size; i++)
        for (size_t k = 0; k <= i; k++)
            covariance[i * size + k] = covariance[k * size + i] =
                pc_inner(k + 1, root + i * size, root + k * size);
}

void pc_population_init(pc_population *model)
{
    size_t work_size = model->regression->work_size + model->size * (model->size + 1);
    model->target = (pc_variances){log_density, complete, work_size};
}
