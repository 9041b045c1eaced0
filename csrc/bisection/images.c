#include "bisection/images.h"

#include <stdlib.h>

pc_status pc_images_reset(pc_images *images, size_t most)
{
    size_t room = 1;
    for (images->shift = 63; room < most; room *= 2)
        images->shift--;
    if (room > images->capacity) {
        pc_images_free(images);
        images->list = malloc(room * sizeof *images->list);
        images->slots = malloc(2 * room * sizeof *images->slots);
        if (!images->list || !images->slots)
            return PC_NO_MEMORY;
        images->capacity = room;
    }
    memset(images->slots, 0, 2 * room * sizeof *images->slots);
    images->count = 0;
    return PC_OK;
}

static uint64_t hash_of(const double *y, int dimension)
{
    uint64_t hash = 0, bits;
    for (int i = 0; i < dimension; i++) {
        memcpy(&bits, &y[i], sizeof bits);
        hash ^= bits;
        hash = (hash ^ (hash >> 32)) * UINT64_C(0x9E3779B97F4A7C15);
    }
    return hash;
}

static int are_equal(const double *a, const double *b, int dimension)
{
    int equal = 1;
    for (int i = 0; i < dimension; i++)
        equal &= a[i] == b[i];
    return equal;
}

pc_status pc_images_find(pc_images *images, const pc_target *target, const double *y, int32_t cell,
                         pc_image **found)
{
    int d = target->dimension;
    uint64_t slot = hash_of(y, d) >> images->shift;
    for (; images->slots[slot]; slot = (slot + 1) & (UINT64_MAX >> images->shift)) {
        *found = &images->list[images->slots[slot] - 1];
        if (are_equal((*found)->point.x, y, d))
            return PC_OK;
    }
    pc_image *image = *found = &images->list[images->count++];
    images->slots[slot] = (uint32_t)images->count;
    images->evaluations++;
    image->is_taken = 0;
    for (int i = 0; i < d; i++)
        image->point.x[i] = y[i];
    return pc_target_evaluate(target, y, cell, &image->point.log_density);
}

void pc_images_free(pc_images *images)
{
    free(images->list);
    free(images->slots);
    *images = (pc_images){.shift = images->shift, .evaluations = images->evaluations};
}
