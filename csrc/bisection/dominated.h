/* Dominated coupling from the past, for random-walk Metropolis on the whole line.
 *
 * The jump is uniform on (-step, step). States on the grid are coupled in layers, and all others
 * jump the same distance outward. The grid reaches at least `step` into each tail. So a state
 * beyond it accepts every inward jump, and an outward one only if an exponential tail would. */
#ifndef PC_BISECTION_DOMINATED_H
#define PC_BISECTION_DOMINATED_H

#include "bisection/coalescence.h"

/* The log density is at most log_peak. Outside `centre` it falls outward at `rate` or faster. */
typedef struct {
    pc_function log_density; /* (x, result) */
    pc_interval centre;
    double rate, log_peak;
} pc_tailed_density;

/* Where the dominating chain was, and the randomness that then moved it. Its height is measured
 * from the grid's end, and is `step` plus an exponential. */
typedef struct {
    double height, outward, log_uniform;
} pc_dominating_step;

/* One step back in time from `height`. Forward, the steps are independent and uniform. */
pc_dominating_step pc_dominating_reverse(pc_stream *stream, double height, double rate,
                                         double step);

typedef struct {
    double x, log_density;
} pc_probe;

typedef struct {
    pc_tailed_density density;
    pc_coupling coupling;
    double step;
    pc_target target;
    pc_interval bounds[PC_MAX_SIDE + 1];
    pc_path_set set;
    double overhang; /* the set also holds all states up to this far beyond the grid */

    pc_dominating_step *history; /* entry t is for time -t, and step t */
    uint64_t known, capacity;
    pc_past past; /* whose history that is */

    pc_probe tail_start[2], latest[2]; /* on the left and right; each new value is held to both */
    pc_probe inner, outer;             /* if `has_bad_tail`, the values that show it */
    pc_probe last;                     /* the last value of all, for messages */
    int has_bad_tail;
} pc_dominated;

/* It evaluates the density, and must not be moved afterwards. Closing is safe if opening failed.
 * The grid has up to 2 fewest_cells + 1 cells, which must not pass PC_MAX_SIDE. */
pc_status pc_dominated_open(pc_dominated *chain, pc_tailed_density density, pc_coupling coupling,
                            double step, int fewest_cells);
void pc_dominated_close(pc_dominated *chain);

/* The log density at x, checked against all that was stated about it. */
pc_status pc_dominated_evaluate(pc_dominated *chain, double x, double *value);

pc_coupler pc_dominated_coupler(pc_dominated *chain);

#endif
