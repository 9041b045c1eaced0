/* Runs a stretch of one Markov chain: a warm-up that tunes, then steps that are recorded. */
#ifndef PC_BARKER_CHAIN_H
#define PC_BARKER_CHAIN_H

#include "barker/move.h"

typedef struct {
    double step_size;
    double lessons; /* sweeps that have tuned it so far; negative if it is fixed */
} pc_tuning;

/* What one move did in one sweep. The shares are NaN if it made no proposal. */
typedef struct {
    float accepted, mean_loops;
    int64_t max_loops;
} pc_move_summary;

typedef struct {
    pc_sweep_function sweep;
    void *user_data;
    double beta;
    size_t width, move_count;
    double *state;
    pc_tuning *tuning;
    pc_bitgen *bitgen; /* its stream runs on from sweep to sweep, so it is part of the state */
    int64_t position;  /* of the next sweep; negative during the warm-up */
} pc_sweeper;

/* Sweeps until chain->position is `end`. Each sweep at a position >= 0 writes the next row of
 * `states` and `summaries`. After any status but PC_OK, those rows stand and the state is void. */
pc_status pc_chain_run(pc_sweeper *chain, int64_t end, double *states, pc_move_summary *summaries,
                       const pc_stop_flag *stop);

#endif
