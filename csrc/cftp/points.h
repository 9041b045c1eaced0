/* A growing set of points, equal when their bits are. Zero it, then set `dimension`. */
#ifndef PC_CFTP_POINTS_H
#define PC_CFTP_POINTS_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "common/status.h"

/* A slot is in use if it was written since the last clearing, so clearing takes constant time. */
typedef struct {
    uint64_t stamp;
    size_t index;
} pc_point_slot;

typedef struct {
    size_t dimension, count, capacity;
    double *values;
    pc_point_slot *slots; /* a hash table of twice the capacity */
    uint64_t clearings;
} pc_points;

/* Ends in PC_LIMIT_REACHED beyond about four million numbers. */
pc_status pc_points_grow(pc_points *points);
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

static inline uint64_t pc_point_bits(const double *value)
{
    uint64_t bits;
    memcpy(&bits, value, sizeof bits);
    return bits;
}

/* The index of a point, which goes at the end if it is new. There must be room for it. */
static inline size_t pc_points_insert(pc_points *points, const double *point)
{
    size_t d = points->dimension, mask = 2 * points->capacity - 1;
    uint64_t hash = 0, stamp = points->clearings + 1;
    for (size_t i = 0; i < d; i++) {
        hash ^= pc_point_bits(point + i);
        hash = (hash ^ hash >> 32) * 0x9E3779B97F4A7C15u;
    }
    size_t slot = (size_t)(hash >> 36) & mask;
    for (; points->slots[slot].stamp == stamp; slot = (slot + 1) & mask) {
        const double *known = pc_points_at(points, points->slots[slot].index);
        size_t i = 0;
        while (i < d && pc_point_bits(known + i) == pc_point_bits(point + i))
            i++;
        if (i == d)
            return points->slots[slot].index;
    }
    points->slots[slot] = (pc_point_slot){stamp, points->count};
    for (size_t i = 0; i < d; i++)
        pc_points_at(points, points->count)[i] = point[i];
    return points->count++;
}

static inline pc_status pc_points_add(pc_points *points, const double *point)
{
    if (points->count == points->capacity)
        PC_TRY(pc_points_grow(points));
    pc_points_insert(points, point);
    return PC_OK;
}

#endif
