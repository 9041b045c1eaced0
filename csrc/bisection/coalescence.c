#include "bisection/coalescence.h"

#include <stdlib.h>

pc_status pc_path_set_open(pc_path_set *set, const pc_target *target)
{
    *set = (pc_path_set){.target = target};
    set->cells = malloc((size_t)target->cells * sizeof *set->cells);
    set->is_live = calloc((size_t)target->cells + 1, 1);
    if (!set->cells || !set->is_live)
        return PC_NO_MEMORY;
    for (int k = 0; k < target->side; k++)
        set->tops[k] = nextafter(pc_grid_edge(target, k + 1), -INFINITY);
    for (int32_t index = 0; index < target->cells; index++) {
        pc_live_cell cell = {.index = index};
        for (int32_t i = target->dimension - 1, rest = index; i >= 0; i--, rest /= target->side)
            cell.slot[i] = (uint8_t)(rest % target->side);
        if (target->bounds[index].high > -INFINITY)
            set->cells[set->cell_count++] = cell;
    }
    return PC_OK;
}

void pc_path_set_close(pc_path_set *set)
{
    free(set->cells);
    free(set->is_live);
    free(set->points);
    pc_images_free(&set->images);
}

void pc_path_set_fill(pc_path_set *set)
{
    for (int32_t k = 0; k < set->cell_count; k++)
        set->is_live[set->cells[k].index] = 1;
    set->live_count = set->cell_count;
    set->point_count = 0;
}

int pc_path_set_holds(const pc_path_set *set, const double *x)
{
    int holds = set->is_live[pc_cell_of(set->target, x)];
    for (size_t k = 0; k < set->point_count && !holds; k++)
        holds = !memcmp(set->points[k].x, x, (size_t)set->target->dimension * sizeof *x);
    return holds;
}

/* One step in progress. */
typedef struct {
    pc_path_set *set;
    const pc_target *target;
    const pc_update *update;
    const pc_stop_flag *stop;
    struct {
        int64_t first, last;
    } layers[PC_MAX_DIMENSION][PC_MAX_SIDE]; /* those that meet each slot */
} sweep;

/* Fill in the layers, and count the images of the live cells. */
static double lay_out(sweep *s)
{
    const pc_path_set *set = s->set;
    for (int i = 0; i < s->target->dimension; i++)
        for (int k = 0; k < s->target->side; k++) {
            s->layers[i][k].first = pc_layer_of(&s->update->axis[i], pc_grid_edge(s->target, k));
            s->layers[i][k].last = pc_layer_of(&s->update->axis[i], set->tops[k]);
        }
    double total = 0;
    for (int32_t k = 0; k < set->live_count; k++) {
        const uint8_t *slot = set->cells[k].slot;
        double count = 1;
        for (int i = 0; i < s->target->dimension; i++)
            count *= (double)(s->layers[i][slot[i]].last - s->layers[i][slot[i]].first + 1);
        total += count;
    }
    return total;
}

/* Runs through the images of a cell, like an odometer. */
typedef struct {
    int64_t layer[PC_MAX_DIMENSION];
    double y[PC_MAX_DIMENSION];
} cursor;

static inline void first_image(const sweep *s, const pc_live_cell *cell, cursor *at)
{
    for (int i = 0; i < s->target->dimension; i++) {
        at->layer[i] = s->layers[i][cell->slot[i]].first;
        at->y[i] = pc_image_of(&s->update->axis[i], at->layer[i]);
    }
}

static inline int next_image(const sweep *s, const pc_live_cell *cell, cursor *at)
{
    for (int i = 0; i < s->target->dimension; i++) {
        int wraps = at->layer[i] == s->layers[i][cell->slot[i]].last;
        at->layer[i] = wraps ? s->layers[i][cell->slot[i]].first : at->layer[i] + 1;
        at->y[i] = pc_image_of(&s->update->axis[i], at->layer[i]);
        if (!wraps)
            return 1;
    }
    return 0;
}

/* Set *image to y, which is in `cell`, if a state of this log density may accept it; else to NULL.
 * Proof: docs/bisection.md#detecting-coalescence */
static inline pc_status offer(sweep *s, const double *y, int32_t cell, double log_density,
                              pc_image **image)
{
    double needed = s->update->log_uniform + log_density;
    *image = NULL;
    if (!(needed < s->target->bounds[cell].high))
        return PC_OK;
    if (*s->stop)
        return PC_STOPPED;
    PC_TRY(pc_images_find(&s->set->images, s->target, y, cell, image));
    if (!(needed < (*image)->point.log_density.high))
        *image = NULL;
    return PC_OK;
}

/* Kill each cell whose highest state accepts all its images. An image of density 0 is refused like
 * any other, and so keeps the cell. The newly dead end up just after the living. */
static pc_status kill_cells(sweep *s)
{
    pc_path_set *set = s->set;
    for (int32_t k = set->live_count - 1; k >= 0; k--) {
        pc_live_cell cell = set->cells[k];
        double highest = s->target->bounds[cell.index].high;
        pc_image *accepted;
        cursor at;
        first_image(s, &cell, &at);
        int is_sure;
        do {
            PC_TRY(offer(s, at.y, pc_cell_of(s->target, at.y), highest, &accepted));
            is_sure = accepted && s->update->log_uniform + highest < accepted->point.log_density.low;
        } while (is_sure && next_image(s, &cell, &at));
        if (is_sure) {
            set->is_live[cell.index] = 0;
            set->cells[k] = set->cells[--set->live_count];
            set->cells[set->live_count] = cell;
        }
    }
    return PC_OK;
}

/* Take each image that the cell's lowest state may accept, unless a live cell holds it already. */
static pc_status take_images(sweep *s, const pc_live_cell *cell)
{
    cursor at;
    first_image(s, cell, &at);
    do {
        int32_t landing = pc_cell_of(s->target, at.y);
        pc_image *accepted = NULL;
        if (!s->set->is_live[landing])
            PC_TRY(offer(s, at.y, landing, s->target->bounds[cell->index].low, &accepted));
        if (accepted)
            accepted->is_taken = 1;
    } while (next_image(s, cell, &at));
    return PC_OK;
}

/* Keep the points that stay. The others take their images. */
static pc_status move_points(sweep *s)
{
    pc_path_set *set = s->set;
    size_t kept = 0;
    for (size_t k = 0; k < set->point_count; k++) {
        double y[PC_MAX_DIMENSION];
        pc_update_propose(s->update, s->target, set->points[k].x, y);
        int32_t landing = pc_cell_of(s->target, y);
        pc_image *image;
        int accepts = 0;
        PC_TRY(offer(s, y, landing, set->points[k].log_density.low, &image));
        if (image)
            PC_TRY(pc_update_accepts(s->update, s->target, &set->points[k], &image->point, &accepts));
        if (accepts)
            image->is_taken = !set->is_live[landing];
        else
            set->points[kept++] = set->points[k];
    }
    set->point_count = kept;
    return PC_OK;
}

static pc_status add_taken_images(pc_path_set *set)
{
    size_t most = set->point_count + set->images.points.count;
    if (most > set->point_capacity) {
        pc_point *points = realloc(set->points, 2 * most * sizeof *points);
        if (!points)
            return PC_NO_MEMORY;
        set->points = points;
        set->point_capacity = 2 * most;
    }
    for (size_t k = 0; k < set->images.points.count; k++)
        if (set->images.list[k].is_taken)
            set->points[set->point_count++] = set->images.list[k].point;
    return PC_OK;
}

pc_status pc_path_set_step(pc_path_set *set, const pc_update *update, const pc_stop_flag *stop)
{
    sweep s; /* no initialiser, which would clear all the layers */
    s.set = set, s.target = set->target, s.update = update, s.stop = stop;

    /* A set without live cells is never rounded up. Recent steps are in every try, so no longer
     * look-back could make up for it. */
    int32_t were_live = set->live_count;
    double cell_images = were_live ? lay_out(&s) : 0;
    set->was_refilled = cell_images > PC_MOST_IMAGES;
    if (set->was_refilled) {
        pc_path_set_fill(set);
        return PC_OK;
    }
    size_t moves = (size_t)cell_images + set->point_count;
    set->visits += moves;
    PC_TRY(pc_images_reset(&set->images, set->target->dimension, moves));
    if (!set->is_fed)
        PC_TRY(kill_cells(&s));
    for (int32_t k = 0; k < were_live; k++)
        PC_TRY(take_images(&s, &set->cells[k]));
    PC_TRY(move_points(&s));
    PC_TRY(add_taken_images(set));
    /* Some path exists, so the set is empty only if a bound is false. */
    return set->live_count || set->point_count || set->is_fed ? PC_OK : PC_BOUND_VIOLATED;
}
