#include "cells/cube.h"

#define MOST_DEPTH 400

static double coordinate(const pc_cube *cube, int axis, double u)
{
    if (!cube->scale[axis])
        return cube->tape->levels[axis] * u;
    return cube->centre[axis] + cube->scale[axis] * (2 * u - 1) / sqrt(2 * u * (1 - u));
}

/* log dz/du. It grows with |z - centre|, at a rate below 3 / |z - centre|. */
static double log_stretch(const pc_cube *cube, int axis, double z)
{
    if (!cube->scale[axis])
        return log(cube->tape->levels[axis]);
    double t = fabs(z - cube->centre[axis]) / cube->scale[axis];
    return log(cube->scale[axis]) + (t < 1e100 ? 1.5 * log(2 + t * t) : 3 * log(t));
}

void pc_cube_point(const pc_cube *cube, const double *u, double *point)
{
    for (int i = 0; i < cube->tape->dimension; i++)
        point[i] = coordinate(cube, i, u[i]);
}

/* -inf if the point is outside the levels of a discrete coordinate. */
static double log_stretch_at(const pc_cube *cube, const double *point)
{
    double stretch = 0;
    for (int i = 0; i < cube->tape->dimension; i++) {
        double levels = cube->tape->levels[i];
        if (levels && !(point[i] >= 0 && point[i] < levels))
            return -INFINITY;
        stretch += log_stretch(cube, i, point[i]);
    }
    return stretch;
}

pc_status pc_cube_log_density(const pc_cube *cube, const double *u, pc_evaluator *evaluator,
                              pc_effort effort, pc_interval *log_density)
{
    double point[PC_MAX_DIMENSION];
    *log_density = (pc_interval){-INFINITY, -INFINITY};
    for (int i = 0; i < cube->tape->dimension; i++)
        if (!(u[i] > 0 && u[i] < 1))
            return PC_OK;
    pc_cube_point(cube, u, point);
    double stretch = log_stretch_at(cube, point);
    if (stretch > -INFINITY) {
        PC_TRY(pc_evaluate_density(evaluator, point, effort, log_density));
        *log_density = pc_plus(*log_density, (pc_interval){stretch, stretch});
    }
    return PC_OK;
}

static double least_log_density(const pc_cube *cube, const double *point, pc_estimate *nodes)
{
    int flags = pc_tape_evaluate(cube->tape, point, nodes);
    pc_interval log_density = pc_where_defined(pc_interval_of(nodes[cube->tape->output[0]]), flags);
    return log_density.low + log_stretch_at(cube, point);
}

/* At least the stretch plus slope * u - |slope| on a bounded side, where u runs from -1 to 1. The
 * two nearly cancel. In t, the stretch's curvature is above both -3/16 and -3/t^2, which limits how
 * far the sum rises above its chord. */
static double most_with_slope(const pc_cube *cube, int axis, pc_interval side, double slope)
{
    double centre = cube->centre[axis], scale = cube->scale[axis];
    double span = pc_width(side) / pc_greater(fabs(pc_clamp(centre, side) - centre), 4 * scale);
    double low = log_stretch(cube, axis, side.low) - (fabs(slope) + slope);
    double high = log_stretch(cube, axis, side.high) - (fabs(slope) - slope);
    return pc_greater(low, high) + 3 * span * span / 8;
}

/* The cell's bounds, with the stretch added. */
static pc_interval bounds_on(const pc_cube *cube, pc_workspace *work, pc_cell *cell)
{
    pc_cell_bound(work, NULL, cell);
    pc_interval bounds = cell->range;
    double tilted = cell->top;
    for (int i = 0; i < cube->tape->dimension && bounds.high < INFINITY; i++) {
        pc_interval side = cell->box[i];
        int may_tilt = pc_is_bounded(side) && cube->scale[i] && tilted > -INFINITY;
        double centre = cube->centre[i], least = log_stretch(cube, i, pc_clamp(centre, side));
        if (!pc_is_bounded(side)) {
            /* Further out than this, the tail falls faster than the stretch grows. */
            double edge = pc_clamp(0, side);
            side = pc_between(edge, pc_clamp(centre + copysign(3 / PC_TAIL_RATE, edge), side));
        }
        double most = pc_greater(log_stretch(cube, i, side.low), log_stretch(cube, i, side.high));
        bounds = pc_plus(bounds, (pc_interval){least - 1e-10, most + 1e-10});
        if (may_tilt) {
            double slope = pc_cell_slopes(cell, cube->tape->dimension)[i];
            most = pc_lesser(most_with_slope(cube, i, side, slope), most);
        }
        tilted += most + 1e-10 + PC_ROUNDING * fabs(tilted);
    }
    bounds.high = pc_lesser(tilted, bounds.high);
    return pc_outward(bounds);
}

typedef struct {
    const pc_cube *cube;
    pc_workspace *work;
    double enough, slack;
    int cuts;
} search;

static pc_interval narrow(search *s, pc_cell *cell, pc_interval bounds)
{
    if (bounds.high <= s->enough || s->cuts <= 0 || cell->axis < 0 || cell->depth >= MOST_DEPTH)
        return bounds;
    double point[PC_MAX_DIMENSION];
    for (int i = 0; i < s->cube->tape->dimension; i++)
        point[i] = pc_is_bounded(cell->box[i]) ? pc_middle(cell->box[i]) : pc_clamp(0, cell->box[i]);
    s->enough = pc_greater(least_log_density(s->cube, point, s->work->estimates) + s->slack, s->enough);
    if (bounds.high <= s->enough)
        return bounds;

    pc_any_cell upper;
    pc_cell *parts[2] = {cell, &upper.cell};
    pc_cell_cut(s->cube->tape, parts[0], parts[1]);
    s->cuts--;
    pc_interval of[2] = {bounds_on(s->cube, s->work, parts[0]), bounds_on(s->cube, s->work, parts[1])};
    int first = of[1].high > of[0].high;
    of[first] = narrow(s, parts[first], of[first]);
    of[!first] = narrow(s, parts[!first], of[!first]);
    return pc_meet(bounds, pc_hull(of[0], of[1]));
}

pc_interval pc_cube_bounds(const pc_cube *cube, pc_workspace *work, const pc_interval *box,
                           double enough, double slack, int cuts)
{
    pc_any_cell whole = {.room = {0}};
    int may_vanish = 0;
    for (int i = 0; i < cube->tape->dimension; i++) {
        pc_interval side = {coordinate(cube, i, box[i].low), coordinate(cube, i, box[i].high)};
        double levels = cube->tape->levels[i], error = PC_ROUNDING * fabs(cube->centre[i]);
        if (cube->scale[i])
            side = pc_outward(pc_plus(side, (pc_interval){-error, error}));
        may_vanish |= box[i].low <= 0 || box[i].high >= 1;
        if (levels) {
            may_vanish |= side.low < 0 || side.high >= levels;
            side = pc_meet((pc_interval){floor(side.low), floor(side.high) + 1},
                           (pc_interval){0, levels});
            if (side.low >= side.high)
                return (pc_interval){-INFINITY, -INFINITY};
        }
        whole.cell.box[i] = side;
    }
    search s = {cube, work, enough, slack, cuts};
    pc_interval bounds = narrow(&s, &whole.cell, bounds_on(cube, work, &whole.cell));
    return (pc_interval){may_vanish ? -INFINITY : bounds.low, bounds.high};
}
