/* A tape built by hand: a logistic regression with standard normal priors. */
#ifndef PC_TESTS_CELLS_EXAMPLE_H
#define PC_TESTS_CELLS_EXAMPLE_H

#include <stdlib.h>

#include "cells/partition.h"
#include "cells/rejection.h"

#define MOST_NODES 512
#define MOST_OPERANDS 2048

typedef struct {
    pc_tape tape;
    int32_t operation[MOST_NODES], start[MOST_NODES + 1];
    int32_t operand[MOST_OPERANDS], output;
    double levels[PC_MAX_DIMENSION], constant[MOST_NODES], weight[MOST_OPERANDS];
} example;

static inline int add_node(example *e, pc_operation operation, double constant)
{
    int node = e->tape.size++;
    e->operation[node] = operation;
    e->constant[node] = constant;
    e->start[node + 1] = e->start[node];
    return node;
}

static inline void add_operand(example *e, int operand, double weight)
{
    int place = e->start[e->tape.size]++;
    e->operand[place] = operand;
    e->weight[place] = weight;
}

static inline int add_function(example *e, pc_operation function, int operand)
{
    int node = add_node(e, function, 0);
    add_operand(e, operand, 1);
    return node;
}

static inline void make_example(example *e, int d, int rows)
{
    *e = (example){.tape = {.dimension = d, .output_count = 1}};
    e->tape.levels = e->levels, e->tape.operation = e->operation, e->tape.start = e->start;
    e->tape.operand = e->operand, e->tape.output = &e->output;
    e->tape.constant = e->constant, e->tape.weight = e->weight;
    pc_stream stream = pc_stream_at((pc_key){{1, 2}}, 0, 0, 0);
    int terms[MOST_NODES];
    for (int i = 0; i < d; i++)
        add_node(e, PC_OP_INPUT, i);
    for (int i = 0; i < d; i++)
        terms[i] = add_function(e, PC_OP_SQUARE, add_node(e, PC_OP_EDGE, i));
    for (int row = 0; row < rows; row++) {
        int predictor = add_node(e, PC_OP_LINEAR, 0);
        for (int i = 0; i < d; i++)
            add_operand(e, i, pc_normal(&stream) + 0.3);
        terms[d + row] = add_function(e, PC_OP_SOFTPLUS, predictor);
    }
    e->output = add_node(e, PC_OP_LINEAR, 0);
    for (int k = 0; k < d + rows; k++)
        add_operand(e, terms[k], k < d ? -0.5 : -1);
}

static inline double total_mass(const pc_partition *partition, int least)
{
    double total = 0;
    for (int64_t k = 0; k < partition->count; k++) {
        const pc_cell *cell = pc_partition_cell(partition, k);
        total += exp(least ? cell->log_least_mass : cell->log_mass);
    }
    return total;
}

static inline pc_cell_envelope open_envelope(const pc_partition *partition)
{
    int64_t count = partition->count;
    double *cumulative = malloc((size_t)count * sizeof *cumulative);
    int32_t *guide = malloc((size_t)(count + 1) * sizeof *guide);
    double total = total_mass(partition, 0), sum = 0;
    for (int64_t k = 0, next = 0; k < count; k++) {
        cumulative[k] = (sum += exp(pc_partition_cell(partition, k)->log_mass)) / total;
        while (next <= count && (double)next <= cumulative[k] * (double)count)
            guide[next++] = (int32_t)k;
    }
    return (pc_cell_envelope){partition->work.tape, partition->shear, partition->cells, count,
                              cumulative, guide, 0};
}

static inline void close_envelope(pc_cell_envelope *envelope)
{
    free((void *)envelope->cumulative);
    free((void *)envelope->guide);
}

#endif
