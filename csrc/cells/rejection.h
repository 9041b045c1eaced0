/* Rejection sampling from the envelope on a partition's cells. */
#ifndef PC_CELLS_REJECTION_H
#define PC_CELLS_REJECTION_H

#include "cells/cell.h"
#include "cells/evaluator.h"
#include "random/variates.h"

typedef struct {
    const pc_tape *tape;
    const pc_shear *shear;    /* NULL if no cell is sheared */
    const char *cells;
    int64_t count;
    const double *cumulative; /* shares of the envelope's mass; the last is 1 */
    const int32_t *guide;     /* for each k, the first cell whose cumulative share is >= k / count */
    int audits;               /* evaluate the density, and check its bounds, at every proposal */
} pc_cell_envelope;

typedef struct {
    int64_t proposals, evaluations;
} pc_cell_costs;

/* One exact draw of the tape's coordinates. The evaluator is of the envelope's tape. */
pc_status pc_cell_draw(const pc_cell_envelope *envelope, pc_stream *stream, pc_evaluator *evaluator,
                       const pc_stop_flag *stop, pc_cell_costs *costs, double *point);

#endif
