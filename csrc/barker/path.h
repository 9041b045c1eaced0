/* The path of a unit-noise diffusion on an interval, as far as it has been revealed.
 *
 * A fixed grid cuts time into cells. When a cell is drawn, it is bisected into pieces until each is
 * short for its distance from the edge of the space. A piece keeps the ends and the layer that it
 * was born with, so bounds may depend on them. Later tosses cut it into a list of segments, on
 * which no bound may depend. */
#ifndef PC_BARKER_PATH_H
#define PC_BARKER_PATH_H

#include <stddef.h>

#include "barker/bridge.h"

typedef struct {
    pc_segment segment;
    uint64_t next; /* 0 at the end of a piece, since link 0 follows nothing */
} pc_link;

typedef struct {
    pc_bridge bridge;
    pc_walls layer;
    uint64_t cell, first_link;
    double marks[4]; /* for the model, to keep what it derives from the ends and the layer */
} pc_stretch;

/* Pieces are in order of time. A zeroed path is empty. */
typedef struct {
    pc_stretch *pieces;
    pc_link *links;
    size_t piece_count, piece_room, link_count, link_room;
} pc_diffusion;

void pc_path_free(pc_diffusion *path);

/* Makes room for so many pieces and links in all. */
pc_status pc_path_reserve(pc_diffusion *path, size_t pieces, size_t links);

/* Appends the pieces of a cell whose layer has just been drawn. */
pc_status pc_path_add_cell(pc_diffusion *path, uint64_t cell, pc_segment segment, pc_walls space,
                           pc_stream *stream, const pc_stop_flag *stop);

/* Appends pieces `from` to `to` of another path, with all that is revealed of them. */
pc_status pc_path_copy(pc_diffusion *path, const pc_diffusion *source, size_t from, size_t to);

/* The value at `elapsed` into a piece. It is kept, so later calls agree with it. */
pc_status pc_path_reveal(pc_diffusion *path, size_t piece, double elapsed, pc_stream *stream,
                         const pc_stop_flag *stop, double *value);

#endif
