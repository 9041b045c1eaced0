/* The coupled proposals have the walk's law, and the set of paths holds every path. */
#include "bisection/coalescence.h"
#include "check.h"

#define BINS 12
#define TRIALS 40000
#define CHI_SQUARE_LIMIT 49.0 /* 1e-6, on 11 degrees of freedom */
#define SD 0.3

static const pc_key key = {{11, 12}};
static const pc_stop_flag never = 0;

static double normal_cdf(double z) { return erfc(-z / sqrt(2)) / 2; }

typedef enum {
    PLAIN, SHIFTED, MULTISHIFT,                     /* right */
    UNSIGNED_JUMP, UNREFLECTED, SHIFTED_ONE_WIDTH, /* biased */
    FEW_LAYERS
} variant;

static pc_layers layers_of(variant kind, pc_stream *stream)
{
    pc_layer slice = pc_normal_slice(stream, SD), unsigned_slice = {fabs(slice.jump), slice.reach};
    if (kind == MULTISHIFT)
        return pc_multishift_layers(slice);
    double width = pc_bisection_width(kind == UNSIGNED_JUMP ? unsigned_slice : slice, 1);
    width = kind == FEW_LAYERS ? fmax(width, 1.0 / 16) : width;
    double spread = kind == SHIFTED ? 2 : kind == SHIFTED_ONE_WIDTH ? 1 : 0;
    pc_layers layers = pc_bisection_layers(slice, width, spread * width * pc_uniform(stream));
    if (kind == UNREFLECTED)
        layers.base[1] = layers.base[0];
    return layers;
}

static double misfit(variant kind, double x)
{
    pc_stream stream = pc_stream_at(key, kind, 0, 0);
    double counts[BINS] = {0}, expected = (double)TRIALS / BINS, total = 0;
    for (int i = 0; i < TRIALS; i++) {
        pc_layers layers = layers_of(kind, &stream);
        double jump = pc_image_of(&layers, pc_layer_of(&layers, x)) - x;
        counts[(int)(normal_cdf(jump / SD) * BINS * (1 - 1e-12))]++;
    }
    for (int k = 0; k < BINS; k++)
        total += (counts[k] - expected) * (counts[k] - expected) / expected;
    return total;
}

static void test_the_law_of_a_jump(void)
{
    const double starts[] = {-2.7, 0, 0.3, 0.5, 0.99, 5.3};
    for (variant kind = PLAIN; kind <= FEW_LAYERS; kind++) {
        double worst = 0;
        for (int k = 0; k < 6; k++)
            worst = fmax(worst, misfit(kind, starts[k]));
        CHECK((worst < CHI_SQUARE_LIMIT) == (kind <= MULTISHIFT));
    }
}

/* How often both coordinates of (0.3, 0.3) jump by less than SD / 2. */
static int count_short_jumps(pc_coupling coupling, int shares_height)
{
    pc_stream stream = pc_stream_at(key, 0, 1, 0);
    pc_target target = {.dimension = 2, .side = 1, .width = 1};
    int hits = 0;
    for (int i = 0; i < 4 * TRIALS; i++) {
        pc_update update;
        pc_update_draw(&update, &stream, coupling, 2, SD);
        double depth = 2 * pc_exponential(&stream), x[2] = {0.3, 0.3}, y[2];
        for (int axis = 0; shares_height && axis < 2; axis++) {
            double z = pc_normal(&stream);
            pc_layer slice = {SD * z, SD * sqrt(z * z + depth)};
            update.axis[axis] = pc_bisection_layers(slice, pc_bisection_width(slice, 1), 0);
        }
        pc_update_propose(&update, &target, x, y);
        hits += fabs(y[0] - x[0]) < SD / 2 && fabs(y[1] - x[1]) < SD / 2;
    }
    return hits;
}

static void test_axes_are_independent(void)
{
    double both = pow(2 * normal_cdf(0.5) - 1, 2), trials = 4 * TRIALS;
    CHECK_FREQUENCY(count_short_jumps(PC_BISECTION, 0), trials, both);
    CHECK_FREQUENCY(count_short_jumps(PC_MULTISHIFT, 0), trials, both);
    CHECK(fabs(count_short_jumps(PC_BISECTION, 1) - trials * both) > 5 * sqrt(trials * both));
}

/* A normal bump about 0.4, cut off outside the cube and wherever x[0] > 0.85. */
static double bump(double x) { return -8 * (x - 0.4) * (x - 0.4); }

static int bump_density(void *point, void *result, void *target)
{
    const double *x = point;
    double total = x[0] > 0.85 ? -INFINITY : 0;
    for (int i = 0; i < ((pc_target *)target)->dimension; i++)
        total += x[i] >= 0 && x[i] < 1 ? bump(x[i]) : -INFINITY;
    *(double *)result = total;
    return 0;
}

static void make_bump(pc_target *target, pc_interval *bounds, int dimension, int side)
{
    int cells = (int)lround(pow(side, dimension));
    *target = (pc_target){dimension, side, 0, 1.0 / side, cells, bounds,
                          PC_FUNCTION(bump_density, target), {0}};
    for (int cell = 0; cell < cells; cell++) {
        bounds[cell] = (pc_interval){-1e-9, 1e-9};
        for (int i = dimension - 1, rest = cell; i >= 0; i--, rest /= side) {
            int slot = rest % side;
            pc_interval on = {pc_grid_edge(target, slot), pc_grid_edge(target, slot + 1)};
            double least = fmin(bump(on.low), bump(on.high));
            bounds[cell].low += i == 0 && on.high > 0.85 ? -INFINITY : least;
            bounds[cell].high += i == 0 && on.low > 0.85 ? -INFINITY : bump(pc_clamp(0.4, on));
        }
    }
    bounds[cells] = (pc_interval){-INFINITY, -INFINITY};
}

#define PATHS 60

/* Follow many paths until the set is one point. Some start on the edges of cells. */
static void test_the_set_holds_every_path(pc_coupling coupling, int dimension, int side, int runs)
{
    pc_target target;
    pc_interval bounds[65];
    pc_path_set set;
    make_bump(&target, bounds, dimension, side);
    CHECK(pc_path_set_open(&set, &target) == PC_OK);
    pc_stream stream = pc_stream_at(key, coupling, 2, (uint64_t)dimension);
    for (int run = 0; run < runs; run++) {
        double paths[PATHS][3];
        for (int k = 0; k < PATHS; k++)
            for (int i = 0; i < dimension; i++) {
                double x = (i ? 1 : 0.85) * pc_uniform(&stream);
                paths[k][i] = k % 4 ? x : floor(x * side) / side;
            }
        pc_path_set_fill(&set);
        int holds = 1;
        for (int t = 0; t < 5000 && !pc_path_set_single(&set); t++) {
            pc_update update;
            pc_update_draw(&update, &stream, coupling, dimension, run % 2 ? 0.3 : 0.6);
            holds &= pc_path_set_step(&set, &update, &never) == PC_OK;
            for (int k = 0; k < PATHS; k++)
                holds &= pc_update_apply(&update, &target, paths[k]) == PC_OK &&
                         pc_path_set_holds(&set, paths[k]);
        }
        CHECK(holds && pc_path_set_single(&set));
    }
    pc_path_set_close(&set);
}

/* The bump, known only loosely until a move has to be settled. */
static int loose_density(void *point, void *result, void *exact)
{
    double value;
    bump_density(point, &value, exact);
    *(pc_interval *)result = (pc_interval){value - 0.05, value + 0.4};
    return 0;
}

static int settle_exactly(void *points, void *log_uniform, void *accepts, void *exact)
{
    pc_point **ends = points;
    double here, there;
    bump_density(ends[0]->x, &here, exact);
    bump_density(ends[1]->x, &there, exact);
    *(int *)accepts = *(double *)log_uniform + here < there;
    return 0;
}

static void test_loose_enclosures_change_no_path(void)
{
    pc_target exact;
    pc_interval bounds[9];
    pc_path_set set;
    make_bump(&exact, bounds, 1, 8);
    pc_target loose = exact;
    loose.log_density = PC_FUNCTION(loose_density, &exact);
    loose.settle = PC_FUNCTION(settle_exactly, &exact);
    CHECK(pc_path_set_open(&set, &loose) == PC_OK);
    pc_stream stream = pc_stream_at(key, 0, 4, 0);
    for (int run = 0; run < 300; run++) {
        double paths[PATHS];
        int holds = 1;
        for (int k = 0; k < PATHS; k++)
            paths[k] = 0.85 * pc_uniform(&stream);
        pc_path_set_fill(&set);
        for (int t = 0; t < 5000 && !pc_path_set_single(&set); t++) {
            pc_update update;
            pc_update_draw(&update, &stream, PC_BISECTION, 1, 0.3);
            holds &= pc_path_set_step(&set, &update, &never) == PC_OK;
            for (int k = 0; k < PATHS; k++) {
                double twin = paths[k];
                holds &= pc_update_apply(&update, &exact, &paths[k]) == PC_OK &&
                         pc_update_apply(&update, &loose, &twin) == PC_OK && twin == paths[k] &&
                         pc_path_set_holds(&set, &paths[k]);
            }
        }
        CHECK(holds && pc_path_set_single(&set));
    }
    pc_path_set_close(&set);
}

static pc_status run_until_single(pc_path_set *set, pc_stream *stream, const pc_stop_flag *stop)
{
    for (pc_path_set_fill(set); !pc_path_set_single(set);) {
        pc_update update;
        pc_update_draw(&update, stream, PC_BISECTION, 1, SD);
        PC_TRY(pc_path_set_step(set, &update, stop));
    }
    return PC_OK;
}

static void test_limits_and_false_bounds(void)
{
    pc_target target;
    pc_interval bounds[5];
    pc_path_set set;
    pc_stream stream = pc_stream_at(key, 0, 3, 0);
    make_bump(&target, bounds, 1, 4);
    CHECK(pc_path_set_open(&set, &target) == PC_OK);

    /* Very thin layers make live cells start again, but leave a single point as it is. */
    pc_update thin = {{pc_bisection_layers((pc_layer){0.01, 0.01}, PC_THINNEST_LAYER, 0)}, -9, 0};
    CHECK(run_until_single(&set, &stream, &never) == PC_OK);
    CHECK(pc_path_set_step(&set, &thin, &never) == PC_OK && pc_path_set_single(&set));
    pc_path_set_fill(&set);
    CHECK(pc_path_set_step(&set, &thin, &never) == PC_OK);
    CHECK(set.was_refilled && set.live_count == 4);

    const pc_stop_flag raised = 1;
    CHECK(run_until_single(&set, &stream, &raised) == PC_STOPPED);

    /* An upper bound from the cell's ends misses the mode, which hardly shows in the law. */
    bounds[1].high = bump(0.5);
    pc_status status = PC_OK;
    for (int run = 0; run < 50 && status == PC_OK; run++)
        status = run_until_single(&set, &stream, &never);
    CHECK(status == PC_BOUND_VIOLATED);
    pc_path_set_close(&set);
}

int main(void)
{
    test_the_law_of_a_jump();
    test_axes_are_independent();
    for (pc_coupling coupling = PC_BISECTION; coupling <= PC_MULTISHIFT; coupling++) {
        test_the_set_holds_every_path(coupling, 1, 16, 300);
        test_the_set_holds_every_path(coupling, 2, 8, 40);
        test_the_set_holds_every_path(coupling, 3, 2, 6);
    }
    test_loose_enclosures_change_no_path();
    test_limits_and_false_bounds();
    return finish("bisection");
}
