/* The convex functions K from which every likelihood is made.
 *
 * A new one needs its derivatives and steepness in curves.c, and its vector form in curves_kernel.h. */
#ifndef PC_GLM_CURVES_H
#define PC_GLM_CURVES_H

typedef enum {
    PC_SOFTPLUS, /* log(1 + e^x) */
    PC_EXP,      /* e^x */
    PC_PROBIT,   /* -log Phi(-x) */
    PC_GUMBEL    /* -log(1 - exp(-e^-x)) */
} pc_curve;

/* K and its first four derivatives at one point. */
typedef struct {
    double d[5];
} pc_jet;

double pc_curve_value(pc_curve curve, double x);
pc_jet pc_curve_jet(pc_curve curve, double x);

/* An upper bound on the size of both the fourth and the fifth derivative, over [low, high]. */
double pc_curve_steepness(pc_curve curve, double low, double high);

/* The same, in more detail where it is known. */
typedef struct {
    double least_fourth, most_fourth, fifth_size;
} pc_curve_range;

pc_curve_range pc_curve_range_on(pc_curve curve, double low, double high);

/* In single precision, the vector form errs by at most ABSOLUTE + RELATIVE (4 + |x|) K(x), wherever
 * |x| <= 1e4 and K(x) <= 1e30. tests/c/curves_checks.h checks this, on every float if asked to. */
#define PC_SINGLE_ABSOLUTE_ERROR 2e-8
#define PC_SINGLE_RELATIVE_ERROR 2.4e-7

/* In double precision, a row whose weight times K passes HEAVY_TERM takes its Taylor series for
 * steps under SERIES_REACH. */
#define PC_HEAVY_TERM 1e4
#define PC_SERIES_REACH 5e-4

#endif
