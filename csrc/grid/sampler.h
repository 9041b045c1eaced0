/* Exact draws of a regression's coefficients, by rejection from a mixture over pc_excess. */
#ifndef PC_GRID_SAMPLER_H
#define PC_GRID_SAMPLER_H

#include "glm/likelihood.h"
#include "grid/mixture.h"

typedef struct {
    pc_path path;
    const pc_likelihood *likelihood;
    pc_mixture mixture;
    const double *mode, *basis; /* the coefficients are mode + basis point */
    size_t grain;               /* draws that share a stream */
} pc_grid;

typedef struct {
    size_t finished;
    uint64_t proposals; /* of the finished draws */
} pc_grid_tally;

/* `start` is a multiple of the grain, and `beta` is size by dim. */
pc_status pc_grid_fill(const pc_grid *grid, pc_key key, uint64_t start, size_t size, double *beta,
                       const pc_stop_flag *stop, pc_grid_tally *tally);

#endif
