/* Random streams addressed by position.
 *
 * A run has one 128-bit key. The stream at (draw, step, purpose) is SFC64, started from the
 * Philox4x64-10 block of that address. So any stream can be opened, or replayed, in constant time,
 * and none depends on which thread opens it. Both generators match NumPy's bit for bit. */
#ifndef PC_RANDOM_STREAM_H
#define PC_RANDOM_STREAM_H

#include <stdint.h>

typedef struct {
    uint64_t word[2];
} pc_key;

typedef struct {
    uint64_t a, b, c, counter;
} pc_stream;

pc_stream pc_stream_at(pc_key key, uint64_t draw, uint64_t step, uint64_t purpose);

static inline uint64_t pc_bits(pc_stream *stream)
{
    uint64_t bits = stream->a + stream->b + stream->counter++;
    stream->a = stream->b ^ (stream->b >> 11);
    stream->b = stream->c + (stream->c << 3);
    stream->c = ((stream->c << 24) | (stream->c >> 40)) + bits;
    return bits;
}

/* Uniform on the open interval (0, 1), so its logarithm is finite. */
static inline double pc_uniform(pc_stream *stream)
{
    return ((double)(int64_t)(pc_bits(stream) >> 12) + 0.5) * 0x1p-52;
}

/* Uniform on {0, ..., count - 1}, with no modulo bias. count >= 1. */
uint64_t pc_below(pc_stream *stream, uint64_t count);

/* The layout of NumPy's bitgen_t: what a compiled function is handed for its randomness. */
typedef struct {
    void *state;
    uint64_t (*next_uint64)(void *state);
    uint32_t (*next_uint32)(void *state);
    double (*next_double)(void *state);
    uint64_t (*next_raw)(void *state);
} pc_bitgen;

pc_bitgen pc_bitgen_of(pc_stream *stream);

/* Our own compiled functions skip the function pointers. */
static inline pc_stream *pc_stream_of(void *bitgen)
{
    return (pc_stream *)((pc_bitgen *)bitgen)->state;
}

#endif
