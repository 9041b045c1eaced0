#include "cells/evaluator.h"

#include <stdlib.h>

pc_status pc_evaluator_open(pc_evaluator *evaluator, const pc_tape *tape)
{
    size_t nodes = (size_t)tape->size + 1; /* a tape may be empty */
    *evaluator = (pc_evaluator){.tape = tape,
                                .estimates = malloc(nodes * sizeof *evaluator->estimates),
                                .anchored = malloc(nodes * sizeof *evaluator->anchored)};
    return evaluator->estimates && evaluator->anchored ? PC_OK : PC_NO_MEMORY;
}

void pc_evaluator_close(pc_evaluator *evaluator)
{
    free(evaluator->estimates);
    free(evaluator->anchored);
    *evaluator = (pc_evaluator){0};
}

static pc_status last_resort(pc_evaluator *evaluator, int output, double *value)
{
    if (!evaluator->last_resort)
        return PC_LIMIT_REACHED;
    return evaluator->last_resort(evaluator->data, output, value) ? PC_CALLBACK_FAILED : PC_OK;
}

static pc_interval tighter(const pc_evaluator *evaluator, int node)
{
    return pc_meet(pc_anchored_ends(evaluator->anchored[node]), pc_interval_of(evaluator->estimates[node]));
}

pc_status pc_evaluate_density(pc_evaluator *evaluator, const double *point, pc_effort effort,
                              pc_interval *log_density)
{
    const pc_tape *tape = evaluator->tape;
    int flags = pc_tape_evaluate(tape, point, evaluator->estimates), root = tape->output[0];
    if (flags == PC_CAP_FAILS)
        return PC_BOUND_VIOLATED;
    if (effort == PC_LAST_RESORT) {
        PC_TRY(last_resort(evaluator, 0, &log_density->low));
        log_density->high = log_density->low;
    } else if (effort == PC_ANCHORED && !(flags & PC_VANISHES)) {
        flags = pc_tape_anchor(tape, evaluator->estimates, evaluator->anchored);
        *log_density = pc_where_defined(tighter(evaluator, root), flags);
    } else {
        *log_density = pc_where_defined(pc_interval_of(evaluator->estimates[root]), flags);
    }
    return log_density->low <= log_density->high ? PC_OK : PC_NOT_A_NUMBER;
}

static int is_settled(pc_estimate x)
{
    return x.error <= PC_OUTPUT_TOLERANCE * fabs(x.value) && x.error < INFINITY;
}

pc_status pc_evaluate_outputs(pc_evaluator *evaluator, const double *point, double *outputs)
{
    const pc_tape *tape = evaluator->tape;
    int is_anchored = 0, flags = 0;
    pc_tape_evaluate(tape, point, evaluator->estimates);
    for (int k = 0; k < tape->output_count; k++) {
        int node = tape->output[k];
        outputs[k] = evaluator->estimates[node].value;
        if (is_settled(evaluator->estimates[node]))
            continue;
        if (!is_anchored++)
            flags = pc_tape_anchor(tape, evaluator->estimates, evaluator->anchored);
        pc_interval ends = tighter(evaluator, node);
        pc_estimate x = {ends.low, 0};
        if (ends.low != ends.high) /* even the neighbours among the subnormal numbers may be far apart */
            x = (pc_estimate){ends.low + pc_width(ends) / 2, pc_width(ends) - DBL_MIN * DBL_EPSILON};
        outputs[k] = x.value;
        if (flags || !is_settled(x))
            PC_TRY(last_resort(evaluator, k, &outputs[k]));
    }
    return PC_OK;
}

void pc_enclose_outputs(pc_evaluator *evaluator, const double *point, pc_interval *outputs)
{
    const pc_tape *tape = evaluator->tape;
    pc_tape_evaluate(tape, point, evaluator->estimates);
    pc_tape_anchor(tape, evaluator->estimates, evaluator->anchored);
    for (int k = 0; k < tape->output_count; k++)
        outputs[k] = tighter(evaluator, tape->output[k]);
}
