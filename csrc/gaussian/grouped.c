#include "gaussian/grouped.h"

#include <string.h>

#include "gaussian/vectors.h"
#include "random/variates.h"

/* z has precision U' diag(pivots) U, for a unit upper triangle U, and U z has mean `upper`'s last
 * column. Rotations keep this accurate where forming cross-products would lose a vague prior. */
typedef struct {
    double *upper, *pivots, *row, *per_stratum;
} workspace;

static workspace lay_out(size_t size, double *work)
{
    double *pivots = work + size * (size + 1);
    return (workspace){work, pivots, pivots + size, pivots + 2 * size + 1};
}

/* Givens rotations without square roots (Gentleman). Returns the growth in the sum of squares. */
static double absorb(size_t size, workspace space, const double *source, double weight)
{
    double *row = memcpy(space.row, source, (size + 1) * sizeof *row);
    for (size_t i = 0; i < size; i++) {
        double lead = row[i], *upper = space.upper + i * (size + 1);
        if (lead == 0)
            continue;
        double pivot = space.pivots[i] + weight * lead * lead;
        double kept = space.pivots[i] / pivot, taken = weight * lead / pivot;
        space.pivots[i] = pivot;
        weight *= kept;
        for (size_t k = i + 1; k <= size; k++) {
            double entry = row[k];
            row[k] -= lead * upper[k];
            upper[k] = kept * upper[k] + taken * entry;
        }
    }
    return weight * row[size] * row[size];
}

static pc_parts log_density(const pc_variances *target, pc_place point, pc_stream *stream,
                            double *work)
{
    (void)stream;
    const pc_grouped *model = (const pc_grouped *)target;
    size_t size = model->size;
    workspace space = lay_out(size, work);
    double variance = exp(point.at[0]), sd = pc_scalar_prior_value(model->sd_prior, point.at[1]);
    memset(space.upper, 0, size * (size + 1) * sizeof *work);
    for (size_t i = 0; i < size; i++)
        space.pivots[i] = 1;

    const double *row = model->rows;
    double squares = 0, log_det = (double)size * point.at[0];
    for (size_t i = 0; i < model->within_rows; i++, row += size + 1)
        squares += absorb(size, space, row, 1 / variance);
    for (size_t c = 0; c < model->stratum_count; c++) {
        const pc_stratum *stratum = &model->strata[c];
        double total = variance + (stratum->size > 0 ? stratum->size * sd * sd : 0);
        log_det += stratum->count * log(total);
        for (size_t i = 0; i < (size_t)stratum->rows; i++, row += size + 1)
            squares += absorb(size, space, row, stratum->size / total);
    }
    for (size_t i = 0; i < size; i++)
        log_det += log(space.pivots[i]);
    double log_prior = pc_scalar_prior_log_density(model->sd_prior, point.at[1]);
    return (pc_parts){-model->scale / variance - squares / 2, log_det / 2,
                      log_prior - model->power * point.at[0]};
}

static void complete(const pc_variances *target, pc_place point, pc_stream *stream, double *work,
                     double *const *outputs, size_t draw)
{
    const pc_grouped *model = (const pc_grouped *)target;
    size_t size = model->size;
    workspace space = lay_out(size, work);
    double variance = outputs[1][draw] = exp(point.at[0]);
    double sd = outputs[2][draw] = pc_scalar_prior_value(model->sd_prior, point.at[1]);

    double *z = space.row, *beta = outputs[0] + draw * size;
    for (size_t i = size; i-- > 0;) {
        const double *upper = space.upper + i * (size + 1);
        z[i] = upper[size] + pc_normal(stream) / sqrt(space.pivots[i]) -
               pc_inner(size - 1 - i, upper + i + 1, z + i + 1);
    }
    memcpy(beta, model->mean, size * sizeof *beta);
    pc_add_product(size, size, model->root, z, beta);

    double *trust = space.per_stratum, *spread = trust + model->stratum_count;
    for (size_t c = 0; c < model->stratum_count; c++) {
        double between = model->strata[c].size * sd * sd;
        trust[c] = between / (variance + between);
        spread[c] = sd * sqrt(variance / (variance + between));
    }
    double *effects = outputs[3] + draw * model->group_count;
    for (size_t j = 0; j < model->group_count; j++) {
        const double *means = model->group_means + j * (size + 1);
        int64_t c = model->stratum_of[j];
        effects[j] = trust[c] * (means[size] - pc_inner(size, means, z)) +
                     spread[c] * pc_normal(stream);
    }
}

void pc_grouped_init(pc_grouped *model)
{
    size_t size = model->size;
    model->target =
        (pc_variances){log_density, complete, size * (size + 3) + 1 + 2 * model->stratum_count};
}
