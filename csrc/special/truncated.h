/* A normal law, tilted and restricted to an interval.
 *
 * The density is proportional to exp(-precision x^2 / 2 - slope x). Everything is measured from
 * the density's peak and never from the untruncated mean, which a weak prior puts millions of
 * standard deviations away. A precision of 0, an exponential law, is allowed. */
#ifndef PC_SPECIAL_TRUNCATED_H
#define PC_SPECIAL_TRUNCATED_H

#include "random/stream.h"

typedef struct {
    double precision, slope, lower, upper; /* lower < upper; either may be infinite */
} pc_truncated;

typedef struct {
    double log_mass, mean, variance;
} pc_summary;

/* If the integral diverges, log_mass and variance are infinite. */
pc_summary pc_truncated_moments(pc_truncated law);

/* The mass must be finite. Over a third of the attempts succeed, whatever the law. */
double pc_truncated_draw(pc_truncated law, pc_stream *stream);

#endif
