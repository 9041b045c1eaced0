#include "bisection/cubes.h"

#include <stdlib.h>

static int log_density(void *u, void *result, void *self)
{
    pc_cube_walk *walk = self;
    *(double *)result = pc_cube_log_density(walk->cube, u, walk->values);
    return 0;
}

pc_status pc_cube_walk_open(pc_cube_walk *walk, const pc_cube *cube, pc_coupling coupling,
                            double sd, int side, const pc_interval *bounds)
{
    pc_target target = {cube->tape->dimension, side, 0, 1.0 / side, 1, bounds,
                        PC_FUNCTION(log_density, walk)};
    for (int i = 0; i < target.dimension; i++)
        target.cells *= side;
    *walk = (pc_cube_walk){.cube = cube, .coupling = coupling, .sd = sd, .target = target};
    walk->values = malloc((size_t)cube->tape->size * sizeof(double));
    return walk->values ? pc_path_set_open(&walk->set, &walk->target) : PC_NO_MEMORY;
}

void pc_cube_walk_close(pc_cube_walk *walk)
{
    pc_path_set_close(&walk->set);
    free(walk->values);
}

static void draw_update(const pc_cube_walk *walk, pc_stream *stream, pc_update *update)
{
    pc_update_draw(update, stream, walk->coupling, walk->target.dimension, walk->sd);
}

static pc_status start(void *self, const pc_past *past, uint64_t lookback)
{
    pc_cube_walks *all = self;
    (void)past, (void)lookback;
    for (int k = 0; k < all->count; k++)
        pc_path_set_fill(&all->walks[k].set);
    return PC_OK;
}

static pc_status step(void *self, const pc_past *past, uint64_t t)
{
    pc_cube_walks *all = self;
    pc_stream stream = pc_past_stream(past, t, 0);
    for (pc_cube_walk *walk = all->walks; walk < all->walks + all->count; walk++) {
        pc_update update;
        draw_update(walk, &stream, &update);
        PC_TRY(pc_path_set_step(&walk->set, &update, past->stop));
    }
    return PC_OK;
}

static pc_status single(void *self, const void **state)
{
    pc_cube_walks *all = self;
    double *next = all->state;
    for (pc_cube_walk *walk = all->walks; walk < all->walks + all->count; walk++) {
        const double *u = pc_path_set_single(&walk->set);
        if (!u)
            return PC_OK;
        memcpy(next, u, (size_t)walk->target.dimension * sizeof *u);
        next += walk->target.dimension;
    }
    *state = all->state;
    return PC_OK;
}

static pc_status follow(void *self, const pc_past *past, uint64_t t, void *state)
{
    pc_cube_walks *all = self;
    pc_stream stream = pc_past_stream(past, t, 0);
    double *u = state;
    for (pc_cube_walk *walk = all->walks; walk < all->walks + all->count; walk++) {
        pc_update update;
        draw_update(walk, &stream, &update);
        PC_TRY(pc_update_apply(&update, &walk->target, u));
        u += walk->target.dimension;
    }
    return PC_OK;
}

pc_coupler pc_cube_coupler(pc_cube_walks *walks)
{
    size_t size = 0;
    for (int k = 0; k < walks->count; k++)
        size += (size_t)walks->walks[k].target.dimension * sizeof(double);
    return (pc_coupler){.self = walks, .state_size = size, .start = start, .step = step,
                        .single = single, .follow = follow};
}
