/* Four streams side by side, and variates from them. Include a build of vector/lanes.h first. */
#ifndef PC_RANDOM_LANES_KERNEL_H
#define PC_RANDOM_LANES_KERNEL_H

#include "random/stream.h"
#include "vector/elementary.h"

typedef struct {
    vu a, b, c, counter;
} lane_streams;

/* Lane i is the stream at (draw, i, purpose). */
PC_INLINE lane_streams lane_streams_at(pc_key key, uint64_t draw, uint64_t purpose)
{
    uint64_t a[VD_LANES], b[VD_LANES], c[VD_LANES], counter[VD_LANES];
    for (int i = 0; i < VD_LANES; i++) {
        pc_stream stream = pc_stream_at(key, draw, (uint64_t)i, purpose);
        a[i] = stream.a, b[i] = stream.b, c[i] = stream.c, counter[i] = stream.counter;
    }
    return (lane_streams){vu_load(a), vu_load(b), vu_load(c), vu_load(counter)};
}

PC_INLINE vu lane_bits(lane_streams *s)
{
    vu bits = vu_add(vu_add(s->a, s->b), s->counter);
    s->counter = vu_add(s->counter, vu_splat(1));
    s->a = vu_xor(s->b, vu_right(s->b, 11));
    s->b = vu_add(s->c, vu_left(s->c, 3));
    s->c = vu_add(vu_or(vu_left(s->c, 24), vu_right(s->c, 40)), bits);
    return bits;
}

/* As pc_uniform: the top 52 bits give a point of (0, 1). */
PC_INLINE vd uniform_from(vu bits)
{
    vd one_to_two = vd_from_bits(vu_or(vu_right(bits, 12), vd_bits(vd_splat(1))));
    return vd_sub(one_to_two, vd_splat(1 - 0x1p-53));
}

/* A uniform point on the circle of the given radius. An angle within pi/4 of 0 has short series,
 * with remainders below 1e-16. Doubling it covers half the circle, and the lowest bit the rest. */
PC_INLINE void circle_from(vu bits, vd radius, vd *x, vd *y)
{
    static const double sine_series[] = {-1.0 / 1307674368000, 1.0 / 6227020800, -1.0 / 39916800,
                                         1.0 / 362880, -1.0 / 5040, 1.0 / 120, -1.0 / 6, 1};
    static const double cosine_series[] = {1.0 / 20922789888000, -1.0 / 87178291200, 1.0 / 479001600,
                                           -1.0 / 3628800, 1.0 / 40320, -1.0 / 720, 1.0 / 24, -0.5, 1};
    vd angle = vd_fma(uniform_from(bits), vd_splat(PC_PI / 2), vd_splat(-PC_PI / 4));
    vd square = vd_mul(angle, angle);
    vd sine = vd_mul(angle, vd_polynomial(square, sine_series, PC_LENGTH(sine_series)));
    vd cosine = vd_polynomial(square, cosine_series, PC_LENGTH(cosine_series));
    radius = vd_from_bits(vu_xor(vd_bits(radius), vu_left(bits, 63)));
    vd chord = vd_mul(vd_add(radius, radius), sine);
    *x = vd_sub(radius, vd_mul(chord, sine));
    *y = vd_mul(chord, cosine);
}

#endif
