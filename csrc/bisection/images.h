/* The distinct proposals of one step. Each is evaluated once, and those who take it merge. */
#ifndef PC_BISECTION_IMAGES_H
#define PC_BISECTION_IMAGES_H

#include "bisection/update.h"
#include "cftp/points.h"

typedef struct {
    pc_point point;
    int is_taken;
} pc_image;

/* Zero it before the first use. */
typedef struct {
    pc_points points;
    pc_image *list; /* one for each point */
    uint64_t evaluations; /* in all steps so far */
} pc_images;

/* Forget every image, and make room for `most`. */
pc_status pc_images_reset(pc_images *images, int dimension, size_t most);

/* Find y, which is in `cell`, or else evaluate and add it. */
pc_status pc_images_find(pc_images *images, const pc_target *target, const double *y, int32_t cell,
                         pc_image **found);

void pc_images_free(pc_images *images);

#endif
