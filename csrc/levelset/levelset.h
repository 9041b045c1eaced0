/* Exact draws from exp(-loss(z)) by enclosing its level sets; docs/levelset.md has the proof.
 *
 * A proposal is a level h and a point z, uniform in an ellipsoid that holds {loss <= h}. It is
 * accepted if loss(z) <= h. Stages of rising cost bracket loss(z), until one excludes h. */
#ifndef PC_LEVELSET_LEVELSET_H
#define PC_LEVELSET_LEVELSET_H

#include "glm/likelihood.h"
#include "random/stream.h"

enum { PC_GROUP = 16, PC_STRIPE = 4, PC_MOST_SCREENS = 2 };

/* What a line of a screen adds to. */
enum { PC_CENTRE, PC_BELOW, PC_ABOVE, PC_EITHER_SIDE, PC_TARGETS };

/* Polynomials that bracket the loss where |z| <= radius, summed in single precision:
 *
 *     loss - |z|^2/2 - centre  >=  -|z|^power (below + either) - rounding |z|^2 - margin_below
 *     loss - |z|^2/2 - centre  <=   |z|^power (above + either) + rounding |z|^2 + margin_above
 *
 * The features are the products y_j y_k, j <= k, of y = (z, 1), in lexicographic order. A line is
 * one feature times a linear form in the features. Lines come in stripes of PC_STRIPE, whose
 * coefficients are interleaved and begin at the stripe's first feature. */
typedef struct {
    int stripes; /* 0 if there is no such screen */
    const int32_t *first_feature, *factor, *target;
    const float *coefficients;
    int power;
    double radius, rounding, margin_below, margin_above;
} pc_screen;

/* With U uniform and u uniform in the unit ball, the band proposes
 *
 *     h = anchor + rise,  where rise = -log1p(U span) / rate,
 *     z = radius exp(growth rise) (shift + shape u). */
typedef struct {
    double anchor, span, rate, growth, radius;
    const double *shift, *shape; /* lower triangular, padded with zeros to an even size */
    double off_centre;           /* the length of shift, in the coordinates u */
    double inner_radius;         /* from here to `radius`, the ellipsoids are certified */
    pc_screen floor;
    double keep; /* Walker's alias table: keep this band with that chance, else take `alias` */
    int alias;
} pc_band;

typedef struct {
    int dim, bands, screens;
    const pc_band *band;
    pc_screen screen[PC_MOST_SCREENS];

    /* loss = gradient.z + z' precision z/2 + excess */
    const pc_likelihood *likelihood;
    const double *gradient, *precision; /* lower triangle, doubled off the diagonal; padded */
    double gamma;     /* loss >= (1 - gamma) r^2/2 - gamma/2 on a certified ellipsoid of radius r */
    double tolerance; /* of the checks on each bound, relative to 1 + loss */

    /* Where |z| <= single_radius, excess = single sum - single_value - single_slope.z, give or
     * take single_margin. A radius of 0 skips this stage. */
    double single_radius, single_margin, single_value;
    const double *single_slope;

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
                            double *lower, double *upper);

/* What each build of the kernels defines. */
typedef struct {
    pc_status (*fill)(const pc_levelset *, pc_key, int64_t, int64_t, double *, pc_levelset_tally *,
                      const pc_stop_flag *);
    pc_status (*propose)(const pc_levelset *, int, pc_key, uint64_t, double *, double *);
    pc_status (*bracket)(const pc_screen *, int, const double *, double *, double *);
} pc_levelset_kernels;

extern const pc_levelset_kernels pc_levelset_portable, pc_levelset_avx2;

#endif
