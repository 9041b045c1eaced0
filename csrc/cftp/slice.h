/* The perfect slice sampler (Mira, Moller and Roberts 2001).
 *
 * A step owns a uniform e and a ladder: W[0] is uniform on the support, and W[i + 1] on the set
 * where the density is at least that at W[i]. State x moves to the first rung whose density is at
 * least e f(x). That rung rises with f(x), so two densities bound all paths. */
#ifndef PC_CFTP_SLICE_H
#define PC_CFTP_SLICE_H

#include <stdbool.h>

#include "cftp/function.h"

typedef struct {
    size_t dimension;
    pc_function log_density; /* (x, double *value) */
    pc_function level_set;   /* (double *level, x, bitgen): uniform where log_density >= level */
    const double *mode;

    double *rung;          /* workspace: a state */
    const char *complaint; /* why the last call ended in PC_BOUND_VIOLATED or PC_LIMIT_REACHED */
    bool knows_peak, merged;
    double peak, lower, upper; /* log densities */
} pc_slice;

pc_coupler pc_slice_coupler(pc_slice *chain);

#endif
