/* The coupled update, coalescence detection, and dominated CFTP, on cheap densities. */
#include <stdlib.h>

#include "bisection/dominated.h"
#include "cftp/engine.h"
#include "measure.h"

static const pc_key key = {{1, 2}};
static const pc_stop_flag never = 0;
static const char *const names[] = {[PC_BISECTION] = "bisection", [PC_MULTISHIFT] = "multishift"};

static double bump(double x) { return -8 * (x - 0.5) * (x - 0.5); }

static int bump_density(void *point, void *result, void *target)
{
    const double *x = point;
    double total = 0;
    for (int i = 0; i < ((pc_target *)target)->dimension; i++)
        total += x[i] >= 0 && x[i] < 1 ? bump(x[i]) : -INFINITY;
    *(double *)result = total;
    return 0;
}

static void bound_bump(const pc_target *target, pc_interval *bounds)
{
    for (int cell = 0; cell < target->cells; cell++) {
        bounds[cell] = (pc_interval){-1e-9, 1e-9};
        for (int i = 0, rest = cell; i < target->dimension; i++, rest /= target->side) {
            int slot = rest % target->side;
            pc_interval on = {pc_grid_edge(target, slot), pc_grid_edge(target, slot + 1)};
            bounds[cell].low += fmin(bump(on.low), bump(on.high));
            bounds[cell].high += bump(pc_clamp(0.5, on));
        }
    }
    bounds[target->cells] = (pc_interval){-INFINITY, -INFINITY};
}

static void require(pc_status status)
{
    if (status != PC_OK)
        exit(EXIT_FAILURE);
}

static void measure_walk(pc_coupling coupling, int d, int side, int cells)
{
    pc_interval bounds[65];
    pc_target target = {d, side, 0, 1.0 / side, cells, bounds,
                        PC_FUNCTION(bump_density, &target), {0}};
    bound_bump(&target, bounds);
    pc_path_set set;
    require(pc_path_set_open(&set, &target));
    pc_stream stream = pc_stream_at(key, 0, 0, 0);
    pc_update update;
    double x[3] = {0.5, 0.5, 0.5};
    const char *name = names[coupling];
    char label[80];

    snprintf(label, sizeof label, "%s, %d-D: draw an update, move one state", name, d);
    MEASURE(label, 1, {
        pc_update_draw(&update, &stream, coupling, d, 0.6);
        require(pc_update_apply(&update, &target, x));
    });
    snprintf(label, sizeof label, "%s, %d-D: a step of %d live cells, a cell", name, d, cells);
    MEASURE(label, cells, {
        pc_path_set_fill(&set);
        pc_update_draw(&update, &stream, coupling, d, 0.6);
        require(pc_path_set_step(&set, &update, &never));
    });
    snprintf(label, sizeof label, "%s, %d-D: from %d live cells to one point", name, d, cells);
    MEASURE(label, 1, for (pc_path_set_fill(&set); !pc_path_set_single(&set);) {
        pc_update_draw(&update, &stream, coupling, d, 0.6);
        require(pc_path_set_step(&set, &update, &never));
    });
    sink += x[0];
    pc_path_set_close(&set);
}

static int normal_density(void *x, void *result, void *unused)
{
    (void)unused;
    *(double *)result = -*(double *)x * *(double *)x / 2;
    return 0;
}

static void measure_dominated(pc_coupling coupling)
{
    pc_dominated chain;
    pc_tailed_density normal = {PC_FUNCTION(normal_density, NULL), {-1, 1}, 1, 0};
    require(pc_dominated_open(&chain, normal, coupling, 3, 4));
    pc_coupler coupler = pc_dominated_coupler(&chain);
    pc_cftp_plan plan = {PC_FROM_THE_PAST, 32, 1 << 20, {NULL, NULL}, sizeof(double)};
    pc_past past = {key, 0, &never};
    double x;
    int64_t lookback;
    pc_cftp_tally tally;
    char label[80];
    snprintf(label, sizeof label, "%s, dominated: a draw of N(0, 1)", names[coupling]);
    MEASURE(label, 1, {
        require(pc_cftp_sample(&coupler, &plan, past, 1, &x, &lookback, &tally));
        past.draw++;
        sink += x;
    });
    pc_dominated_close(&chain);
}

int main(void)
{
    for (pc_coupling coupling = PC_BISECTION; coupling <= PC_MULTISHIFT; coupling++) {
        measure_walk(coupling, 1, 8, 8);
        measure_walk(coupling, 2, 4, 16);
        measure_walk(coupling, 3, 2, 8);
        measure_dominated(coupling);
    }
    return 0;
}
