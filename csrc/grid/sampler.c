#include "grid/sampler.h"

#include <stdlib.h>

#include "random/variates.h"

#define BATCH 8 /* proposals that share a pass over the data */

static void to_coefficients(const pc_grid *grid, const double *point, double *beta)
{
    size_t dim = grid->mixture.dim;
    for (size_t i = 0; i < dim; i++) {
        double sum = 0;
        for (size_t a = 0; a < dim; a++)
            sum += grid->basis[i * dim + a] * point[a];
        beta[i] = grid->mode[i] + sum;
    }
}

/* Draw from one stream until `end` draws are finished. */
static pc_status fill_grain(const pc_grid *grid, pc_stream stream, size_t end, double *points,
                            double *beta, const pc_stop_flag *stop, pc_grid_tally *tally)
{
    size_t dim = grid->mixture.dim;
    uint64_t proposals = tally->proposals;
    while (!*stop) {
        double planes[BATCH], values[BATCH];
        for (size_t n = 0; n < BATCH; n++)
            planes[n] = pc_mixture_propose(&grid->mixture, &stream, points + n * dim).plane;
        PC_TRY(pc_excess(grid->path, grid->likelihood, points, BATCH, values, stop));
        for (size_t n = 0; n < BATCH; n++) {
            PC_TRY(pc_check_plane(values[n], 0, planes[n]));
            proposals++;
            /* Proof: docs/grid.md#how-it-works */
            if (pc_exponential(&stream) <= values[n] - planes[n])
                continue;
            to_coefficients(grid, points + n * dim, beta + tally->finished * dim);
            tally->proposals = proposals;
            if (++tally->finished == end)
                return PC_OK;
        }
    }
    return PC_STOPPED;
}

pc_status pc_grid_fill(const pc_grid *grid, pc_key key, uint64_t start, size_t size, double *beta,
                       const pc_stop_flag *stop, pc_grid_tally *tally)
{
    *tally = (pc_grid_tally){0, 0};
    double *points = malloc(BATCH * grid->mixture.dim * sizeof *points);
    pc_status status = points ? PC_OK : PC_NO_MEMORY;
    for (size_t first = 0; first < size && status == PC_OK; first += grid->grain) {
        size_t end = size - first < grid->grain ? size : first + grid->grain;
        status = fill_grain(grid, pc_stream_at(key, start + first, 0, 0), end, points, beta, stop,
                            tally);
    }
    free(points);
    return status;
}
