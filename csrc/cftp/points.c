#include "cftp/points.h"

#include <stdlib.h>

#define FIRST_CAPACITY 16
#define MOST_NUMBERS ((size_t)1 << 22)

pc_status pc_points_grow(pc_points *points)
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
        pc_points_insert(&larger, pc_points_at(points, i));
    pc_points_free(points);
    *points = larger;
    return PC_OK;
}

void pc_points_free(pc_points *points)
{
    free(points->values);
    free(points->slots);
}
