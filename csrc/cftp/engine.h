/* The engine that runs every coupler. It stores no random numbers: it reopens each step's streams. */
#ifndef PC_CFTP_ENGINE_H
#define PC_CFTP_ENGINE_H

#include "cftp/function.h"

typedef enum {
    PC_FROM_THE_PAST, /* Propp and Wilson (1996) */
    PC_READ_ONCE,     /* Wilson (2000); needs `follow` */
    PC_FILL           /* Fill (1998); needs `anchor`, `reverse` and `step_given` */
} pc_cftp_algorithm;

typedef struct {
    pc_cftp_algorithm algorithm;
    uint64_t first_lookback; /* at least 1; for PC_READ_ONCE, the length of a block */
    uint64_t max_lookback;   /* at most 2^62; a draw that needs more ends in PC_LIMIT_REACHED */
    pc_function finish;      /* (state, record, bitgen), on a fresh stream; if absent, a copy */
    size_t record_size;
} pc_cftp_plan;

typedef struct {
    size_t finished;
    uint64_t steps; /* made for the finished draws, failed tries included */
} pc_cftp_tally;

/* Write draws past.draw, past.draw + 1, ... to `records`, and their look-backs to `lookbacks`. */
pc_status pc_cftp_sample(const pc_coupler *coupler, const pc_cftp_plan *plan, pc_past past,
                         size_t count, void *records, int64_t *lookbacks, pc_cftp_tally *tally);

#endif
