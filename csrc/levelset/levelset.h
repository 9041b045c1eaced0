/* Exact draws from exp(-loss(z)) by enclosing its level sets; docs/levelset.md has the proof.
 *
 * A proposal is a level h and a point z, uniform in an ellipsoid that holds {loss <= h}. It is
 * accepted if loss(z) <= h. Stages of rising cost bracket loss(z), until one excludes h. */
#ifndef PC_LEVELSET_LEVELSET_H
#define PC_LEVELSET_LEVELSET_H

#include "glm/likelihood.h"
#include "random/stream.h"

enum { PC_GROUP = PC_SINGLE_POINTS, PC_STRIPE = 4, PC_MOST_SCREENS = 8, PC_SLACK_TERMS = 5 };

/* What a line of a screen adds to. */
enum { PC_CENTRE, PC_BELOW, PC_ABOVE, PC_EITHER_SIDE, PC_TARGETS };

/* A bracket on the loss where |z| < radius, from polynomials and perhaps some rows of the data, all
 * summed in single precision. With S the pc_single_sum of those rows,
 *
 *     guess = |z|^2/2 + centre + S - value - slope.z,    error = slack(|z|) + relative_error S,
 *     -|z|^power (below + either) - error  <=  loss - guess  <=  |z|^power (above + either) + error.
 *
 * The features are the products y_j y_k, j <= k, of y = (z, 1), in lexicographic order. A line is
 * one feature times a linear form in the features. Lines come in stripes of PC_STRIPE, whose
 * coefficients are interleaved and begin at the stripe's first feature. */
typedef struct {
    double radius; /* 0 if there is no such screen */
    int stripes;
    const int32_t *first_feature, *factor, *target;
    const float *coefficients;
    int power;
    int one_sided;                /* it gives no upper bound */
    double slack[PC_SLACK_TERMS]; /* a polynomial, highest power first */
    const pc_likelihood *rows;    /* or NULL, and then the rest is unused */
    const double *slope;
    double value, relative_error;
} pc_screen;

/* With U uniform and u uniform in the unit ball, the band proposes
 *
 *     h = anchor + rise,  where rise = -log1p(U span) / rate,
 *     z = radius exp(growth rise) (shift + shape u). */
typedef struct {
    double anchor, span, rate, growth, radius;
    const double *shift, *shape; /* lower triangular; both padded with zeros to an even size */
    double off_centre;           /* the length of shift, in the coordinates u */
    double inner_radius;         /* from here to `radius`, the ellipsoids are certified */
    pc_screen floor;
    uint64_t last_bits; /* 64 random bits pick the first band whose last_bits is no smaller */
} pc_band;

typedef struct {
    int dim, bands, screens;
    const pc_band *band;
    pc_screen screen[PC_MOST_SCREENS];

    /* loss = gradient.z + z' half_precision z + excess */
    const pc_likelihood *likelihood;
    const double *gradient, *half_precision; /* lower triangular and padded */
    double gamma;     /* loss >= (1 - gamma) r^2/2 - gamma/2 on a certified ellipsoid of radius r */
    double tolerance; /* of the checks on each bound, relative to 1 + loss */

    const double *mode, *basis; /* beta = mode + basis z; lower triangular and padded */
    int64_t grain;              /* draws that share their streams */
    double proposals_per_draw;  /* a guess, which only sizes the rounds */
} pc_levelset;

typedef struct {
    int64_t draws, proposals, passes;
} pc_levelset_tally;

/* Write draws `start` to `start + size` as rows of beta. `start` is a multiple of the grain. */
pc_status pc_levelset_fill(pc_path path, const pc_levelset *sampler, pc_key key, int64_t start,
                           int64_t size, double *beta, pc_levelset_tally *tally,
                           const pc_stop_flag *stop);

/* For planning and for tests: PC_GROUP proposals from one band, and the bracket that a screen gives
 * for PC_GROUP points. z has a row for each coordinate. */
pc_status pc_levelset_propose(pc_path path, const pc_levelset *sampler, int band, pc_key key,
                              uint64_t draw, double *level, double *z);
pc_status pc_screen_bracket(pc_path path, const pc_screen *screen, int dim, const double *z,
                            double *lower, double *upper, const pc_stop_flag *stop);

/* What each build of the kernels defines. */
typedef struct {
    pc_status (*fill)(const pc_levelset *, pc_key, int64_t, int64_t, double *, pc_levelset_tally *,
                      const pc_stop_flag *);
    pc_status (*propose)(const pc_levelset *, int, pc_key, uint64_t, double *, double *);
    pc_status (*bracket)(const pc_screen *, int, const double *, double *, double *,
                         const pc_stop_flag *);
} pc_levelset_kernels;

extern const pc_levelset_kernels pc_levelset_portable, pc_levelset_avx2;

#endif
