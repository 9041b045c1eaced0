#include "cells/tape.h"

#include "cells/functions.h"

static double coordinate(const pc_tape *tape, const double *point, int axis)
{
    double levels = tape->levels[axis];
    return levels ? pc_lesser(floor(point[axis]), levels - 1) : point[axis];
}

int pc_tape_evaluate(const pc_tape *tape, const double *point, double *values)
{
    int defined = 1;
    for (int node = 0; node < tape->size; node++) {
        const int32_t *operand = tape->operand + tape->start[node];
        pc_operation operation = (pc_operation)tape->operation[node];
        double value = tape->constant[node];
        switch (operation) {
        case PC_OP_INPUT:
        case PC_OP_EDGE:
            value = coordinate(tape, point, (int)value);
            break;
        case PC_OP_LINEAR:
            for (int k = tape->start[node]; k < tape->start[node + 1]; k++)
                value += tape->weight[k] * values[tape->operand[k]];
            break;
        case PC_OP_MULTIPLY:
            value = pc_times(values[operand[0]], values[operand[1]]);
            break;
        case PC_OP_LOGADDEXP:
            value = pc_logaddexp(values[operand[0]], values[operand[1]]);
            break;
        case PC_OP_CAPPED:
            value = pc_lesser(values[operand[1]], values[operand[0]]);
            break;
        case PC_OP_CHOOSE:
            value = values[operand[values[operand[0]] >= 0 ? 1 : 2]];
            break;
        default:
            defined &= !(values[operand[0]] < pc_function_domain(operation));
            value = pc_function_value(operation, value, values[operand[0]]);
        }
        values[node] = value;
    }
    return defined;
}

double pc_tape_log_density(const pc_tape *tape, const double *point, double *values)
{
    return pc_tape_evaluate(tape, point, values) ? values[tape->output[0]] : -INFINITY;
}

void pc_tape_outputs(const pc_tape *tape, const double *point, double *values, double *outputs)
{
    pc_tape_evaluate(tape, point, values);
    for (int k = 0; k < tape->output_count; k++)
        outputs[k] = values[tape->output[k]];
}
