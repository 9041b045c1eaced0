/* The operations of vector/lanes.h for any processor. A vector is an array of parts. With GCC and
 * Clang a part is 16 bytes, which become SSE2 or NEON; elsewhere it is one lane. */
#ifndef PC_VECTOR_PORTABLE_H
#define PC_VECTOR_PORTABLE_H

#include "vector/lanes.h"

#define PC_KERNEL(name) name##_portable

#if defined(__GNUC__) && !defined(PC_SCALAR_PARTS)
#define PART __attribute__((vector_size(16)))
#define IF_LESS(a, b, x, y) \
    (__typeof__(x))(((vu_part)(a < b) & (vu_part)x) | (~(vu_part)(a < b) & (vu_part)y))
/* The two parts are written out, since a loop in every operation is slow to compile. */
#define EACH_PART(V, statement) { const int i = 0; statement; } { const int i = 1; statement; }
#else
#define PART
#define IF_LESS(a, b, x, y) (a < b ? x : y)
#define EACH_PART(V, statement) PC_UNROLL for (int i = 0; i < PARTS(V); i++) { statement; }
#endif

typedef double vd_part PART;
typedef float vf_part PART;
typedef uint64_t vu_part PART;
typedef struct { vd_part part[32 / sizeof(vd_part)]; } vd;
typedef struct { vf_part part[32 / sizeof(vf_part)]; } vf;
typedef struct { vu_part part[32 / sizeof(vu_part)]; } vu;

#define PARTS(V) ((int)(sizeof(V) / sizeof(V##_part)))

#define PARTWISE(V, name, parameters, value)  \
    PC_INLINE V V##_##name parameters         \
    {                                         \
        V result;                             \
        EACH_PART(V, result.part[i] = value)  \
        return result;                        \
    }

#define LANEWISE(V, T, name, parameters, value)            \
    PC_INLINE V V##_##name parameters                      \
    {                                                      \
        T lane[sizeof(V) / sizeof(T)];                     \
        PC_UNROLL                                          \
        for (int i = 0; i < (int)(32 / sizeof(T)); i++)    \
            lane[i] = (value);                             \
        return V##_load(lane);                             \
    }

#define COMMON_OPERATIONS(V, T)                                                        \
    PC_INLINE V##_part V##_part_at(const void *from, int i)                            \
    {                                                                                  \
        V##_part part;                                                                 \
        memcpy(&part, (const char *)from + (size_t)i * sizeof part, sizeof part);      \
        return part;                                                                   \
    }                                                                                  \
    PC_INLINE void V##_store(T *to, V a)                                               \
    {                                                                                  \
        EACH_PART(V, V##_part part = a.part[i];                                        \
                  memcpy((char *)to + (size_t)i * sizeof part, &part, sizeof part))    \
    }                                                                                  \
    PC_INLINE T V##_lane(V a, int i) { T lane[32 / sizeof(T)]; V##_store(lane, a); return lane[i]; } \
    PARTWISE(V, load, (const T *from), V##_part_at(from, i))                           \
    PARTWISE(V, splat, (T x), x - (V##_part){0})                                       \
    PARTWISE(V, add, (V a, V b), a.part[i] + b.part[i])

COMMON_OPERATIONS(vu, uint64_t)
PARTWISE(vu, xor, (vu a, vu b), a.part[i] ^ b.part[i])
PARTWISE(vu, and, (vu a, vu b), a.part[i] & b.part[i])
PARTWISE(vu, or, (vu a, vu b), a.part[i] | b.part[i])
PARTWISE(vu, left, (vu a, int count), a.part[i] << count)
PARTWISE(vu, right, (vu a, int count), a.part[i] >> count)

#define REAL_OPERATIONS(V, T, suffix)                                                            \
    COMMON_OPERATIONS(V, T)                                                                      \
    PARTWISE(V, sub, (V a, V b), a.part[i] - b.part[i])                                          \
    PARTWISE(V, mul, (V a, V b), a.part[i] * b.part[i])                                          \
    PARTWISE(V, div, (V a, V b), a.part[i] / b.part[i])                                          \
    PARTWISE(V, fma, (V a, V b, V c), a.part[i] * b.part[i] + c.part[i])                         \
    PARTWISE(V, if_less, (V a, V b, V x, V y), IF_LESS(a.part[i], b.part[i], x.part[i], y.part[i])) \
    PARTWISE(V, from_bits, (vu u), V##_part_at(&u, i))                                           \
    LANEWISE(V, T, sqrt, (V a), sqrt##suffix(V##_lane(a, i)))                                    \
    PC_INLINE V V##_min(V a, V b) { return V##_if_less(a, b, a, b); }                            \
    PC_INLINE V V##_max(V a, V b) { return V##_if_less(b, a, a, b); }                            \
    PC_INLINE vu V##_bits(V a) { return vu_load((const void *)&a); }                             \
    PC_INLINE V V##_abs(V a)                                                                     \
    {                                                                                            \
        vu sign = vu_and(V##_bits(a), V##_bits(V##_splat((T)-0.0)));                             \
        return V##_from_bits(vu_xor(V##_bits(a), sign));                                         \
    }                                                                                            \
    PC_INLINE int V##_less(V a, V b)                                                             \
    {                                                                                            \
        int mask = 0;                                                                            \
        for (int i = 0; i < (int)(32 / sizeof(T)); i++)                                          \
            mask |= (V##_lane(a, i) < V##_lane(b, i)) << i;                                      \
        return mask;                                                                             \
    }

REAL_OPERATIONS(vd, double, )
REAL_OPERATIONS(vf, float, f)

#define TOTAL(a) ((vd_lane(a, 0) + vd_lane(a, 1)) + (vd_lane(a, 2) + vd_lane(a, 3)))
LANEWISE(vd, double, totals, (vd a, vd b, vd c, vd d), TOTAL(i == 0 ? a : i == 1 ? b : i == 2 ? c : d))
LANEWISE(vf, float, join, (vd low, vd high), (float)vd_lane(i < VD_LANES ? low : high, i % VD_LANES))
LANEWISE(vd, double, low, (vf a), vf_lane(a, i))
LANEWISE(vd, double, high, (vf a), vf_lane(a, VD_LANES + i))
LANEWISE(vd, double, column, (const vd *rows, int at), vd_lane(rows[i], at))

PC_INLINE void vd_transpose(vd *rows)
{
    const vd old[VD_LANES] = {rows[0], rows[1], rows[2], rows[3]};
    PC_UNROLL
    for (int lane = 0; lane < VD_LANES; lane++)
        rows[lane] = vd_column(old, lane);
}

#undef PART
#undef PARTS
#undef EACH_PART
#undef IF_LESS
#undef PARTWISE
#undef LANEWISE
#undef TOTAL
#undef COMMON_OPERATIONS
#undef REAL_OPERATIONS

#endif
