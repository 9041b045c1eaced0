/* A prior on one number, seen in a coordinate x that ranges over the whole line.
 *
 * x is the logarithm of the standardised value, or its logit if the support is bounded. In x each
 * prior's log density is concave, and stays finite where the value itself would underflow. */
#ifndef PC_VARIANCE_SCALAR_PRIOR_H
#define PC_VARIANCE_SCALAR_PRIOR_H

/* Each comment gives the log density of x, less its constant; S is the logistic function. */
typedef enum {
    PC_PRIOR_POINT,       /* the value is `origin`, and x is 0 */
    PC_PRIOR_POWER_GAMMA, /* a b x - exp(b x) */
    PC_PRIOR_LOG_NORMAL,  /* -(x / a)^2 / 2 */
    PC_PRIOR_STUDENT,     /* log S(2x) / 2 + a log S(-2x) / 2 */
    PC_PRIOR_LOGISTIC,    /* x + log S(exp(x)) + log S(-exp(x)) */
    PC_PRIOR_BETA         /* a log S(x) + b log S(-x) */
} pc_scalar_prior_kind;

/* All doubles, so that an array of priors is a matrix. */
typedef struct {
    double kind, a, b, log_constant;
    double origin, scale; /* the value is origin + scale exp(x), or origin + scale S(x) */
    double symmetric;     /* nonzero if the value is as likely to lie that far below the origin */
} pc_scalar_prior;

double pc_scalar_prior_value(const pc_scalar_prior *prior, double x);
double pc_scalar_prior_log_density(const pc_scalar_prior *prior, double x);
double pc_scalar_prior_slope(const pc_scalar_prior *prior, double x);

/* The log density of the value itself. */
double pc_scalar_prior_log_pdf(const pc_scalar_prior *prior, double value);

#endif
