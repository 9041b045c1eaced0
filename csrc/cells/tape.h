/* A model as a list of scalar operations, each on earlier ones, and its value at a point.
 *
 * A continuous coordinate ranges over the whole line. One with k levels ranges over [0, k), and the
 * tape sees its whole part. One with PC_ENDLESS levels is a count with no largest value: on a cell,
 * its last level stands for all the rest, and the set-up must show that they have almost no mass.
 *
 * A density's tape promises one thing about its tails. Beyond PC_TAIL_START on either side, its
 * upper bound falls by at least PC_TAIL_RATE for each unit that PC_OP_EDGE moves outward. */
#ifndef PC_CELLS_TAPE_H
#define PC_CELLS_TAPE_H

#include <stdint.h>

#include "cells/interval.h"

#define PC_TAIL_START 2.0
#define PC_TAIL_RATE 0.5
#define PC_ENDLESS 0x1p40

/* perfectc/cells/_graph.py lists these in the same order. k is the node's constant. */
typedef enum {
    PC_OP_INPUT,     /* coordinate k */
    PC_OP_EDGE,      /* the same, but where a cell is unbounded, its finite end */
    PC_OP_LINEAR,    /* k plus a weighted sum */
    PC_OP_MULTIPLY,
    PC_OP_LOGADDEXP,
    PC_OP_CAPPED,    /* a, with the claim that it never exceeds b */
    PC_OP_CHOOSE,    /* b if a >= 0, else c */
    /* Functions of one operand, x: see functions.h. */
    PC_OP_EXP,
    PC_OP_LOG,
    PC_OP_LOG1P,
    PC_OP_SQUARE,
    PC_OP_RECIPROCAL,
    PC_OP_ABS,
    PC_OP_SINH,
    PC_OP_EXPIT,
    PC_OP_SOFTPLUS,  /* log(1 + e^x) */
    PC_OP_EXCESS,    /* e^x - 1 - x */
    PC_OP_STIRLING,  /* log(a^a e^-a / Gamma(a)) at a = e^x */
    PC_OP_AT_LEAST,  /* max(x, k) */
    PC_OP_FLOORED,   /* the same, where the set-up must show that x is almost never below k */
    PC_OP_SUPPORT    /* 0 if x >= 0, else -inf */
} pc_operation;

typedef struct {
    int dimension, size, output_count;
    const double *levels;     /* for each coordinate; 0 if it is continuous */
    const int32_t *operation; /* for each node */
    const double *constant;
    const int32_t *start;     /* node i owns operands and weights start[i] to start[i + 1] - 1 */
    const int32_t *operand;
    const double *weight;
    const int32_t *output;    /* a density has one, its logarithm */
} pc_tape;

/* What may happen at a point, or somewhere in a box. */
enum {
    PC_MAY_VANISH = 1, /* the density is zero: it is undefined, or the point is out of the region */
    PC_VANISHES = 2,   /* ... for certain, and everywhere */
    PC_MAY_FLOOR = 4,  /* a PC_OP_FLOORED node acts, or an endless count takes its last level */
    PC_CAP_FAILS = 8   /* for certain. A cap is claimed only where the tape is defined. */
};

static inline int pc_domain_flags(pc_interval argument, double least)
{
    return (argument.low < least ? PC_MAY_VANISH : 0) | (argument.high < least ? PC_VANISHES : 0);
}

static inline pc_interval pc_where_defined(pc_interval log_density, int flags)
{
    return (pc_interval){flags & (PC_MAY_VANISH | PC_VANISHES) ? -INFINITY : log_density.low,
                         flags & PC_VANISHES ? -INFINITY : log_density.high};
}

/* By more than the rounding of the cap's own constants could explain. */
static inline int pc_breaks_cap(pc_interval x, pc_interval cap)
{
    return x.low > cap.high + 0x1p-20 * fabs(cap.high);
}

/* Evaluate every node in doubles, with a bound on its error, and return flags. Sums and products of
 * constants and counts are taken as computed, and only they have an error of 0. */
int pc_tape_evaluate(const pc_tape *tape, const double *point, pc_estimate *nodes);

#endif
