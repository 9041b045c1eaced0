/* A prior on one number, seen in a coordinate x that ranges over the whole line.
 *
 * x is the logarithm of the standardised value, or its logit if the support is bounded. In x each
 * law's log density is concave, and stays finite where the value itself would underflow. */
#ifndef PC_VARIANCE_LAW_H
#define PC_VARIANCE_LAW_H

/* Each comment gives the log density of x, less its constant; S is the logistic function. */
typedef enum {
    PC_LAW_POINT,       /* the value is `origin`, and x is 0 */
    PC_LAW_POWER_GAMMA, /* a b x - exp(b x) */
    PC_LAW_LOG_NORMAL,  /* -(x / a)^2 / 2 */
    PC_LAW_STUDENT,     /* log S(2x) / 2 + a log S(-2x) / 2 */
    PC_LAW_LOGISTIC,    /* x + log S(exp(x)) + log S(-exp(x)) */
    PC_LAW_BETA         /* a log S(x) + b log S(-x) */
} pc_law_kind;

/* All doubles, so that an array of laws is a matrix. */
typedef struct {
    double kind, a, b, log_constant;
    double origin, scale; /* the value is origin + scale exp(x), or origin + scale S(x) */
    double symmetric;     /* nonzero if the value is as likely to lie that far below the origin */
} pc_law;

double pc_law_value(const pc_law *law, double x);
double pc_law_log_density(const pc_law *law, double x);
double pc_law_slope(const pc_law *law, double x);

/* The log density of the value itself. */
double pc_law_log_pdf(const pc_law *law, double value);

#endif
