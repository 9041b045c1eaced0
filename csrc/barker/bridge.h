/* Layered Brownian bridges: paths known only at a few points and by intervals that hold them,
 * which can be revealed further with no discretisation error. docs/barker-diffusions.md has the
 * derivations. */
#ifndef PC_BARKER_BRIDGE_H
#define PC_BARKER_BRIDGE_H

#include <stdbool.h>

#include "common/status.h"
#include "random/stream.h"

typedef struct {
    double low, high;
} pc_walls;

typedef struct {
    double start, end, duration;
} pc_bridge;

/* A bridge that stays in `outer` and leaves `inner`. An inner band that misses an end of the
 * bridge, as the empty band {0, 0} does, says nothing. */
typedef struct {
    pc_bridge bridge;
    pc_walls outer, inner;
} pc_segment;

static inline bool pc_band_holds(pc_walls band, double x) { return band.low < x && x < band.high; }

/* The probability that the bridge leaves the band, accurate even when it is tiny. */
double pc_bridge_exit(pc_bridge bridge, pc_walls band);

/* Draws the layer of a free bridge. Returns false if the bridge leaves `space`. */
bool pc_bridge_layer(pc_bridge bridge, pc_walls space, pc_stream *stream, pc_segment *segment);

/* Draws a narrower layer, unless the segment is still known to leave an inner band. */
void pc_segment_tighten(pc_segment *segment, pc_walls space, pc_stream *stream);

/* Reveals the path after `elapsed`, strictly within the duration. The two parts are independent
 * given their records. */
pc_status pc_segment_split(pc_segment whole, double elapsed, pc_stream *stream,
                           const pc_stop_flag *stop, pc_segment *left, pc_segment *right);

#endif
