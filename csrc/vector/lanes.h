/* What vector/portable.h and vector/avx2.h both define: vd holds 4 doubles, vf 8 floats, and vu
 * 4 words of 64 bits. Each operation below exists for vd and vf, and acts lane by lane.
 *
 *     load(p), store(p, a), splat(x)       no alignment is needed
 *     add, sub, mul, div, sqrt, abs
 *     fma(a, b, c)                         a b + c, rounded once or twice
 *     min(a, b), max(a, b)                 b if either is NaN
 *     if_less(a, b, x, y)                  a < b ? x : y
 *     less(a, b)                           an int whose bit i says whether a < b in lane i
 *     bits(a), from_bits(u)                the same bits as a vu, and back
 *
 * and for vu: load, store, splat, add, xor, and, or, left(u, count), right(u, count).
 * vf_join(low, high) narrows two vd; vd_low(a) and vd_high(a) widen the halves of a vf.
 * vd_totals(a, b, c, d) has the sum of each argument in a lane. vd_transpose(rows) acts on four vd.
 * The two paths may differ in the last bit. vector/elementary.h adds exp and log. */
#ifndef PC_VECTOR_LANES_H
#define PC_VECTOR_LANES_H

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "vector/cpu.h"

enum { VD_LANES = 4, VF_LANES = 8 };

/* Forced inlining takes minutes to compile under the sanitizers, so the tests turn it off. */
#if defined(_MSC_VER)
#define PC_INLINE static __forceinline
#elif defined(PC_FREE_INLINING)
#define PC_INLINE static __attribute__((unused))
#else
#define PC_INLINE static inline __attribute__((always_inline, unused))
#endif

/* For loops of a small, constant length. */
#if defined(PC_FREE_INLINING)
#define PC_UNROLL
#elif defined(__clang__)
#define PC_UNROLL _Pragma("unroll")
#elif defined(__GNUC__)
#define PC_UNROLL _Pragma("GCC unroll 24")
#else
#define PC_UNROLL
#endif

/* The first cache line that starts in `memory`, which needs 64 spare bytes. */
static inline void *pc_aligned(void *memory)
{
    return (char *)memory + (0 - (uintptr_t)memory) % 64;
}

#endif
