/* A coin: independent tosses with an unknown probability of heads. */
#ifndef PC_FACTORIES_COIN_H
#define PC_FACTORIES_COIN_H

#include <stdbool.h>
#include <stdint.h>

#include "common/status.h"
#include "random/stream.h"

/* Returns 1 for heads and 0 for tails. Anything else reports a failure. */
typedef int (*pc_toss_function)(void *bitgen, void *user_data);

typedef struct {
    pc_toss_function toss;
    void *user_data;
    pc_bitgen bitgen; /* a factory takes its own randomness from the same stream */
    const pc_stop_flag *stop;
    uint64_t tosses, heads; /* so far */
} pc_coin;

static inline pc_coin pc_coin_of(pc_toss_function toss, void *user_data, pc_stream *stream,
                                 const pc_stop_flag *stop)
{
    return (pc_coin){toss, user_data, pc_bitgen_of(stream), stop, 0, 0};
}

static inline pc_stream *pc_coin_stream(pc_coin *coin) { return pc_stream_of(&coin->bitgen); }

/* Reads the stop flag, so a loop that tosses on every pass need not. */
static inline pc_status pc_toss(pc_coin *coin, bool *heads)
{
    if (*coin->stop)
        return PC_STOPPED;
    int side = coin->toss(&coin->bitgen, coin->user_data);
    coin->tosses++;
    *heads = side == 1;
    coin->heads += *heads;
    return side == 0 || side == 1 ? PC_OK : PC_CALLBACK_FAILED;
}

#endif
