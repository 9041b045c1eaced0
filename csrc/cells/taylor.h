/* Second-order Taylor forms on the cube [-1, 1]^d.
 *
 * A form says that a quantity is, at each point u of the cube, both in `range` and in
 * centre + (linear and quadratic terms in u) + rest. The polynomial keeps track of what cancels in
 * a sum, so the rest shrinks as the cube of a cell's size. Where a polynomial would not help, it is
 * dropped, and the form is a plain interval. */
#ifndef PC_CELLS_TAYLOR_H
#define PC_CELLS_TAYLOR_H

#include <stddef.h>

#include "cells/functions.h"

#define PC_MAX_DIMENSION 8

typedef struct {
    pc_interval range, rest;
    pc_interval bend; /* the range of the quadratic terms */
    double centre;
    double tilt;      /* the largest size of the linear terms */
    /* d linear coefficients; those of u_i u_j for j <= i, by rows; and for each axis, roughly how
     * much of the rest is due to it, which only guides splitting. */
    double term[];
} pc_taylor;

static inline int pc_term_count(int d) { return d + d * (d + 1) / 2; }

static inline size_t pc_taylor_bytes(int d)
{
    return sizeof(pc_taylor) + (size_t)(pc_term_count(d) + d) * sizeof(double);
}

/* Each writes `out`, which is none of the operands. */
void pc_taylor_interval(int d, pc_interval range, pc_taylor *out);
void pc_taylor_affine(int d, double centre, const double *slopes, pc_interval range, pc_taylor *out);
void pc_taylor_multiply(int d, const pc_taylor *a, const pc_taylor *b, pc_taylor *out);
void pc_taylor_apply(int d, pc_operation function, double constant, const pc_taylor *x,
                     pc_taylor *out);

/* A form for a quantity that is either a or b. */
void pc_taylor_either(int d, const pc_taylor *a, const pc_taylor *b, pc_taylor *out);

/* Share `amount` among the axes as they move x. Returns 0 if that is not known. */
int pc_taylor_share(int d, const pc_taylor *x, double amount, double *shares);

/* Give up the polynomial if the range says more. */
void pc_taylor_simplify(int d, pc_taylor *form);

/* A weighted sum, a term at a time. */
typedef struct {
    int d, count;
    double size;
    pc_interval_sum range, rest;
    pc_taylor *out;
} pc_taylor_sum;

pc_taylor_sum pc_taylor_sum_begin(int d, double constant, pc_taylor *out);
void pc_taylor_sum_add(pc_taylor_sum *sum, double weight, const pc_taylor *x);
void pc_taylor_sum_end(pc_taylor_sum *sum);

#endif
