/* A negative log-likelihood, expanded about a point, in coordinates z. */
#ifndef PC_GLM_LIKELIHOOD_H
#define PC_GLM_LIKELIHOOD_H

#include <stdint.h>

#include "common/status.h"
#include "glm/curves.h"
#include "vector/cpu.h"

/* With t = x.z, a row adds its excess over its tangent, weight (K(eta + t) - K(eta) - K'(eta) t).
 *
 * Or the rows form sets, and each set adds weight log sum exp(eta + t). Then the e^eta sum to 1 in a
 * set and give its x a mean of 0, so this too is an excess over the tangent. */
typedef struct {
    pc_curve curve;
    int64_t count;
    const double *x; /* count by dim */
    const double *eta, *weight;
    const double *value, *slope;              /* K(eta) and K'(eta) */
    const float *single_x, *single_eta, *single_weight; /* only for pc_single_sum */
    int64_t sets;                             /* 0 for plain rows */
    const int64_t *set_start;                 /* sets + 1 positions */
} pc_rows;

typedef struct {
    int dim, blocks;
    const pc_rows *block;
    int64_t largest_set;
} pc_likelihood;

/* The sum of all excesses at each of `count` points, stored as rows of z. It is never negative
 * but for rounding, may be infinite, and does not depend on which points share the call. */
pc_status pc_excess(pc_path path, const pc_likelihood *likelihood, const double *z, int64_t count,
                    double *excess, const pc_stop_flag *stop);

/* The same sum with no tangents taken off, in single precision. z has a row of PC_SINGLE_POINTS for
 * each coordinate, and `scratch` has pc_single_scratch_rows such rows. */
pc_status pc_single_sum(pc_path path, const pc_likelihood *likelihood, const float *z, float *scratch,
                        double *sum, const pc_stop_flag *stop);

/* Each run's sum moves to a double, which limits its rounding error. */
enum { PC_SINGLE_POINTS = 16, PC_SINGLE_RUN = 32 };

static inline int64_t pc_single_scratch_rows(const pc_likelihood *likelihood)
{
    return PC_SINGLE_RUN + likelihood->largest_set + 3;
}

/* The sums of weight x_i x_j ... over `count` rows, for i <= j <= ... in lexicographic order. */
pc_status pc_moments(pc_path path, const double *x, const double *weight, int64_t count, int dim,
                     int degree, double *moments);

/* Consecutive rows that hold whole sets. */
typedef struct {
    int64_t first, count, first_set, sets;
} pc_run;

/* Move on to `length` more rows, or to the end of the set that they reach. Start from zeros. */
static inline int pc_next_run(const pc_rows *rows, int64_t length, pc_run *run)
{
    run->first += run->count, run->first_set += run->sets, run->sets = 0;
    run->count = rows->count - run->first < length ? rows->count - run->first : length;
    if (rows->sets) {
        const int64_t *start = rows->set_start + run->first_set;
        while (start[run->sets] < run->first + run->count)
            run->sets++;
        run->count = start[run->sets] - run->first;
    }
    return run->count > 0;
}

/* What the two builds of the kernels define. */
typedef pc_status pc_pass(const pc_likelihood *, const double *, int64_t, double *,
                          const pc_stop_flag *);
pc_pass pc_excess_portable, pc_excess_avx2;
typedef pc_status pc_single_pass(const pc_likelihood *, const float *, float *, double *,
                                 const pc_stop_flag *);
pc_single_pass pc_single_sum_portable, pc_single_sum_avx2;
typedef pc_status pc_moments_kernel(const double *, const double *, int64_t, int, int, double *);
pc_moments_kernel pc_moments_portable, pc_moments_avx2;

#endif
