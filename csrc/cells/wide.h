/* Intervals with an exponent of their own, for numbers far beyond the range of a double. */
#ifndef PC_CELLS_WIDE_H
#define PC_CELLS_WIDE_H

#include <stdint.h>

#include "cells/interval.h"

/* A number in `fraction` times 2^exponent. The larger finite end is near 1, unless the exponent is
 * at its limit of 2^50. Only an exact zero has two zero ends, and it is zero times anything. */
typedef struct {
    pc_interval fraction;
    int64_t exponent;
} pc_wide;

pc_wide pc_wide_of(pc_interval x);

/* The ends as doubles: rounded outward, or to the nearest. */
pc_interval pc_wide_outer(pc_wide x);
pc_interval pc_wide_nearest(pc_wide x);

static inline int pc_wide_is_zero(pc_wide x) { return x.fraction.low == 0 && x.fraction.high == 0; }

static inline pc_wide pc_wide_negative(pc_wide x)
{
    return (pc_wide){{-x.fraction.high, -x.fraction.low}, x.exponent};
}

/* Wider by the relative amount PC_ROUNDING. */
pc_wide pc_wide_outward(pc_wide x);

pc_wide pc_wide_sum(pc_wide a, pc_wide b);
pc_wide pc_wide_product(pc_wide a, pc_wide b);
pc_wide pc_wide_reciprocal(pc_wide x);
pc_wide pc_wide_exp(pc_wide x);

/* Of the part of x that is not negative. */
pc_wide pc_wide_log(pc_wide x);

#endif
