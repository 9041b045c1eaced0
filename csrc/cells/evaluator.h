/* A tape at a point, with as much range and precision as a decision needs.
 * See "The value at a point" in docs/cells-proof.md. */
#ifndef PC_CELLS_EVALUATOR_H
#define PC_CELLS_EVALUATOR_H

#include "cells/anchored.h"
#include "common/status.h"

#define PC_OUTPUT_TOLERANCE 0x1p-26 /* relative */
#define PC_LOG_OF_FAINT -1e9        /* a log density below it is seldom worth the last resort */

/* Each costs far more than the one before. The last leaves no doubt, or fails. */
typedef enum { PC_IN_DOUBLES, PC_ANCHORED, PC_LAST_RESORT } pc_effort;

/* Scratch for one tape and one thread. */
typedef struct {
    const pc_tape *tape;
    pc_estimate *estimates;
    pc_anchored *anchored;
    /* Writes an output to the nearest double, starting from `estimates`. A density that is undefined
     * is -inf. Returns 0 on success. If it is NULL, that effort ends in PC_LIMIT_REACHED. */
    int (*last_resort)(void *data, int output, double *value);
    void *data;
} pc_evaluator;

/* It has no last resort yet. Closing is safe even if opening failed. */
pc_status pc_evaluator_open(pc_evaluator *evaluator, const pc_tape *tape);
void pc_evaluator_close(pc_evaluator *evaluator);

/* Enclose the log density. The density is zero where it is undefined. */
pc_status pc_evaluate_density(pc_evaluator *evaluator, const double *point, pc_effort effort,
                              pc_interval *log_density);

/* Write each output to within PC_OUTPUT_TOLERANCE. One beyond the doubles rounds to 0 or infinity. */
pc_status pc_evaluate_outputs(pc_evaluator *evaluator, const double *point, double *outputs);

/* Enclose each output wherever it is defined, without the last resort. */
void pc_enclose_outputs(pc_evaluator *evaluator, const double *point, pc_interval *outputs);

#endif
