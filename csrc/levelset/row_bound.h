/* A cubic under one row's excess B(t) = K(eta + t) - K(eta) - K'(eta) t. */
#ifndef PC_LEVELSET_ROW_BOUND_H
#define PC_LEVELSET_ROW_BOUND_H

#include "glm/curves.h"

/* Returns c such that B(t) >= c t^2/2 + tau t^3/6 for all t in [low, high], where low <= 0 <= high.
 * The search for the largest such c stops within about `slack` plus 0.2% of it. */
double pc_row_bound(pc_curve curve, double eta, double tau, double low, double high, double slack);

#endif
