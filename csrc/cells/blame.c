/* Which axis makes a plain interval wide? One backward pass hands each end's distance from the value
 * at the middle of the box down to the operands that cause it. No bound depends on the answer. */
#include <string.h>

#include "cells/enclose.h"

#define HUGE_DISTANCE 1e100
#define TIE 1e-100
#define MOST_LOWER_SLACK 2.0 /* a low lower bound costs far less than a high upper one */

enum { LOW, HIGH };

static double end_of(const pc_workspace *work, int node, int end)
{
    pc_interval range = pc_form_of(work, node)->range;
    return end == HIGH ? range.high : range.low;
}

static double value_of(const pc_workspace *work, int node) { return work->estimates[node].value; }

static double finite_size(double x) { return pc_lesser(fabs(x), HUGE_DISTANCE); }

static double distance(const pc_workspace *work, int node, int end)
{
    double bound = end_of(work, node, end);
    return bound == value_of(work, node) ? 0 : finite_size(bound - value_of(work, node));
}

static void share(pc_workspace *work, double blame, const int32_t *pair, const int ends[2],
                  double first, double second)
{
    if (first + second > 0) {
        work->blame[pair[0]][ends[0]] += blame * first / (first + second);
        work->blame[pair[1]][ends[1]] += blame * second / (first + second);
    }
}

static void blame_sum(pc_workspace *work, int node, int end, double blame)
{
    const pc_tape *tape = work->tape;
    double total = 0;
    for (int pass = 0; pass < 2; pass++) {
        for (int k = tape->start[node]; k < tape->start[node + 1]; k++) {
            int operand = tape->operand[k], its_end = tape->weight[k] > 0 ? end : !end;
            double part = finite_size(tape->weight[k]) * distance(work, operand, its_end);
            if (pass == 0)
                total += part;
            else if (total > 0)
                work->blame[operand][its_end] += blame * (part / total);
        }
    }
}

/* Where the terms of a sum cancel, its polynomial knows better than its operands. */
static int blame_by_form(const pc_workspace *work, int node, double *shares)
{
    const pc_tape *tape = work->tape;
    const pc_taylor *form = pc_form_of(work, node);
    double apart = 0;
    for (int k = tape->start[node]; k < tape->start[node + 1]; k++)
        apart += fabs(tape->weight[k]) * pc_width(pc_form_of(work, tape->operand[k])->range);
    double blame = work->blame[node][LOW] + work->blame[node][HIGH];
    return pc_width(form->range) < apart / 2 && pc_taylor_share(tape->dimension, form, blame, shares);
}

static void blame_product(pc_workspace *work, const int32_t *pair, int end, double blame)
{
    int ends[2] = {LOW, LOW};
    double extreme = -INFINITY;
    for (int corner = 0; corner < 4; corner++) {
        double value = pc_times(end_of(work, pair[0], corner / 2), end_of(work, pair[1], corner % 2));
        if ((end == HIGH ? value : -value) > extreme) {
            extreme = end == HIGH ? value : -value;
            ends[0] = corner / 2, ends[1] = corner % 2;
        }
    }
    double a = distance(work, pair[0], ends[0]), b = distance(work, pair[1], ends[1]);
    double first = a * finite_size(end_of(work, pair[1], ends[1]));
    double second = b * finite_size(end_of(work, pair[0], ends[0]));
    int is_open[2], flips[2];
    for (int k = 0; k < 2; k++) {
        is_open[k] = !isfinite(end_of(work, pair[k], ends[k]));
        flips[k] = end_of(work, pair[k], ends[k]) * value_of(work, pair[k]) < 0;
    }
    if (isinf(extreme) && is_open[0] != is_open[1] && isfinite(value_of(work, pair[is_open[1]])))
        first = is_open[0], second = is_open[1]; /* cuts of the other would never end */
    else if (flips[0] != flips[1])
        first = flips[0], second = flips[1]; /* no cut of the other can settle the sign */
    if (first + second == 0)
        first = a > 0, second = b > 0;
    share(work, blame, pair, ends, first, second);
}

static void blame_operands(pc_workspace *work, int node, int end, double blame)
{
    const int32_t *operand = work->tape->operand + work->tape->start[node];
    pc_operation operation = (pc_operation)work->tape->operation[node];
    int same[2] = {end, end};
    switch (operation) {
    case PC_OP_LINEAR:
        blame_sum(work, node, end, blame);
        break;
    case PC_OP_MULTIPLY:
        blame_product(work, operand, end, blame);
        break;
    case PC_OP_LOGADDEXP: {
        double lead = end_of(work, operand[0], end) - end_of(work, operand[1], end);
        double weight =
            pc_clamp(pc_function_value(PC_OP_EXPIT, 0, lead), (pc_interval){1e-9, 1 - 1e-9});
        share(work, blame, operand, same, weight * distance(work, operand[0], end),
              (1 - weight) * distance(work, operand[1], end));
        break;
    }
    case PC_OP_CAPPED: {
        double lead = end_of(work, operand[0], HIGH) - end_of(work, operand[1], HIGH);
        double whole = distance(work, node, end), of_cap = 0;
        if (end == HIGH && lead > -TIE)
            of_cap = pc_lesser(distance(work, operand[1], end), whole);
        /* A cap that ties is there because it is the quicker of the two to tighten. */
        share(work, blame, operand, same, lead < TIE && of_cap > 0 ? 0 : whole - of_cap, of_cap);
        break;
    }
    case PC_OP_CHOOSE: {
        int low = end_of(work, operand[0], LOW) >= 0, high = end_of(work, operand[0], HIGH) >= 0;
        if (low == high)
            work->blame[operand[low ? 1 : 2]][end] += blame;
        else
            work->blame[operand[0]][value_of(work, operand[0]) < 0] += blame;
        break;
    }
    case PC_OP_AT_LEAST:
        if (end_of(work, operand[0], HIGH) > work->tape->constant[node])
            work->blame[operand[0]][end] += blame;
        break;
    default:
        work->blame[operand[0]][pc_function_rises(operation, value_of(work, operand[0])) ? end : !end] +=
            blame;
    }
}

void pc_blame_axes(pc_workspace *work, const pc_interval *box, double *shares)
{
    const pc_tape *tape = work->tape;
    double middle[PC_MAX_DIMENSION];
    for (int i = 0; i < tape->dimension; i++) {
        middle[i] = pc_is_bounded(box[i]) ? pc_middle(box[i]) : 2 * pc_clamp(0, box[i]);
        shares[i] = 0;
    }
    pc_tape_evaluate(tape, middle, work->estimates);
    memset(work->blame, 0, (size_t)tape->size * sizeof *work->blame);
    int root = tape->output[0];
    work->blame[root][HIGH] = distance(work, root, HIGH);
    work->blame[root][LOW] = pc_lesser(distance(work, root, LOW), MOST_LOWER_SLACK);

    for (int node = root; node >= 0; node--) {
        pc_operation operation = (pc_operation)tape->operation[node];
        if (operation == PC_OP_INPUT || operation == PC_OP_EDGE) {
            shares[(int)tape->constant[node]] += work->blame[node][LOW] + work->blame[node][HIGH];
            continue;
        }
        if (pc_function_domain(operation) > -INFINITY) {
            int operand = tape->operand[tape->start[node]];
            if (end_of(work, operand, LOW) < pc_function_domain(operation))
                work->blame[operand][LOW] += MOST_LOWER_SLACK;
        }
        if (operation == PC_OP_LINEAR && blame_by_form(work, node, shares))
            continue;
        for (int end = LOW; end <= HIGH; end++)
            if (work->blame[node][end] > 0)
                blame_operands(work, node, end, work->blame[node][end]);
    }
}
