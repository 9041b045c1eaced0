#include "barker/path.h"

#include <math.h>
#include <stdlib.h>

void pc_path_free(pc_diffusion *path)
{
    free(path->pieces);
    free(path->links);
    *path = (pc_diffusion){0};
}

pc_status pc_path_reserve(pc_diffusion *path, size_t pieces, size_t links)
{
    if (pieces > path->piece_room) {
        pc_stretch *grown = realloc(path->pieces, 2 * pieces * sizeof *grown);
        if (!grown)
            return PC_NO_MEMORY;
        path->pieces = grown;
        path->piece_room = 2 * pieces;
    }
    if (links > path->link_room) {
        pc_link *grown = realloc(path->links, 2 * links * sizeof *grown);
        if (!grown)
            return PC_NO_MEMORY;
        path->links = grown;
        path->link_room = 2 * links;
    }
    return PC_OK;
}

static pc_status room_for_one_more(pc_diffusion *path)
{
    return pc_path_reserve(path, path->piece_count + 1, path->link_count + 1);
}

/* An integrand that grows as 1 / distance^2 then has a bounded integral over every piece. */
pc_status pc_path_add_cell(pc_diffusion *path, uint64_t cell, pc_segment segment, pc_walls space,
                           pc_stream *stream, const pc_stop_flag *stop)
{
    double distance = fmin(segment.outer.low - space.low, space.high - segment.outer.high);
    if (!(distance * distance > 0))
        return PC_LIMIT_REACHED; /* nearer to the edge than a double can tell */
    if (segment.bridge.duration > distance * distance) {
        pc_segment halves[2];
        PC_TRY(pc_segment_split(segment, segment.bridge.duration / 2, stream, stop, &halves[0],
                                &halves[1]));
        for (int i = 0; i < 2; i++) {
            pc_segment_tighten(&halves[i], space, stream);
            PC_TRY(pc_path_add_cell(path, cell, halves[i], space, stream, stop));
        }
        return PC_OK;
    }
    PC_TRY(room_for_one_more(path));
    path->pieces[path->piece_count++] =
        (pc_stretch){segment.bridge, segment.outer, cell, path->link_count, {0}};
    path->links[path->link_count++] = (pc_link){segment, 0};
    return PC_OK;
}

pc_status pc_path_copy(pc_diffusion *path, const pc_diffusion *source, size_t from, size_t to)
{
    for (size_t i = from; i < to; i++) {
        PC_TRY(room_for_one_more(path));
        path->pieces[path->piece_count] = source->pieces[i];
        path->pieces[path->piece_count++].first_link = path->link_count;
        const pc_link *link = &source->links[source->pieces[i].first_link];
        for (; link->next; link = &source->links[link->next]) {
            path->links[path->link_count] = (pc_link){link->segment, path->link_count + 1};
            path->link_count++;
            PC_TRY(room_for_one_more(path));
        }
        path->links[path->link_count++] = *link;
    }
    return PC_OK;
}

pc_status pc_path_reveal(pc_diffusion *path, size_t piece, double elapsed, pc_stream *stream,
                         const pc_stop_flag *stop, double *value)
{
    PC_TRY(room_for_one_more(path));
    pc_link *link = &path->links[path->pieces[piece].first_link];
    for (; link->next && elapsed > link->segment.bridge.duration; link = &path->links[link->next])
        elapsed -= link->segment.bridge.duration;
    if (elapsed > 0 && elapsed < link->segment.bridge.duration) {
        pc_link *added = &path->links[path->link_count];
        PC_TRY(pc_segment_split(link->segment, elapsed, stream, stop, &link->segment,
                                &added->segment));
        added->next = link->next;
        link->next = path->link_count++;
    }
    *value = elapsed > 0 ? link->segment.bridge.end : link->segment.bridge.start;
    return PC_OK;
}
