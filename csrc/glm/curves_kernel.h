/* The curves of glm/curves.h on vectors, in both precisions. */
#ifndef PC_GLM_CURVES_KERNEL_H
#define PC_GLM_CURVES_KERNEL_H

#include "glm/curves.h"
#include "vector/elementary.h"

/* Softplus has two halves, the lesser odds e^-|x| and the rest. A long pass gives each a loop of its
 * own, since the processor overlaps the turns of a short loop better. */
PC_INLINE vd vd_lesser_odds(vd x) { return vd_exp(vd_sub(vd_splat(0), vd_abs(x))); }
PC_INLINE vf vf_lesser_odds(vf x) { return vf_exp2(vf_mul(vf_abs(x), vf_splat((float)(-1 / PC_LN2)))); }

PC_INLINE vd vd_softplus_given(vd x, vd u)
{
    /* log1p(u) is 2 atanh(u/(u + 2)), or log 2 + 2 atanh((u - 1)/(u + 3)). */
    vd halved = vd_if_less(u, vd_splat(2 * PC_SQRT_HALF - 1), vd_splat(0), vd_splat(1));
    vd s = vd_div(vd_sub(u, halved), vd_add(u, vd_add(halved, vd_splat(2))));
    return vd_add(vd_fma(halved, vd_splat(PC_LN2), vd_max(vd_splat(0), x)), vd_twice_atanh(s));
}

PC_INLINE vf vf_softplus_given(vf x, vf odds)
{
    static const float log1p_over_x[] = {-0.00837115255f, 0.0434938998f, -0.106850029f, 0.176874767f,
                                         -0.244747742f, 0.332719284f, -0.499971745f, 0.999999781f};
    vf ratio = vf_polynomial(odds, log1p_over_x, PC_LENGTH(log1p_over_x));
    return vf_fma(odds, ratio, vf_max(vf_splat(0), x));
}

/* Chebyshev fits of Phi(-y) e^(y^2/2) / t in 2t - 1, where t = 4/(4 + y), for all y >= 0. */
static const double vd_mills_fit[] = {
    3.7341198774887576e-11, -4.214620484319719e-10, 1.0443709631083569e-10, 4.012985628570631e-09,
    -4.3547812948647285e-09, -1.9686736076177096e-08, 3.979109847948726e-08, 6.617114031617589e-08,
    -2.560592247141351e-07, -1.5622854202251649e-07, 1.480322355528757e-06, 1.7864506480482754e-07,
    -8.78624703290086e-06, -4.769171283300536e-07, 5.777374668713712e-05, 3.333605188788428e-05,
    -0.0004077046156947422, -0.0008699230891126944, 0.0018850472417491558, 0.01509914372258702,
    0.04663046448991294, 0.09678435018555673, 0.15197416049297302, 0.18882128260393785};
static const float vf_mills_fit[] = {
    4.06540789e-05f, 3.23350308e-05f, -0.00039393802f, -0.000869049115f, 0.00188031388f,
    0.0150988284f,   0.0466310461f,   0.0967843899f,   0.151974149f,     0.188821282f};

/* The series of -log(sinh(v/2) / (v/2)) / v^2 in v^2. For v <= 1/2 the rest is below 1e-18. */
static const double vd_sinh_series[] = {-1 / 1046139494400.0, 691 / 15692092416000.0,
                                        -1 / 479001600.0,     1 / 9676800.0,
                                        -1 / 181440.0,        1 / 2880.0,
                                        -1 / 24.0};
static const float vf_sinh_series[] = {-1 / 181440.0f, 1 / 2880.0f, -1 / 24.0f};

#define CURVES(V)                                                                                 \
    PC_INLINE V V##_softplus(V x) { return V##_softplus_given(x, V##_lesser_odds(x)); }           \
                                                                                                  \
    PC_INLINE V V##_probit(V x)                                                                   \
    {                                                                                             \
        V zero = V##_splat(0), one = V##_splat(1);                                                \
        V t = V##_div(V##_splat(4), V##_add(V##_splat(4), V##_abs(x)));                           \
        V s = V##_sub(V##_add(t, t), one), half_square = V##_mul(V##_mul(x, x), V##_splat(0.5));  \
        V scaled = V##_mul(t, V##_polynomial(s, V##_mills_fit, PC_LENGTH(V##_mills_fit)));        \
        V tail = V##_mul(scaled, V##_exp(V##_sub(zero, half_square)));                            \
        V rest = V##_sub(one, tail), lost = V##_sub(V##_sub(rest, one), V##_sub(zero, tail));     \
        V logarithm = V##_log(V##_if_less(x, zero, rest, scaled));                                \
        return V##_sub(V##_if_less(x, zero, lost, half_square), logarithm);                       \
    }                                                                                             \
                                                                                                  \
    PC_INLINE V V##_gumbel(V x)                                                                   \
    {                                                                                             \
        V zero = V##_splat(0), half = V##_splat(0.5), v = V##_exp(V##_sub(zero, x));              \
        V square = V##_mul(v, v);                                                                 \
        V series = V##_polynomial(square, V##_sinh_series, PC_LENGTH(V##_sinh_series));           \
        V right = V##_fma(square, series, V##_fma(v, half, x));                                   \
        V left = V##_log1p(V##_sub(zero, V##_exp(V##_sub(zero, V##_max(half, v)))));              \
        return V##_if_less(v, half, right, V##_sub(zero, left));                                  \
    }                                                                                             \
                                                                                                  \
    PC_INLINE V V##_curve(pc_curve curve, V x)                                                    \
    {                                                                                             \
        switch (curve) {                                                                          \
        case PC_SOFTPLUS: return V##_softplus(x);                                                 \
        case PC_PROBIT: return V##_probit(x);                                                     \
        case PC_GUMBEL: return V##_gumbel(x);                                                     \
        default: return V##_exp(x);                                                               \
        }                                                                                         \
    }

CURVES(vd)
CURVES(vf)
#undef CURVES

#endif
