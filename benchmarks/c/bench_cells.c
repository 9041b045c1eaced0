/* A logistic regression with 100 observations: a point, a cell's bounds, and a draw. */
#include "../../tests/c/cells_example.h"
#include "measure.h"

static example model;

static void measure_dimension(int d, int cells)
{
    pc_stop_flag never = 0;
    pc_stream stream = pc_stream_at((pc_key){{3, 4}}, 0, 0, 0);
    pc_partition partition;
    make_example(&model, d, 100);
    pc_evaluator evaluator;
    if (pc_evaluator_open(&evaluator, &model.tape) != PC_OK ||
        pc_partition_open(&partition, &model.tape, NULL, NULL) != PC_OK ||
        pc_partition_refine(&partition, cells, &never) != PC_OK)
        exit(1);
    pc_cell_envelope envelope = open_envelope(&partition);
    pc_cell_costs costs = {0, 0};
    double point[PC_MAX_DIMENSION] = {0};
    pc_interval value;
    pc_any_cell any = {.room = {0}};
    for (int i = 0; i < d; i++)
        any.cell.box[i] = (pc_interval){-0.4, -0.3};

    char label[64];
    snprintf(label, sizeof label, "cells, d = %d: log density at a point", d);
    MEASURE(label, 1, pc_evaluate_density(&evaluator, point, PC_IN_DOUBLES, &value); sink += value.low);
    snprintf(label, sizeof label, "cells, d = %d: bounds on a cell", d);
    MEASURE(label, 1, pc_cell_bound(&partition.work, NULL, &any.cell); sink += any.cell.top);
    snprintf(label, sizeof label, "cells, d = %d: a draw from %d cells", d, cells);
    MEASURE(label, 1, pc_cell_draw(&envelope, &stream, &evaluator, &never, &costs, point); sink += *point);
    pc_evaluator_close(&evaluator);
    close_envelope(&envelope);
    pc_partition_close(&partition);
}

int main(void)
{
    measure_dimension(1, 100);
    measure_dimension(3, 2000);
    measure_dimension(5, 12000);
    return 0;
}
