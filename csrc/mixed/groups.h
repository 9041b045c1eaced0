/* A likelihood whose rows fall into groups, each with a normal effect of its own. */
#ifndef PC_MIXED_GROUPS_H
#define PC_MIXED_GROUPS_H

#include <stdint.h>

#include "mixed/rows.h"
#include "vector/cpu.h"

/* Groups that are alike are stored once. All doubles, so that an array of these is a matrix. */
typedef struct {
    double first_row, rows, singles;
    double first_copy, copies; /* its stretch of `members` */
    double total_events, total_weight, tilt;
    double precision; /* of the effect's prior, when the common variance is 1 */
} pc_group_record;

typedef struct {
    pc_path path;
    bool logit;
    size_t count, effects; /* the groups stored, and those that they stand for */
    size_t rows, dim;
    const pc_group_record *records;
    const int64_t *members;
    const double *X, *offset, *weight, *events;
} pc_groups;

static inline const pc_row_kernels *pc_kernels_of(const pc_groups *groups)
{
    return PC_SELECT(groups->path, &pc_row_kernels);
}

/* One thread's memory. `centres` holds a guess at each group's mode, which every pass improves. */
typedef struct {
    double *eta, *chance, *complement, *scores; /* rows */
    double *centres;                            /* count */
} pc_groups_work;

void pc_groups_predict(const pc_groups *groups, const double *coefficients, pc_groups_work *work);

/* Group `index`, moved to where slope^2 <= tolerance curvature. No bound needs the exact mode. */
pc_group pc_group_near_mode(const pc_groups *groups, size_t index, double variance,
                            double tolerance, pc_groups_work *work);

/* Half a standard deviation or so. */
#define PC_ROUGH_MODE 0.3

#endif
