/* Passes over the rows of one group. These are the only vector code in csrc/mixed/.
 *
 * A group's effect u has the negative log density
 *
 *     psi(u) = sum of (weight K(eta + u) - events (eta + u)) + tilt u + precision u^2 / 2,
 *
 * where K is softplus (logit) or exp (Poisson). K' is a row's chance. */
#ifndef PC_MIXED_ROWS_H
#define PC_MIXED_ROWS_H

#include <stdbool.h>
#include <stddef.h>

/* Each group's rows are padded to a multiple of this, with weight 0 and a hugely negative eta. */
#define PC_ROW_PADDING 4

/* Nodes evaluated at once. */
#define PC_NODES 8

typedef struct {
    bool logit;
    size_t rows, singles; /* rows before the padding; how many leading ones have weight 1 */
    const double *eta, *weight, *events;
    double total_events, total_weight, tilt, precision;

    /* The rest is set by `move`. */
    double at, value, slope, curvature; /* psi and its derivatives */
    double fitted, unfitted;            /* the sums of weight chance and weight complement */
    double *chance, *complement;
} pc_group;

typedef struct {
    /* eta = offset + X coefficients, and gradient = X' scores. X is stored by columns. */
    void (*predict)(const double *X, size_t rows, size_t dim, const double *offset,
                    const double *coefficients, double *eta);
    void (*project)(const double *X, size_t rows, size_t dim, const double *scores,
                    double *gradient);

    void (*move)(pc_group *group, double u);

    /* heights[n] = exp(psi(at) - psi(at + first + n step)). */
    void (*heights)(const pc_group *group, double first, double step, double *heights);

    /* Add to each row's entry of `sums` its chances at those nodes, times their heights. */
    void (*weigh)(const pc_group *group, double first, double step, const double *heights,
                  double *sums);
} pc_row_kernels;

extern const pc_row_kernels pc_row_kernels_portable, pc_row_kernels_avx2;

#endif
