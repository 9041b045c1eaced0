#include "cells/enclose.h"

#include <stdlib.h>
#include <string.h>

#define SPARE_FORMS 2

void pc_shear_apply(const pc_shear *shear, int d, const double *position, double *point)
{
    for (int i = 0; i < d; i++) {
        double step = 0;
        for (int j = 0; j < d; j++)
            step += shear->matrix[i][j] * position[j];
        point[i] = shear->origin[i] + step;
    }
}

pc_status pc_workspace_open(pc_workspace *work, const pc_tape *tape)
{
    size_t nodes = (size_t)tape->size + SPARE_FORMS, stride = pc_taylor_bytes(tape->dimension);
    *work = (pc_workspace){.tape = tape,
                           .estimates = malloc(nodes * sizeof *work->estimates),
                           .blame = malloc(nodes * sizeof *work->blame),
                           .forms = malloc(nodes * stride),
                           .stride = stride};
    return work->estimates && work->blame && work->forms ? PC_OK : PC_NO_MEMORY;
}

void pc_workspace_close(pc_workspace *work)
{
    free(work->estimates);
    free(work->blame);
    free(work->forms);
    *work = (pc_workspace){0};
}

/* The whole part of a position is centre + v * width / 2, for a v in [-1, 1] that is within
 * 1 / width of u. Forms are polynomials in v until `account_for_steps`. */
static void enclose_count(pc_workspace *work, int axis, pc_interval side, pc_taylor *out)
{
    int d = work->tape->dimension;
    pc_interval levels = {side.low, side.high == PC_ENDLESS ? INFINITY : side.high - 1};
    if (levels.high == INFINITY)
        work->flags |= PC_MAY_FLOOR;
    if (levels.high == INFINITY || levels.high == levels.low) {
        pc_taylor_interval(d, levels, out);
        return;
    }
    double slopes[PC_MAX_DIMENSION] = {0};
    slopes[axis] = pc_width(side) / 2;
    pc_taylor_affine(d, pc_middle(levels), slopes, levels, out);
}

/* On the cube, |v_i v_j - u_i u_j| <= |v_i - u_i| + |v_j - u_j|. */
static void account_for_steps(const pc_tape *tape, const pc_interval *box, pc_taylor *form)
{
    int d = tape->dimension;
    for (int i = 0; i < d; i++) {
        if (!tape->levels[i])
            continue;
        double size = fabs(form->term[i]);
        for (int j = 0; j < d; j++) {
            int row = i > j ? i : j, column = i + j - row;
            size += (i == j ? 2 : 1) * fabs(form->term[d + row * (row + 1) / 2 + column]);
        }
        double error = pc_round_up(size / pc_width(box[i]));
        form->rest = pc_outward(pc_plus(form->rest, (pc_interval){-error, error}));
        form->term[pc_term_count(d) + i] += 2 * error;
    }
}

static void enclose_coordinate(int d, int is_edge, int axis, pc_interval side, pc_taylor *out)
{
    if (pc_is_bounded(side)) {
        double slopes[PC_MAX_DIMENSION] = {0};
        slopes[axis] = pc_width(side) / 2;
        pc_taylor_affine(d, pc_middle(side), slopes, side, out);
    } else {
        double edge = pc_clamp(0, side);
        pc_taylor_interval(d, is_edge ? (pc_interval){edge, edge} : side, out);
    }
}

static void enclose_sheared(pc_workspace *work, const pc_shear *shear, const pc_interval *box,
                            int axis, pc_taylor *out)
{
    int d = work->tape->dimension;
    double slopes[PC_MAX_DIMENSION], centre = shear->origin[axis], size = fabs(centre), reach = 0;
    for (int j = 0; j < d; j++) {
        slopes[j] = shear->matrix[axis][j] * pc_width(box[j]) / 2;
        centre += shear->matrix[axis][j] * pc_middle(box[j]);
        size += fabs(shear->matrix[axis][j]) * pc_magnitude(box[j]);
        reach += fabs(slopes[j]);
    }
    double error = PC_ROUNDING * size;
    pc_interval whole = {centre - reach - error, centre + reach + error};
    pc_interval inside = pc_meet(whole, shear->region[axis]);
    if (inside.low > whole.low || inside.high < whole.high)
        work->flags |= inside.low > inside.high ? PC_VANISHES : PC_MAY_VANISH;
    pc_taylor_affine(d, centre, slopes, inside, out);
    out->rest = pc_plus(out->rest, (pc_interval){-error, error});
    out->range = inside;
}

static void add_pair(int d, const pc_taylor *a, double weight, const pc_taylor *b, pc_taylor *out)
{
    pc_taylor_sum sum = pc_taylor_sum_begin(d, 0, out);
    pc_taylor_sum_add(&sum, 1, a);
    pc_taylor_sum_add(&sum, weight, b);
    pc_taylor_sum_end(&sum);
}

/* The polynomial is that of a + softplus(b - a), with a the larger. The range is by monotonicity. */
static void enclose_logaddexp(pc_workspace *work, const pc_taylor *a, const pc_taylor *b,
                              pc_taylor *out)
{
    int d = work->tape->dimension;
    if (a->range.low < b->range.low) {
        enclose_logaddexp(work, b, a, out);
        return;
    }
    pc_taylor *difference = pc_form_of(work, work->tape->size);
    pc_taylor *softplus = pc_form_of(work, work->tape->size + 1);
    add_pair(d, b, -1, a, difference);
    pc_taylor_apply(d, PC_OP_SOFTPLUS, 0, difference, softplus);
    add_pair(d, a, 1, softplus, out);
    out->range = pc_meet(out->range, pc_logaddexp_range(a->range, b->range));
    pc_taylor_simplify(d, out);
}

static void enclose_capped(pc_workspace *work, const pc_taylor *a, pc_interval cap, pc_taylor *out)
{
    memcpy(out, a, work->stride);
    if (pc_breaks_cap(a->range, cap))
        work->flags |= PC_CAP_FAILS;
    if (a->range.low <= cap.high)
        out->range.high = pc_lesser(a->range.high, cap.high);
    pc_taylor_simplify(work->tape->dimension, out);
}

static void enclose_operation(pc_workspace *work, int node, pc_taylor *out)
{
    const pc_tape *tape = work->tape;
    int d = tape->dimension;
    const int32_t *operand = tape->operand + tape->start[node];
    pc_operation operation = (pc_operation)tape->operation[node];
    const pc_taylor *a = pc_form_of(work, operand[0]);
    switch (operation) {
    case PC_OP_MULTIPLY:
        pc_taylor_multiply(d, a, pc_form_of(work, operand[1]), out);
        break;
    case PC_OP_LOGADDEXP:
        enclose_logaddexp(work, a, pc_form_of(work, operand[1]), out);
        break;
    case PC_OP_CAPPED:
        enclose_capped(work, a, pc_form_of(work, operand[1])->range, out);
        break;
    case PC_OP_CHOOSE:
        if (a->range.low >= 0 || a->range.high < 0)
            memcpy(out, pc_form_of(work, operand[a->range.low >= 0 ? 1 : 2]), work->stride);
        else
            pc_taylor_either(d, pc_form_of(work, operand[1]), pc_form_of(work, operand[2]), out);
        break;
    default:
        if (operation == PC_OP_FLOORED && a->range.low < tape->constant[node])
            work->flags |= PC_MAY_FLOOR;
        work->flags |= pc_domain_flags(a->range, pc_function_domain(operation));
        if (!(work->flags & PC_VANISHES))
            pc_taylor_apply(d, operation, tape->constant[node], a, out);
    }
}

const pc_taylor *pc_enclose(pc_workspace *work, const pc_shear *shear, const pc_interval *box)
{
    const pc_tape *tape = work->tape;
    pc_taylor *result = pc_form_of(work, tape->output[0]);
    work->flags = 0;
    for (int node = 0; node < tape->size && !(work->flags & PC_VANISHES); node++) {
        pc_taylor *out = pc_form_of(work, node);
        int operation = tape->operation[node];
        if (operation == PC_OP_INPUT || operation == PC_OP_EDGE) {
            int axis = (int)tape->constant[node];
            if (shear)
                enclose_sheared(work, shear, box, axis, out);
            else if (tape->levels[axis])
                enclose_count(work, axis, box[axis], out);
            else
                enclose_coordinate(tape->dimension, operation == PC_OP_EDGE, axis, box[axis], out);
        } else if (operation == PC_OP_LINEAR) {
            pc_taylor_sum sum = pc_taylor_sum_begin(tape->dimension, tape->constant[node], out);
            for (int k = tape->start[node]; k < tape->start[node + 1]; k++)
                pc_taylor_sum_add(&sum, tape->weight[k], pc_form_of(work, tape->operand[k]));
            pc_taylor_sum_end(&sum);
        } else {
            enclose_operation(work, node, out);
        }
    }
    work->has_false_cap |= (work->flags & ~PC_MAY_FLOOR) == PC_CAP_FAILS;
    if (work->flags & PC_VANISHES)
        pc_taylor_interval(tape->dimension, (pc_interval){-INFINITY, -INFINITY}, result);
    else
        account_for_steps(tape, box, result);
    return result;
}
