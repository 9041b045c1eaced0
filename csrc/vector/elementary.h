/* exp and log on vectors. Include vector/portable.h or vector/avx2.h first.
 *
 * The double versions sum series until the remainder is below 1e-17, and are good to 1e-15,
 * relatively. The float versions use Chebyshev fits, and serve only inside bounds that allow for
 * their error. */
#ifndef PC_VECTOR_ELEMENTARY_H
#define PC_VECTOR_ELEMENTARY_H

#include "common/constants.h"

#define PC_LENGTH(array) ((int)(sizeof(array) / sizeof *(array)))

/* Highest power first, and count >= 2. Odd and even powers make two chains, to halve the wait. */
PC_INLINE vd vd_polynomial(vd x, const double *coefficients, int count)
{
    vd square = vd_mul(x, x), chain[2] = {vd_splat(coefficients[0]), vd_splat(coefficients[1])};
    PC_UNROLL
    for (int i = 2; i < count; i++)
        chain[i % 2] = vd_fma(chain[i % 2], square, vd_splat(coefficients[i]));
    return vd_fma(chain[count % 2], x, chain[1 - count % 2]);
}

PC_INLINE vf vf_polynomial(vf x, const float *coefficients, int count)
{
    vf sum = vf_splat(coefficients[0]);
    PC_UNROLL
    for (int i = 1; i < count; i++)
        sum = vf_fma(sum, x, vf_splat(coefficients[i]));
    return sum;
}

PC_INLINE double vd_total(vd a)
{
    double lane[VD_LANES];
    vd_store(lane, a);
    return (lane[0] + lane[1]) + (lane[2] + lane[3]);
}

/* 0 below -708.7, infinite above 709.4, and NaN for NaN. */
PC_INLINE vd vd_exp(vd x)
{
    static const double series[] = {
        1.0 / 6227020800, 1.0 / 479001600, 1.0 / 39916800, 1.0 / 3628800, 1.0 / 362880, 1.0 / 40320,
        1.0 / 5040, 1.0 / 720, 1.0 / 120, 1.0 / 24, 1.0 / 6, 1.0 / 2, 1, 1};
    /* Adding `round` leaves the biased exponent of 2^n in the low bits. */
    const double round = 0x1.8p52 + 1023, ln2_high = 0x1.62e42feep-1, ln2_low = 0x1.a39ef35793c76p-33;
    x = vd_min(vd_splat(710), vd_max(vd_splat(-709), x));
    vd shifted = vd_fma(x, vd_splat(1 / PC_LN2), vd_splat(round));
    vd n = vd_sub(shifted, vd_splat(round));
    vd r = vd_fma(n, vd_splat(-ln2_low), vd_fma(n, vd_splat(-ln2_high), x)); /* |r| <= ln(2)/2 */
    vd power = vd_from_bits(vu_left(vd_bits(shifted), 52));
    return vd_mul(vd_polynomial(r, series, PC_LENGTH(series)), power);
}

/* For |s| <= 0.172. */
PC_INLINE vd vd_twice_atanh(vd s)
{
    static const double series[] = {2.0 / 21, 2.0 / 19, 2.0 / 17, 2.0 / 15, 2.0 / 13, 2.0 / 11,
                                    2.0 / 9,  2.0 / 7,  2.0 / 5,  2.0 / 3,  2};
    return vd_mul(s, vd_polynomial(vd_mul(s, s), series, PC_LENGTH(series)));
}

/* For x positive, finite and not subnormal. With x = 2^n m, log m = 2 atanh((m - 1)/(m + 1)). */
PC_INLINE vd vd_log(vd x)
{
    const uint64_t root_half = 0x3FE6A09E667F3BCD, one = 0x3FF0000000000000;
    vu bits = vu_add(vd_bits(x), vu_splat(one - root_half)); /* so that |log m| <= ln(2)/2 */
    vd m = vd_from_bits(vu_add(vu_and(bits, vu_splat(0x000FFFFFFFFFFFFF)), vu_splat(root_half)));
    vd n = vd_from_bits(vu_or(vu_right(bits, 52), vd_bits(vd_splat(0x1p52))));
    n = vd_sub(n, vd_splat(0x1p52 + 1023));
    vd s = vd_div(vd_sub(m, vd_splat(1)), vd_add(m, vd_splat(1)));
    return vd_fma(n, vd_splat(PC_LN2), vd_twice_atanh(s));
}

/* For finite x > -1. The second term restores what rounding 1 + x lost. */
PC_INLINE vd vd_log1p(vd x)
{
    vd sum = vd_add(vd_splat(1), x);
    return vd_add(vd_log(sum), vd_div(vd_sub(x, vd_sub(sum, vd_splat(1))), sum));
}

/* 2^x for x <= 127, and 0 below -126.5. */
PC_INLINE vf vf_exp2(vf x)
{
    static const float fit[] = {0.00133908634f, 0.00967603192f, 0.0555035711f,
                                0.240221075f,   0.693147188f,   1.00000008f};
    const float round = 0x1.8p23f + 127;
    x = vf_max(vf_splat(-127), x);
    vf shifted = vf_add(x, vf_splat(round));
    vf r = vf_sub(x, vf_sub(shifted, vf_splat(round)));
    vu exponents = vu_and(vu_left(vf_bits(shifted), 23), vu_splat(0x7F8000007F800000));
    return vf_mul(vf_polynomial(r, fit, PC_LENGTH(fit)), vf_from_bits(exponents));
}

/* At most 2^127. */
PC_INLINE vf vf_exp(vf x)
{
    return vf_exp2(vf_min(vf_splat(127), vf_mul(x, vf_splat((float)(1 / PC_LN2)))));
}

/* For x positive, finite and not subnormal. */
PC_INLINE vf vf_log(vf x)
{
    static const float fit[] = {-0.0989535074f, 0.161262479f, -0.172782061f, 0.199133479f,
                                -0.24968907f,   0.33334606f,  -0.500003751f, 0.999999968f};
    const uint64_t twice = 0x100000001, root_half = 0x3F3504F3, one = 0x3F800000;
    vu bits = vu_add(vf_bits(x), vu_splat(twice * (one - root_half)));
    vf m = vf_from_bits(vu_add(vu_and(bits, vu_splat(twice * 0x7FFFFF)), vu_splat(twice * root_half)));
    vu exponents = vu_and(vu_right(bits, 23), vu_splat(twice * 0xFF));
    vf n = vf_from_bits(vu_or(exponents, vf_bits(vf_splat(0x1p23f))));
    n = vf_sub(n, vf_splat(0x1p23f + 127));
    vf r = vf_sub(m, vf_splat(1));
    return vf_fma(n, vf_splat((float)PC_LN2), vf_mul(r, vf_polynomial(r, fit, PC_LENGTH(fit))));
}

PC_INLINE vf vf_log1p(vf x)
{
    vf sum = vf_add(vf_splat(1), x);
    return vf_add(vf_log(sum), vf_sub(x, vf_sub(sum, vf_splat(1))));
}

#endif
