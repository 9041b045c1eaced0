#include "cells/rejection.h"

typedef struct {
    double u[PC_MAX_DIMENSION], position[PC_MAX_DIMENSION];
    double height; /* of the envelope, before it falls along infinite sides */
    double fall;
} proposal;

static const pc_cell *choose_cell(const pc_cell_envelope *envelope, pc_stream *stream)
{
    double share = pc_uniform(stream);
    int64_t index = envelope->guide[(int64_t)(share * (double)envelope->count)];
    while (envelope->cumulative[index] < share)
        index++;
    size_t stride = pc_cell_bytes(envelope->tape->dimension);
    return (const pc_cell *)(const void *)(envelope->cells + (size_t)index * stride);
}

/* An exponential variate taken modulo a length is a truncated one, and needs no logarithm. */
static double distance_from_top(double steepness, pc_stream *stream)
{
    if (steepness == 0)
        return 2 * pc_uniform(stream);
    double lengths = pc_exponential(stream) / (2 * steepness);
    return 2 * (lengths - (double)(int64_t)lengths);
}

static void propose(int d, const pc_cell *cell, pc_stream *stream, proposal *p)
{
    const double *slopes = pc_cell_slopes(cell, d);
    p->height = cell->top;
    p->fall = 0;
    for (int i = 0; i < d; i++) {
        pc_interval side = cell->box[i];
        if (pc_is_bounded(side)) {
            double distance = distance_from_top(fabs(slopes[i]), stream);
            p->height -= fabs(slopes[i]) * distance;
            p->u[i] = copysign(1, slopes[i]) * (1 - distance);
            p->position[i] = pc_clamp(pc_middle(side) + p->u[i] * pc_width(side) / 2, side);
        } else {
            double edge = pc_clamp(0, side), fall = pc_exponential(stream);
            p->fall += fall;
            p->u[i] = 0;
            p->position[i] = edge + copysign(fall / PC_TAIL_RATE, edge);
        }
    }
}

static pc_interval squeeze(int d, const pc_cell *cell, const double *u)
{
    const double *linear = pc_cell_terms(cell, d), *quadratic = linear + d;
    double value = 0;
    for (int i = 0; i < d; i++) {
        double row = linear[i];
        for (int j = 0; j <= i; j++)
            row += *quadratic++ * u[j];
        value += row * u[i];
    }
    return pc_meet(pc_plus(cell->rest, (pc_interval){value, value}), cell->range);
}

/* Returns 0 if the point is not this cell's to propose. */
static int locate(const pc_cell_envelope *envelope, const pc_cell *cell, const proposal *p,
                  double *point)
{
    int d = envelope->tape->dimension, inside = 1;
    if (cell->is_sheared) {
        pc_shear_apply(envelope->shear, d, p->position, point);
        for (int i = 0; i < d; i++)
            inside &= point[i] == pc_clamp(point[i], envelope->shear->region[i]);
    } else {
        for (int i = 0; i < d; i++) {
            point[i] = p->position[i];
            inside &= !envelope->tape->levels[i] || point[i] < cell->box[i].high;
        }
    }
    return inside;
}

/* Whether the level lies below the log density, decided by an enclosure that leaves no doubt. Each
 * is checked against the cell's bounds. See "The accept test" in docs/cells-proof.md. */
static pc_status is_below_density(pc_evaluator *evaluator, const double *point, const proposal *p,
                                  pc_interval bounds, double level, int *is_below)
{
    double error = PC_ROUNDING * (fabs(p->height) + p->fall);
    for (int effort = PC_IN_DOUBLES;; effort++) {
        pc_interval log_density;
        PC_TRY(pc_evaluate_density(evaluator, point, (pc_effort)effort, &log_density));
        log_density = pc_plus(log_density, (pc_interval){p->fall, p->fall});
        if (log_density.low > pc_lesser(p->height, bounds.high) + error ||
            log_density.high < bounds.low - error)
            return PC_BOUND_VIOLATED;
        *is_below = level < log_density.low;
        if (*is_below || level >= log_density.high)
            return PC_OK;
    }
}

pc_status pc_cell_draw(const pc_cell_envelope *envelope, pc_stream *stream, pc_evaluator *evaluator,
                       const pc_stop_flag *stop, pc_cell_costs *costs, double *point)
{
    int d = envelope->tape->dimension;
    while (!*stop) {
        const pc_cell *cell = choose_cell(envelope, stream);
        proposal p;
        propose(d, cell, stream, &p);
        costs->proposals++;
        double level = p.height - pc_exponential(stream);
        pc_interval bounds = squeeze(d, cell, p.u);
        if ((level > bounds.high && !envelope->audits) || !locate(envelope, cell, &p, point))
            continue;
        if (level < bounds.low && bounds.low <= bounds.high && !envelope->audits) /* else a cap is false */
            return PC_OK;

        int is_accepted;
        costs->evaluations++;
        PC_TRY(is_below_density(evaluator, point, &p, bounds, level, &is_accepted));
        if (is_accepted)
            return PC_OK;
    }
    return PC_STOPPED;
}
