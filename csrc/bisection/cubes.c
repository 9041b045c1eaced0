#include "bisection/cubes.h"

#define LOOSE 0x1p-6       /* an enclosure wider than this would keep cells alive */
#define LOOSE_SHARE 0x1p-20 /* ... and than this share of its size */

static int is_loose(pc_interval x)
{
    return x.low != x.high && !(pc_width(x) <= LOOSE + LOOSE_SHARE * fabs(pc_clamp(0, x)));
}

static int is_faint(pc_interval x) { return x.low == -INFINITY && x.high < PC_LOG_OF_FAINT; }

static int enclose(pc_cube_walk *walk, const double *u, int effort, pc_interval *result)
{
    walk->failure = pc_cube_log_density(walk->cube, u, walk->evaluator, (pc_effort)effort, result);
    return walk->failure != PC_OK;
}

static int log_density(void *u, void *enclosure, void *walk)
{
    pc_interval *result = enclosure;
    for (int effort = PC_IN_DOUBLES;; effort++) {
        if (enclose(walk, u, effort, result))
            return 1;
        if (!is_loose(*result))
            return 0;
        if (effort == PC_ANCHORED && result->high < PC_LOG_OF_FAINT) {
            result->low = -INFINITY;
            return 0;
        }
    }
}

/* No state moves between two faint points. The rule is symmetric, so it keeps detailed balance. */
static int settle(void *points, void *log_uniform, void *answer, void *walk)
{
    const pc_point *const *ends = points;
    double step = *(double *)log_uniform;
    int *accepts = answer;
    *accepts = 0;
    if (is_faint(ends[0]->log_density) && is_faint(ends[1]->log_density))
        return 0;
    for (int effort = PC_ANCHORED;; effort++) {
        pc_interval here, there;
        if (enclose(walk, ends[0]->x, effort, &here) || enclose(walk, ends[1]->x, effort, &there))
            return 1;
        *accepts = step + here.high < there.low;
        if (*accepts || step + here.low >= there.high)
            return 0;
    }
}

pc_status pc_cube_walk_open(pc_cube_walk *walk, const pc_cube *cube, pc_evaluator *evaluator,
                            pc_coupling coupling, double sd, int side, const pc_interval *bounds)
{
    pc_target target = {cube->tape->dimension, side, 0, 1.0 / side, 1, bounds,
                        PC_FUNCTION(log_density, walk), PC_FUNCTION(settle, walk)};
    for (int i = 0; i < target.dimension; i++)
        target.cells *= side;
    *walk = (pc_cube_walk){
        .cube = cube, .coupling = coupling, .sd = sd, .target = target, .evaluator = evaluator};
    return pc_path_set_open(&walk->set, &walk->target);
}

void pc_cube_walk_close(pc_cube_walk *walk) { pc_path_set_close(&walk->set); }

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
