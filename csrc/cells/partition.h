/* Cells that cover a tape's whole space, refined where the bounds leave the most mass in doubt. */
#ifndef PC_CELLS_PARTITION_H
#define PC_CELLS_PARTITION_H

#include "cells/cell.h"

/* Cells in which a floor may act are cut until they hold under e^-this of the mass: 2^-64. */
#define PC_FLOOR_MARGIN 44.4

typedef struct {
    double doubt;
    int64_t cell;
} pc_queued_cell;

typedef struct {
    pc_workspace work;
    const pc_shear *shear;
    int dives; /* cut the highest cell, and favour small ones: a search, and not for sampling */
    size_t stride;
    int64_t count, capacity, queued;
    char *cells;
    pc_queued_cell *heap; /* the cells that can be cut */
} pc_partition;

/* With a shear, sheared cells cover its region, starting from `sheared_box`, and plain cells cover
 * the rest. Otherwise both are NULL. Closing is safe even if opening failed. */
pc_status pc_partition_open(pc_partition *partition, const pc_tape *tape, const pc_shear *shear,
                            const pc_interval *sheared_box);
void pc_partition_close(pc_partition *partition);

/* Cut until there are `count` cells, or none can be cut. */
pc_status pc_partition_refine(pc_partition *partition, int64_t count, const pc_stop_flag *stop);

static inline pc_cell *pc_partition_cell(const pc_partition *partition, int64_t index)
{
    return (pc_cell *)(void *)(partition->cells + (size_t)index * partition->stride);
}

#endif
