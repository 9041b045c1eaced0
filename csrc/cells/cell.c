#include "cells/cell.h"

#include <string.h>

#include "cells/plane.h"

#define TAIL_GROWTH 3
#define WIDE_RATIO 64
#define NEAR_ZERO 0x1p-12
#define LOG_OF_NOTHING -1e290 /* what is left of -inf after outward rounding */
#define ROUND_ROBIN 16 /* of every so many cuts by blame, one goes by turn, lest an axis starve */

static int is_short_of_tail(pc_interval side)
{
    return (side.high == INFINITY && side.low < PC_TAIL_START) ||
           (side.low == -INFINITY && side.high > -PC_TAIL_START);
}

/* A side that spans many orders of magnitude is cut on a logarithmic scale. */
static double middle_of(double near, double far)
{
    if (near == 0)
        return far * (fabs(far) < NEAR_ZERO ? pc_greater(sqrt(fabs(far)), 1e-20) : 0.5);
    return far / near > WIDE_RATIO ? near * sqrt(far / near) : near / 2 + far / 2;
}

static double cut_point(pc_interval side, double levels)
{
    if (levels)
        return floor(middle_of(side.low + 1, side.high + 1) - 1);
    if (is_short_of_tail(side))
        return side.high == INFINITY ? PC_TAIL_START : -PC_TAIL_START;
    if (!pc_is_bounded(side))
        return TAIL_GROWTH * pc_clamp(0, side);
    if (side.low < 0 && side.high > 0)
        return pc_middle(side);
    return side.low >= 0 ? middle_of(side.low, side.high) : middle_of(side.high, side.low);
}

/* A cell stays wide enough for rounding not to distort a draw from it. */
static int can_cut(pc_interval side, double levels)
{
    double cut = cut_point(side, levels);
    return pc_lesser(cut - side.low, side.high - cut) > 0x1p-48 * fabs(cut) + 1e-200 &&
           fabs(cut) < 1e200;
}

void pc_cell_cut(const pc_tape *tape, pc_cell *cell, pc_cell *upper)
{
    int axis = cell->axis;
    cell->depth++;
    memcpy(upper, cell, pc_cell_bytes(tape->dimension));
    cell->box[axis].high = upper->box[axis].low = cut_point(cell->box[axis], tape->levels[axis]);
}

/* Returns 0 if the form is too rough to say which axis matters. */
static int score_by_form(int d, const pc_taylor *form, double *scores)
{
    const double *quadratic = form->term + d;
    double total = 0;
    memcpy(scores, form->term + pc_term_count(d), (size_t)d * sizeof(double));
    for (int i = 0; i < d; i++) {
        total += scores[i];
        for (int j = 0; j <= i; j++) {
            double size = fabs(*quadratic++) / 2;
            scores[i] += size, scores[j] += size;
        }
    }
    return total < INFINITY && pc_width(form->rest) < INFINITY;
}

static int choose_axis(pc_workspace *work, const pc_taylor *form, const pc_cell *cell,
                       int form_is_useful)
{
    int d = work->tape->dimension, best = -1;
    double scores[PC_MAX_DIMENSION];
    if (!score_by_form(d, form, scores) || !(form_is_useful || cell->is_sheared)) {
        for (int i = 0; i < d; i++)
            scores[i] = -((i + cell->depth) % d);
        if (!cell->is_sheared && (cell->depth + 1) % ROUND_ROBIN)
            pc_blame_axes(work, cell->box, scores);
        else if (!cell->is_sheared)
            scores[cell->depth / ROUND_ROBIN % d] = 1;
    }
    for (int k = 0; k < d; k++) {
        int i = (k + cell->depth) % d;
        if (can_cut(cell->box[i], work->tape->levels[i]))
            best = best < 0 || scores[i] > scores[best] ? i : best;
        else if (cell->may_floor && !work->tape->levels[i])
            return -1; /* the data are fitted to within rounding, and no other cut will help */
    }
    return best;
}

void pc_cell_bound(pc_workspace *work, const pc_shear *shear, pc_cell *cell)
{
    int d = work->tape->dimension, is_bounded = 1;
    double log_volume = 0;
    cell->may_floor = 0;
    for (int i = 0; i < d; i++) {
        if (is_short_of_tail(cell->box[i])) {
            cell->log_mass = cell->top = cell->range.high = INFINITY;
            cell->log_least_mass = cell->range.low = -INFINITY;
            cell->axis = (int16_t)i;
            return;
        }
        is_bounded &= pc_is_bounded(cell->box[i]);
        log_volume += log(pc_is_bounded(cell->box[i]) ? pc_width(cell->box[i]) : 1 / PC_TAIL_RATE);
    }

    const pc_taylor *form = pc_enclose(work, cell->is_sheared ? shear : NULL, cell->box);
    cell->range = form->range;
    cell->log_mass = cell->log_least_mass = cell->top = -INFINITY;
    cell->axis = -1;
    if (form->range.high < LOG_OF_NOTHING)
        return;
    cell->may_floor = (work->flags & PC_MAY_FLOOR) != 0;
    cell->rest = pc_outward(pc_plus(form->rest, (pc_interval){form->centre, form->centre}));
    memcpy(pc_cell_terms(cell, d), form->term, (size_t)pc_term_count(d) * sizeof(double));

    pc_plane flat = {.top = form->range.high}, tilted = pc_plane_above(d, form);
    int tilt_helps = pc_plane_log_mean(d, &tilted) < flat.top;
    const pc_plane *plane = tilt_helps ? &tilted : &flat;
    cell->top = plane->top;
    cell->log_mass = log_volume + pc_plane_log_mean(d, plane);
    memcpy(pc_cell_slopes(cell, d), plane->slope, (size_t)d * sizeof(double));
    cell->range.high = pc_lesser(tilted.top, flat.top);

    int has_squeeze = is_bounded && !(work->flags & PC_MAY_VANISH);
    if (has_squeeze) {
        /* Jensen's inequality, under the envelope's law. */
        double by_form = cell->log_mass - pc_plane_mean_gap(d, plane, form);
        cell->log_least_mass = pc_greater(by_form, log_volume + form->range.low);
    } else {
        cell->range.low = cell->rest.low = -INFINITY;
    }
    int form_is_useful = has_squeeze && (tilt_helps || pc_width(form->rest) < 1);
    cell->axis = (int16_t)choose_axis(work, form, cell, form_is_useful);
}
