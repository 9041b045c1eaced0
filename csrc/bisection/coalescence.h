/* Coalescence detection over the cells: a set that holds the state of every path.
 *
 * The set is some live cells, and a list of points outside them. A cell dies in a step when its
 * upper bound shows that all its states move. Each image that one of them might take becomes a
 * point, and points move by the exact rule. The paths have coalesced when one point is left. */
#ifndef PC_BISECTION_COALESCENCE_H
#define PC_BISECTION_COALESCENCE_H

#include "bisection/images.h"

/* A step whose live cells have more images than this makes the set start again. */
#define PC_MOST_IMAGES 65536

typedef struct {
    int32_t index;
    uint8_t slot[PC_MAX_DIMENSION];
} pc_live_cell;

typedef struct {
    const pc_target *target;
    double tops[PC_MAX_SIDE]; /* the largest number in each slot */
    pc_live_cell *cells;      /* all that have some density; the live ones come first */
    int32_t cell_count, live_count;
    uint8_t *is_live;         /* by index, the outside included */
    pc_point *points;
    size_t point_count, point_capacity;
    pc_images images;
    int is_fed;      /* set by the owner while untracked paths may enter the grid: no cell dies */
    int was_refilled; /* in the latest step, which then also forgot the points outside the grid */
    uint64_t visits;  /* moves considered so far, as a measure of work */
} pc_path_set;

/* Closing is safe even if opening failed. */
pc_status pc_path_set_open(pc_path_set *set, const pc_target *target);
void pc_path_set_close(pc_path_set *set);

/* Make the set the whole grid. */
void pc_path_set_fill(pc_path_set *set);

pc_status pc_path_set_step(pc_path_set *set, const pc_update *update, const pc_stop_flag *stop);

/* The only member, or NULL. */
static inline const double *pc_path_set_single(const pc_path_set *set)
{
    return set->live_count == 0 && set->point_count == 1 ? set->points[0].x : NULL;
}

int pc_path_set_holds(const pc_path_set *set, const double *x);

#endif
