/* The logistic function and its integral, each with full relative precision in both tails. */
#ifndef PC_SPECIAL_LOGISTIC_H
#define PC_SPECIAL_LOGISTIC_H

#include <math.h>

/* 1 / (1 + e^-x). Below -40 that rounds to e^x, which outlasts the overflow of e^-x. */
static inline double pc_logistic(double x) { return x < -40 ? exp(x) : 1 / (1 + exp(-x)); }

/* log(1 + e^x). The log of the logistic function is -pc_softplus(-x). */
static inline double pc_softplus(double x) { return (x > 0 ? x : 0) + log1p(exp(-fabs(x))); }

#endif
