/* The Bernstein-coefficient factory: an f(p) coin for a smooth, concave f.
 * Latuszynski, Kosmidis, Papaspiliopoulos and Roberts (2011); Flegal and Herbei (2012).
 * docs/factories.md has the proof. */
#ifndef PC_FACTORIES_BERNSTEIN_H
#define PC_FACTORIES_BERNSTEIN_H

#include "factories/coin.h"

typedef double (*pc_real_function)(double p, void *user_data);

/* A concave f on [0, 1], with 0 <= f <= top < 1 and |f''| <= curvature. */
typedef struct {
    pc_real_function value;
    void *user_data;
    double top, curvature;
    double straight_until; /* f is affine on [0, straight_until], which saves sums; or 0 */
} pc_concave;

/* a p up to 1 - slack, and beyond it a bend that levels off below 1. */
typedef struct {
    double a, slack;
} pc_smoothed_line;

/* The result points to `line`. */
pc_concave pc_smoothed(pc_smoothed_line *line);

/* The tosses of the first stage: the least power of 2 with top + curvature / (2 n) <= 1. */
double pc_bernstein_first_tosses(const pc_concave *f);

/* f(heads / tosses) less its expectation after the first half of those tosses: L - L* in the paper.
 * Fails if f is seen to leave its range, to be convex, or to bend by more than its curvature. */
pc_status pc_bernstein_gap(const pc_concave *f, uint64_t tosses, uint64_t heads,
                           const pc_stop_flag *stop, double *gap);

pc_status pc_bernstein(const pc_concave *f, pc_coin *coin, bool *heads);

#endif
