#include "bisection/images.h"

#include <stdlib.h>

pc_status pc_images_reset(pc_images *images, int dimension, size_t most)
{
    images->points.dimension = (size_t)dimension;
    pc_points_clear(&images->points);
    if (images->list && most <= images->points.capacity)
        return PC_OK;
    free(images->list);
    images->list = NULL;
    do
        PC_TRY(pc_points_grow(&images->points));
    while (most > images->points.capacity);
    images->list = malloc(images->points.capacity * sizeof *images->list);
    return images->list ? PC_OK : PC_NO_MEMORY;
}

pc_status pc_images_find(pc_images *images, const pc_target *target, const double *y, int32_t cell,
                         pc_image **found)
{
    size_t known = images->points.count, index = pc_points_insert(&images->points, y);
    pc_image *image = *found = &images->list[index];
    if (index < known)
        return PC_OK;
    images->evaluations++;
    image->is_taken = 0;
    for (int i = 0; i < target->dimension; i++)
        image->point.x[i] = y[i];
    return pc_target_evaluate(target, y, cell, &image->point.log_density);
}

void pc_images_free(pc_images *images)
{
    free(images->list);
    pc_points_free(&images->points);
}
