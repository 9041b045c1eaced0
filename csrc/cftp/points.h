/* A growing set of points, equal when their bits are. Zero it, then set `dimension`. */
#ifndef PC_CFTP_POINTS_H
#define PC_CFTP_POINTS_H

#include <stddef.h>
#include <stdint.h>

#include "common/status.h"

typedef struct {
    size_t dimension, count, capacity;
    double *values;
    struct pc_point_slot *slots; /* a hash table of twice the capacity */
    uint64_t clearings;
} pc_points;

/* Ends in PC_LIMIT_REACHED beyond about four million numbers. */
pc_status pc_points_add(pc_points *points, const double *point);
void pc_points_free(pc_points *points);

static inline void pc_points_clear(pc_points *points)
{
    points->count = 0;
    points->clearings++;
}

static inline double *pc_points_at(const pc_points *points, size_t index)
{
    return points->values + index * points->dimension;
}

#endif
