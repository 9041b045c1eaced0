/* The vector curves against the scalar ones. Included once for each build of the lanes. */
#include "glm/curves_kernel.h"

static void PC_KERNEL(check_double_curves)(pc_curve curve)
{
    for (double x = -700; x < 700; x += fabs(x) < 45 ? 0.00731 : 1.7) {
        double lane[VD_LANES], exact = pc_curve_value(curve, x);
        vd_store(lane, vd_curve(curve, vd_splat(x)));
        CHECK_CLOSE(lane[3], exact, 1e-17 + 1e-15 * (3 + fmin(x * x, 100)) * exact);
    }
}

/* Every `stride`-th float of either sign, up to 1e4. */
static void PC_KERNEL(check_single_curves)(pc_curve curve, uint32_t stride)
{
    double worst = 0;
    for (uint32_t bits = 0; bits <= 0x461C4000; bits += stride * (VF_LANES / 2)) {
        float x[VF_LANES], value[VF_LANES];
        for (uint32_t k = 0; k < VF_LANES; k++) {
            uint32_t lane_bits = (bits + k / 2 * stride) | k % 2 << 31;
            memcpy(x + k, &lane_bits, sizeof lane_bits);
        }
        vf_store(value, vf_curve(curve, vf_load(x)));
        for (int k = 0; k < VF_LANES; k++) {
            double exact = pc_curve_value(curve, x[k]);
            double allowed = PC_SINGLE_ABSOLUTE_ERROR + PC_SINGLE_RELATIVE_ERROR * (4 + fabs(x[k])) * exact;
            double share = fabs(value[k] - exact) / allowed;
            worst = exact > 1e30 || share <= worst ? worst : isnan(share) ? INFINITY : share;
        }
    }
    if (stride == 1 || worst > 1)
        printf("curve %d: the worst error is %.2f of its bound\n", (int)curve, worst);
    CHECK(worst <= 1);
}

static void PC_KERNEL(check_elementary)(void)
{
    double lane[VD_LANES];
    for (double x = -700; x < 700; x += 0.0377) {
        vd_store(lane, vd_exp(vd_splat(x)));
        CHECK_CLOSE(lane[0] / exp(x), 1, 1e-15);
        vd_store(lane, vd_log(vd_splat(exp(x))));
        CHECK_CLOSE(lane[1] / log(exp(x)), 1, 1e-15);
        double small = x < 0 ? -exp(x) : exp(-x);
        vd_store(lane, vd_log1p(vd_splat(small)));
        CHECK_CLOSE(lane[2] / log1p(small), 1, 1e-15);
    }
    vd_store(lane, vd_exp(vd_load((double[]){-INFINITY, -800, 800, NAN})));
    CHECK(lane[0] == 0 && lane[1] == 0 && lane[2] == INFINITY && isnan(lane[3]));

    float narrow[VF_LANES];
    for (float x = 1; x < 1e6f; x *= 1.0007f) {
        vf_store(narrow, vf_log(vf_splat(x)));
        CHECK_CLOSE(narrow[5], log(x), 4e-7 * log(x));
    }
}

static void PC_KERNEL(check_all)(uint32_t stride)
{
    PC_KERNEL(check_elementary)();
    for (pc_curve curve = PC_SOFTPLUS; curve <= PC_GUMBEL; curve++) {
        PC_KERNEL(check_double_curves)(curve);
        PC_KERNEL(check_single_curves)(curve, stride);
    }
}
