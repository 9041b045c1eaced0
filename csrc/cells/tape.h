/* A model as a list of scalar operations, each on earlier ones, and its value at a point.
 *
 * A continuous coordinate ranges over the whole line. One with k levels ranges over [0, k), and the
 * tape sees its whole part. One with PC_ENDLESS levels is a count with no largest value: on a cell,
 * its last level stands for all the rest, and the set-up must show that they have almost no mass.
 *
 * A density's tape promises one thing about its tails. Beyond PC_TAIL_START on either side, its
 * upper bound falls by at least PC_TAIL_RATE for each unit that PC_OP_EDGE moves outward. */
#ifndef PC_CELLS_TAPE_H
#define PC_CELLS_TAPE_H

#include <stdint.h>

#define PC_TAIL_START 2.0
#define PC_TAIL_RATE 0.5
#define PC_ENDLESS 0x1p40

/* perfectc/cells/_graph.py lists these in the same order. k is the node's constant. */
typedef enum {
    PC_OP_INPUT,     /* coordinate k */
    PC_OP_EDGE,      /* the same, but where a cell is unbounded, its finite end */
    PC_OP_LINEAR,    /* k plus a weighted sum */
    PC_OP_MULTIPLY,
    PC_OP_LOGADDEXP,
    PC_OP_CAPPED,    /* a, which is known never to exceed b */
    PC_OP_CHOOSE,    /* b if a >= 0, else c */
    /* Functions of one operand, x: see functions.h. */
    PC_OP_EXP,
    PC_OP_LOG,
    PC_OP_LOG1P,
    PC_OP_SQUARE,
    PC_OP_RECIPROCAL,
    PC_OP_ABS,
    PC_OP_SINH,
    PC_OP_EXPIT,
    PC_OP_SOFTPLUS,  /* log(1 + e^x) */
    PC_OP_EXCESS,    /* e^x - 1 - x */
    PC_OP_STIRLING,  /* log(a^a e^-a / Gamma(a)) at a = e^x */
    PC_OP_AT_LEAST,  /* max(x, k) */
    PC_OP_FLOORED,   /* the same, where the set-up must show that x is almost never below k */
    PC_OP_SUPPORT    /* 0 if x >= 0, else -inf */
} pc_operation;

typedef struct {
    int dimension, size, output_count;
    const double *levels;     /* for each coordinate; 0 if it is continuous */
    const int32_t *operation; /* for each node */
    const double *constant;
    const int32_t *start;     /* node i owns operands and weights start[i] to start[i + 1] - 1 */
    const int32_t *operand;
    const double *weight;
    const int32_t *output;    /* a density has one, its logarithm */
} pc_tape;

/* Write every node's value. Returns 0 if some logarithm has a negative argument. */
int pc_tape_evaluate(const pc_tape *tape, const double *point, double *values);

/* The density is zero where it is undefined. `values` is scratch, one number a node. */
double pc_tape_log_density(const pc_tape *tape, const double *point, double *values);

void pc_tape_outputs(const pc_tape *tape, const double *point, double *values, double *outputs);

#endif
