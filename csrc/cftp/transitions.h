/* A transition matrix, and a step by inversion. */
#ifndef PC_CFTP_TRANSITIONS_H
#define PC_CFTP_TRANSITIONS_H

#include <stdint.h>

/* Compressed rows, without their zeros. Each row's cumulative sums end at exactly 1. */
typedef struct {
    const int64_t *row_start, *column;
    const double *cumulative;
} pc_transitions;

/* The first column whose cumulative sum passes u. */
static inline int64_t pc_invert(const pc_transitions *rows, int64_t state, double u)
{
    int64_t first = rows->row_start[state];
    for (int64_t count = rows->row_start[state + 1] - first; count > 1; count -= count / 2)
        first += rows->cumulative[first + count / 2 - 1] <= u ? count / 2 : 0;
    return rows->column[first];
}

#endif
