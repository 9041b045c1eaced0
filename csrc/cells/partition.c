#include "cells/partition.h"

#include <stdlib.h>
#include <string.h>

static pc_status reserve(pc_partition *partition, int64_t count)
{
    if (count <= partition->capacity)
        return PC_OK;
    char *cells = realloc(partition->cells, (size_t)count * partition->stride);
    if (!cells)
        return PC_NO_MEMORY;
    partition->cells = cells;
    pc_queued_cell *heap = realloc(partition->heap, (size_t)count * sizeof *heap);
    if (!heap)
        return PC_NO_MEMORY;
    partition->heap = heap;
    partition->capacity = count;
    return PC_OK;
}

/* The logarithm of the mass between a cell's bounds. */
static double doubt_of(const pc_cell *cell)
{
    if (cell->may_floor)
        return cell->log_mass + PC_FLOOR_MARGIN;
    return cell->log_mass + log(pc_greater(-expm1(cell->log_least_mass - cell->log_mass), DBL_MIN));
}

static void bound_and_queue(pc_partition *partition, int64_t index)
{
    pc_cell *cell = pc_partition_cell(partition, index);
    pc_cell_bound(&partition->work, partition->shear, cell);
    if (cell->axis < 0)
        return;
    double urgency = partition->dives ? cell->range.high + cell->depth : doubt_of(cell);
    pc_queued_cell entry = {urgency, index}, *heap = partition->heap;
    int64_t place = partition->queued++;
    for (; place > 0 && heap[(place - 1) / 2].doubt < entry.doubt; place = (place - 1) / 2)
        heap[place] = heap[(place - 1) / 2];
    heap[place] = entry;
}

static int64_t take_most_doubtful(pc_partition *partition)
{
    pc_queued_cell *heap = partition->heap, last = heap[--partition->queued];
    int64_t taken = heap[0].cell, place = 0;
    for (int64_t child = 1; child < partition->queued; place = child, child = 2 * child + 1) {
        child += child + 1 < partition->queued && heap[child + 1].doubt > heap[child].doubt;
        if (heap[child].doubt <= last.doubt)
            break;
        heap[place] = heap[child];
    }
    heap[place] = last;
    return taken;
}

static void add_root(pc_partition *partition, const pc_interval *box, int is_sheared)
{
    pc_cell *cell = pc_partition_cell(partition, partition->count);
    memset(cell, 0, partition->stride);
    memcpy(cell->box, box, (size_t)partition->work.tape->dimension * sizeof *box);
    cell->is_sheared = (int8_t)is_sheared;
    bound_and_queue(partition, partition->count++);
}

pc_status pc_partition_open(pc_partition *partition, const pc_tape *tape, const pc_shear *shear,
                            const pc_interval *sheared_box)
{
    int d = tape->dimension;
    *partition = (pc_partition){.shear = shear, .stride = pc_cell_bytes(d)};
    PC_TRY(pc_workspace_open(&partition->work, tape));
    PC_TRY(reserve(partition, 2 * d + 1));
    pc_interval box[PC_MAX_DIMENSION];
    for (int i = 0; i < d; i++)
        box[i] = tape->levels[i] ? (pc_interval){0, tape->levels[i]}
                                 : (pc_interval){-INFINITY, INFINITY};
    for (int i = 0; i < d && shear; i++) {
        box[i] = (pc_interval){-INFINITY, shear->region[i].low};
        add_root(partition, box, 0);
        box[i] = (pc_interval){shear->region[i].high, INFINITY};
        add_root(partition, box, 0);
        box[i] = shear->region[i];
    }
    add_root(partition, shear ? sheared_box : box, shear != NULL);
    return PC_OK;
}

void pc_partition_close(pc_partition *partition)
{
    pc_workspace_close(&partition->work);
    free(partition->cells);
    free(partition->heap);
    *partition = (pc_partition){0};
}

pc_status pc_partition_refine(pc_partition *partition, int64_t count, const pc_stop_flag *stop)
{
    PC_TRY(reserve(partition, count));
    while (partition->count < count && partition->queued > 0) {
        if (*stop)
            return PC_STOPPED;
        int64_t lower = take_most_doubtful(partition), upper = partition->count++;
        pc_cell_cut(partition->work.tape, pc_partition_cell(partition, lower),
                    pc_partition_cell(partition, upper));
        bound_and_queue(partition, lower);
        bound_and_queue(partition, upper);
    }
    return partition->work.has_false_cap ? PC_BOUND_VIOLATED : PC_OK;
}
