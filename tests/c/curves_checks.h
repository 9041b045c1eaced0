/* The vector curves against the scalar ones. Included once for each build of the lanes. */
#include <stdlib.h>

#include "glm/curves_kernel.h"

static void PC_KERNEL(check_double_curves)(pc_curve curve)
{
    for (double x = -700; x < 700; x += fabs(x) < 45 ? 0.00731 : 1.7) {
        double lane[VD_LANES], exact = pc_curve_value(curve, x);
        vd_store(lane, vd_curve(curve, vd_splat(x)));
        CHECK_CLOSE(lane[3], exact, 1e-17 + 1e-15 * (3 + fmin(x * x, 100)) * exact);
    }
}

static float float_of(uint32_t bits)
{
    float x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* An upper bound on the error, as a share of what is allowed, over `length` consecutive floats of
 * one binade. They are compared with the curve's chord, which takes three scalar values in all: a
 * convex function is nowhere further from its chord than twice as far as it is at the middle. */
static double PC_KERNEL(error_share)(pc_curve curve, uint32_t bits, uint32_t length)
{
    double first = float_of(bits), last = float_of(bits + length - 1);
    double from = pc_curve_value(curve, first), to = pc_curve_value(curve, last), least = fmin(from, to);
    if (least > 1e30)
        return 0;
    double sag = fabs((from + to) / 2 - pc_curve_value(curve, (first + last) / 2));
    double rise = (to - from) / (length - 1), lane[VD_LANES];
    vd chord = vd_fma(vd_load((double[]){0, 1, 2, 3}), vd_splat(rise), vd_splat(from));
    vd half_step = vd_splat(VD_LANES * rise), worst = vd_splat(0), total = vd_splat(0);
    vu x = vu_add(vu_splat(bits * UINT64_C(0x100000001)), vf_bits(vf_load((float[]){
        0, float_of(1), float_of(2), float_of(3), float_of(4), float_of(5), float_of(6), float_of(7)})));
    for (uint32_t done = 0; done < length; done += VF_LANES) {
        vf value = vf_curve(curve, vf_from_bits(x));
        vd later = vd_add(chord, half_step);
        vd low = vd_abs(vd_sub(vd_low(value), chord)), high = vd_abs(vd_sub(vd_high(value), later));
        worst = vd_max(worst, vd_max(low, high));
        total = vd_add(total, vd_add(low, high)); /* a maximum may lose a NaN */
        chord = vd_add(later, half_step);
        x = vu_add(x, vu_splat(VF_LANES * UINT64_C(0x100000001)));
    }
    vd_store(lane, worst);
    double error = fmax(fmax(lane[0], lane[1]), fmax(lane[2], lane[3])) + 2 * sag;
    double allowed = PC_SINGLE_ABSOLUTE_ERROR + PC_SINGLE_RELATIVE_ERROR * (4 + fabs(first)) * least;
    return isnan(vd_total(total) + error) ? INFINITY : error / allowed;
}

/* Floats of either sign up to 1e4: one run of 256 in every `stride`, or a thin sample if that is 0. */
static void PC_KERNEL(check_single_curves)(pc_curve curve, uint32_t stride)
{
    uint32_t length = stride ? 256 : VF_LANES, step = stride ? stride * length : 2053 * length;
    double worst = 0, count = 0;
    for (uint32_t bits = 0; bits <= 0x461C4000; bits += step, count += 2 * length)
        for (uint32_t sign = 0; sign < 2; sign++)
            worst = fmax(worst, PC_KERNEL(error_share)(curve, bits | sign << 31, length));
    if (stride || worst > 1)
        printf("curve %d: %.0f floats, and the worst error is %.2f of its bound\n", (int)curve, count, worst);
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

/* With an argument every float is tried, or if it is a number n, one run of them in every n. */
static void PC_KERNEL(check_all)(const char *argument)
{
    uint32_t stride = !argument ? 0 : atoi(argument) > 1 ? (uint32_t)atoi(argument) : 1;
    PC_KERNEL(check_elementary)();
    for (pc_curve curve = PC_SOFTPLUS; curve <= PC_GUMBEL; curve++) {
        PC_KERNEL(check_double_curves)(curve);
        PC_KERNEL(check_single_curves)(curve, stride);
    }
}
