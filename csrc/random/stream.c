#include "random/stream.h"

/* The low word of x y, with the high word in *high. */
static inline uint64_t wide_product(uint64_t x, uint64_t y, uint64_t *high)
{
#ifdef __SIZEOF_INT128__
    __extension__ unsigned __int128 product = (unsigned __int128)x * y;
    *high = (uint64_t)(product >> 64);
#else
    uint64_t x0 = (uint32_t)x, x1 = x >> 32, y0 = (uint32_t)y, y1 = y >> 32;
    uint64_t middle = x1 * y0 + (x0 * y0 >> 32);
    *high = x1 * y1 + (middle >> 32) + (((uint32_t)middle + x0 * y1) >> 32);
#endif
    return x * y;
}

/* Philox4x64-10: Salmon, Moraes, Dror and Shaw (2011). */
pc_stream pc_stream_at(pc_key key, uint64_t draw, uint64_t step, uint64_t purpose)
{
    pc_stream block = {draw, step, purpose, 0};
    for (int round = 0; round < 10; round++) {
        uint64_t high_a, low_a = wide_product(0xD2E7470EE14C6C93u, block.a, &high_a);
        uint64_t high_c, low_c = wide_product(0xCA5A826395121157u, block.c, &high_c);
        block = (pc_stream){high_c ^ block.b ^ key.word[0], low_c,
                            high_a ^ block.counter ^ key.word[1], low_a};
        key.word[0] += 0x9E3779B97F4A7C15u;
        key.word[1] += 0xBB67AE8584CAA73Bu;
    }
    return block;
}

/* Lemire (2019): each result keeps the same number of low words. */
uint64_t pc_below(pc_stream *stream, uint64_t count)
{
    uint64_t result, low = wide_product(pc_bits(stream), count, &result);
    if (low < count) {
        uint64_t surplus = (0 - count) % count;
        while (low < surplus)
            low = wide_product(pc_bits(stream), count, &result);
    }
    return result;
}

static uint64_t next_uint64(void *state) { return pc_bits(state); }
static uint32_t next_uint32(void *state) { return (uint32_t)(pc_bits(state) >> 32); }
static double next_double(void *state) { return pc_uniform(state); }

pc_bitgen pc_bitgen_of(pc_stream *stream)
{
    return (pc_bitgen){stream, next_uint64, next_uint32, next_double, next_uint64};
}
