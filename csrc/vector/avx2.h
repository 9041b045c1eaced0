/* The operations of vector/lanes.h in AVX2 and FMA. All that follows, up to vector/end.h, is
 * compiled for those instructions, so the file needs no flags of its own. */
#ifndef PC_VECTOR_AVX2_H
#define PC_VECTOR_AVX2_H

#include "vector/lanes.h"

#if PC_HAS_AVX2
#include <immintrin.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC target("avx2,fma")
#endif

#define PC_KERNEL(name) name##_avx2

typedef __m256d vd;
typedef __m256 vf;
typedef __m256i vu;

#define REAL_OPERATIONS(V, T, suffix)                                                            \
    PC_INLINE V V##_load(const T *from) { return _mm256_loadu_##suffix(from); }                  \
    PC_INLINE void V##_store(T *to, V a) { _mm256_storeu_##suffix(to, a); }                      \
    PC_INLINE V V##_splat(T x) { return _mm256_set1_##suffix(x); }                               \
    PC_INLINE V V##_add(V a, V b) { return _mm256_add_##suffix(a, b); }                          \
    PC_INLINE V V##_sub(V a, V b) { return _mm256_sub_##suffix(a, b); }                          \
    PC_INLINE V V##_mul(V a, V b) { return _mm256_mul_##suffix(a, b); }                          \
    PC_INLINE V V##_div(V a, V b) { return _mm256_div_##suffix(a, b); }                          \
    PC_INLINE V V##_sqrt(V a) { return _mm256_sqrt_##suffix(a); }                                \
    PC_INLINE V V##_abs(V a) { return _mm256_andnot_##suffix(V##_splat((T)-0.0), a); }           \
    PC_INLINE V V##_fma(V a, V b, V c) { return _mm256_fmadd_##suffix(a, b, c); }                \
    PC_INLINE V V##_min(V a, V b) { return _mm256_min_##suffix(a, b); }                          \
    PC_INLINE V V##_max(V a, V b) { return _mm256_max_##suffix(a, b); }                          \
    PC_INLINE vu V##_bits(V a) { return _mm256_cast##suffix##_si256(a); }                        \
    PC_INLINE V V##_from_bits(vu u) { return _mm256_castsi256_##suffix(u); }                     \
    PC_INLINE V V##_if_less(V a, V b, V x, V y)                                                  \
    {                                                                                            \
        return _mm256_blendv_##suffix(y, x, _mm256_cmp_##suffix(a, b, _CMP_LT_OQ));              \
    }                                                                                            \
    PC_INLINE int V##_less(V a, V b)                                                             \
    {                                                                                            \
        return _mm256_movemask_##suffix(_mm256_cmp_##suffix(a, b, _CMP_LT_OQ));                  \
    }

REAL_OPERATIONS(vd, double, pd)
REAL_OPERATIONS(vf, float, ps)
#undef REAL_OPERATIONS

PC_INLINE vu vu_load(const uint64_t *from) { return _mm256_loadu_si256((const vu *)from); }
PC_INLINE void vu_store(uint64_t *to, vu a) { _mm256_storeu_si256((vu *)to, a); }
PC_INLINE vu vu_splat(uint64_t x) { return _mm256_set1_epi64x((int64_t)x); }
PC_INLINE vu vu_add(vu a, vu b) { return _mm256_add_epi64(a, b); }
PC_INLINE vu vu_xor(vu a, vu b) { return _mm256_xor_si256(a, b); }
PC_INLINE vu vu_and(vu a, vu b) { return _mm256_and_si256(a, b); }
PC_INLINE vu vu_or(vu a, vu b) { return _mm256_or_si256(a, b); }
PC_INLINE vu vu_left(vu a, int count) { return _mm256_slli_epi64(a, count); }
PC_INLINE vu vu_right(vu a, int count) { return _mm256_srli_epi64(a, count); }

PC_INLINE vf vf_join(vd low, vd high)
{
    return _mm256_insertf128_ps(_mm256_castps128_ps256(_mm256_cvtpd_ps(low)), _mm256_cvtpd_ps(high), 1);
}
PC_INLINE vd vd_totals(vd a, vd b, vd c, vd d)
{
    vd ab = _mm256_hadd_pd(a, b), cd = _mm256_hadd_pd(c, d);
    return vd_add(_mm256_blend_pd(ab, cd, 12), _mm256_permute2f128_pd(ab, cd, 0x21));
}
PC_INLINE void vd_transpose(vd *rows)
{
    vd even[2] = {_mm256_unpacklo_pd(rows[0], rows[1]), _mm256_unpacklo_pd(rows[2], rows[3])};
    vd odd[2] = {_mm256_unpackhi_pd(rows[0], rows[1]), _mm256_unpackhi_pd(rows[2], rows[3])};
    rows[0] = _mm256_permute2f128_pd(even[0], even[1], 0x20);
    rows[1] = _mm256_permute2f128_pd(odd[0], odd[1], 0x20);
    rows[2] = _mm256_permute2f128_pd(even[0], even[1], 0x31);
    rows[3] = _mm256_permute2f128_pd(odd[0], odd[1], 0x31);
}
PC_INLINE vd vd_low(vf a) { return _mm256_cvtps_pd(_mm256_castps256_ps128(a)); }
PC_INLINE vd vd_high(vf a) { return _mm256_cvtps_pd(_mm256_extractf128_ps(a, 1)); }

#endif
#endif
