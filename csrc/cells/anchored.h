/* A tape at a point where doubles overflow, underflow or cancel: see docs/cells-proof.md.
 *
 * Each node is an exact double, its anchor, plus a wide interval. So exp(-k) is 1 plus about -k,
 * and 1 - exp(-k) keeps its precision however small k is. */
#ifndef PC_CELLS_ANCHORED_H
#define PC_CELLS_ANCHORED_H

#include "cells/tape.h"
#include "cells/wide.h"

typedef struct {
    double anchor;
    pc_wide offset;
} pc_anchored;

/* Enclose every node, given what pc_tape_evaluate wrote for the point. Returns flags, as it does. */
int pc_tape_anchor(const pc_tape *tape, const pc_estimate *estimates, pc_anchored *nodes);

/* Its ends, each rounded to the nearest double. */
pc_interval pc_anchored_ends(pc_anchored x);

#endif
