#include "cftp/points.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define FIRST_CAPACITY 16
#define MOST_NUMBERS ((size_t)1 << 22)

/* A slot is in use if it was written since the last clearing, so clearing takes constant time. */
struct pc_point_slot {
    uint64_t stamp;
    size_t index;
};

static inline uint64_t bits_of(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static inline bool same(const double *a, const double *b, size_t dimension)
{
    for (size_t i = 0; i < dimension; i++)
        if (bits_of(a[i]) != bits_of(b[i]))
            return false;
    return true;
}

static void insert(pc_points *points, const double *point)
{
    uint64_t hash = 0, stamp = points->clearings + 1;
    for (size_t i = 0; i < points->dimension; i++) {
        hash ^= bits_of(point[i]);
        hash = (hash ^ hash >> 32) * 0x9E3779B97F4A7C15u;
    }
    size_t mask = 2 * points->capacity - 1, slot = (size_t)(hash >> 36) & mask;
    for (; points->slots[slot].stamp == stamp; slot = (slot + 1) & mask)
        if (same(pc_points_at(points, points->slots[slot].index), point, points->dimension))
            return;
    points->slots[slot] = (struct pc_point_slot){stamp, points->count};
    memcpy(pc_points_at(points, points->count++), point, points->dimension * sizeof *point);
}

static pc_status grow(pc_points *points)
{
    pc_points larger = {.dimension = points->dimension};
    larger.capacity = points->capacity ? 2 * points->capacity : FIRST_CAPACITY;
    if (points->capacity && larger.capacity > MOST_NUMBERS / larger.dimension)
        return PC_LIMIT_REACHED;
    larger.values = malloc(larger.capacity * larger.dimension * sizeof *larger.values);
    larger.slots = calloc(2 * larger.capacity, sizeof *larger.slots);
    if (!larger.values || !larger.slots) {
        pc_points_free(&larger);
        return PC_NO_MEMORY;
    }
    for (size_t i = 0; i < points->count; i++)
        insert(&larger, pc_points_at(points, i));
    pc_points_free(points);
    *points = larger;
    return PC_OK;
}

pc_status pc_points_add(pc_points *points, const double *point)
{
    if (points->count == points->capacity)
        PC_TRY(grow(points));
    insert(points, point);
    return PC_OK;
}

void pc_points_free(pc_points *points)
{
    free(points->values);
    free(points->slots);
}
