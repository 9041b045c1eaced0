/* A cubic under one row's excess B(t) = K(eta + t) - K(eta) - K'(eta) t. */
#ifndef PC_LEVELSET_ROW_BOUND_H
#define PC_LEVELSET_ROW_BOUND_H

#include "glm/curves.h"

typedef struct {
    double c;        /* B(t) >= c t^2/2 + tau t^3/6 for all t in [low, high] */
    double tightest; /* roughly where they meet */
} pc_row_bound;

/* Needs low <= 0 <= high. The search for the largest c stops within about `slack` plus 0.2% of it. */
pc_row_bound pc_bound_row(pc_curve curve, double eta, double tau, double low, double high,
                          double slack);

/* The same for share log1p(B(t) / share), with K = exp and share > 0: a row's part of a choice set. */
pc_row_bound pc_bound_set_row(double share, double eta, double tau, double low, double high,
                              double slack);

#endif
