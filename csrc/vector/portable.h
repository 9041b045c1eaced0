/* The operations of vector/lanes.h in plain C, which compilers turn into SSE2 or NEON. */
#ifndef PC_VECTOR_PORTABLE_H
#define PC_VECTOR_PORTABLE_H

#include "vector/lanes.h"

#define PC_KERNEL(name) name##_portable

typedef struct { double lane[VD_LANES]; } vd;
typedef struct { float lane[VF_LANES]; } vf;
typedef struct { uint64_t lane[VD_LANES]; } vu;

#define LANEWISE(V, name, parameters, value)                              \
    static inline V V##_##name parameters                                 \
    {                                                                     \
        V result;                                                         \
        for (int i = 0; i < (int)(sizeof(V) / sizeof *result.lane); i++)  \
            result.lane[i] = (value);                                     \
        return result;                                                    \
    }

#define COMMON_OPERATIONS(V, T)                                           \
    LANEWISE(V, load, (const T *from), from[i])                           \
    LANEWISE(V, splat, (T x), x)                                          \
    LANEWISE(V, add, (V a, V b), a.lane[i] + b.lane[i])                   \
    static inline void V##_store(T *to, V a) { memcpy(to, &a, sizeof a); }

#define REAL_OPERATIONS(V, T, suffix)                                                            \
    COMMON_OPERATIONS(V, T)                                                                      \
    LANEWISE(V, sub, (V a, V b), a.lane[i] - b.lane[i])                                          \
    LANEWISE(V, mul, (V a, V b), a.lane[i] * b.lane[i])                                          \
    LANEWISE(V, div, (V a, V b), a.lane[i] / b.lane[i])                                          \
    LANEWISE(V, sqrt, (V a), sqrt##suffix(a.lane[i]))                                            \
    LANEWISE(V, abs, (V a), fabs##suffix(a.lane[i]))                                             \
    LANEWISE(V, fma, (V a, V b, V c), a.lane[i] * b.lane[i] + c.lane[i])                         \
    LANEWISE(V, min, (V a, V b), a.lane[i] < b.lane[i] ? a.lane[i] : b.lane[i])                  \
    LANEWISE(V, max, (V a, V b), a.lane[i] > b.lane[i] ? a.lane[i] : b.lane[i])                  \
    LANEWISE(V, if_less, (V a, V b, V x, V y), a.lane[i] < b.lane[i] ? x.lane[i] : y.lane[i])    \
    static inline vu V##_bits(V a) { vu u; memcpy(&u, &a, sizeof u); return u; }                 \
    static inline V V##_from_bits(vu u) { V a; memcpy(&a, &u, sizeof a); return a; }             \
    static inline int V##_less(V a, V b)                                                         \
    {                                                                                            \
        int mask = 0;                                                                            \
        for (int i = 0; i < (int)(sizeof(V) / sizeof(T)); i++)                                   \
            mask |= (a.lane[i] < b.lane[i]) << i;                                                \
        return mask;                                                                             \
    }

REAL_OPERATIONS(vd, double, )
REAL_OPERATIONS(vf, float, f)

COMMON_OPERATIONS(vu, uint64_t)
LANEWISE(vu, xor, (vu a, vu b), a.lane[i] ^ b.lane[i])
LANEWISE(vu, and, (vu a, vu b), a.lane[i] & b.lane[i])
LANEWISE(vu, or, (vu a, vu b), a.lane[i] | b.lane[i])
LANEWISE(vu, left, (vu a, int count), a.lane[i] << count)
LANEWISE(vu, right, (vu a, int count), a.lane[i] >> count)

LANEWISE(vf, join, (vd low, vd high), (float)(i < VD_LANES ? low : high).lane[i % VD_LANES])
LANEWISE(vd, low, (vf a), a.lane[i])
LANEWISE(vd, high, (vf a), a.lane[VD_LANES + i])

#undef LANEWISE
#undef COMMON_OPERATIONS
#undef REAL_OPERATIONS

#endif
