/* Passes over the data, with a point in each lane. */
#include "glm/curves_kernel.h"
#include "glm/likelihood.h"

/* A row's own terms cancel badly if they are large beside 1. Where t is small such a row uses its
 * Taylor series, whose relative error is then about t^3. */
static vd heavy_row_excess(const pc_jet *jet, vd t, vd direct)
{
    double series[] = {jet->d[4] / 24, jet->d[3] / 6, jet->d[2] / 2};
    vd taylor = vd_mul(vd_mul(t, t), vd_polynomial(t, series, PC_LENGTH(series)));
    return vd_if_less(vd_abs(t), vd_splat(5e-4), taylor, direct);
}

PC_INLINE void vd_add_row(pc_curve curve, const pc_rows *rows, int64_t i, const double *t, vd *sum)
{
    double eta = rows->eta[i], weight = rows->weight[i], value = rows->value[i];
    vd excess[2];
    for (int half = 0; half < 2; half++) {
        vd step = vd_load(t + half * VD_LANES);
        vd rise = vd_sub(vd_curve(curve, vd_add(vd_splat(eta), step)), vd_splat(value));
        excess[half] = vd_fma(vd_splat(-rows->slope[i]), step, rise);
    }
    if (weight * value > 1e4) {
        pc_jet jet = pc_curve_jet(curve, eta);
        for (int half = 0; half < 2; half++)
            excess[half] = heavy_row_excess(&jet, vd_load(t + half * VD_LANES), excess[half]);
    }
    for (int half = 0; half < 2; half++)
        sum[half] = vd_fma(vd_splat(weight), excess[half], sum[half]);
}

PC_INLINE void vf_add_row(pc_curve curve, const pc_rows *rows, int64_t i, const float *t, vf *sum)
{
    for (int half = 0; half < 2; half++) {
        vf x = vf_add(vf_splat(rows->single_eta[i]), vf_load(t + half * VF_LANES));
        sum[half] = vf_fma(vf_splat(rows->single_weight[i]), vf_curve(curve, x), sum[half]);
    }
}

#define V vd
#define REAL double
#define LANES VD_LANES
#define OP(name) vd_##name
#define COLUMN(name) name
#define PASS PC_KERNEL(pc_vd_pass)
#include "glm/pass_template.h"

#define V vf
#define REAL float
#define LANES VF_LANES
#define OP(name) vf_##name
#define COLUMN(name) single_##name
#define PASS PC_KERNEL(pc_vf_pass)
#include "glm/pass_template.h"
