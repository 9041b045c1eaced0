/* Nygren's mixture of restricted likelihood-subgradient densities.
 *
 * The target is a normal prior times exp(-g), with g convex. A frame is a change of coordinates,
 * point = centre + axes z, that makes the prior exp(-precision . z^2 / 2 - tilt . z). Boxes
 * partition each frame's space, and on each box g >= level + slope . z. */
#ifndef PC_GRID_MIXTURE_H
#define PC_GRID_MIXTURE_H

#include <stddef.h>

#include "common/status.h"
#include "random/stream.h"

typedef struct {
    size_t dim, boxes;
    size_t pieces;                           /* components a box, for a parameter of the caller's */
    const double *centre, *precision, *tilt; /* frames x dim */
    const double *axes;                      /* frames x dim x dim; row a is the image of axis a */
    const int64_t *frame;                    /* boxes */
    const double *level;                     /* boxes */
    const double *lower, *upper, *slope;     /* boxes x dim */
    const double *cumulative;                /* boxes x pieces, rising to 1 */
} pc_mixture;

typedef struct {
    size_t box, piece;
    double plane; /* the lower bound on g at the point */
} pc_proposal;

pc_proposal pc_mixture_propose(const pc_mixture *mixture, pc_stream *stream, double *point);

/* Compare g, known to within `error`, with its plane. A far point rounds more than the pad. */
pc_status pc_check_plane(double value, double error, double plane);

#endif
