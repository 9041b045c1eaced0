/* Rejection sampling under a piecewise exponential envelope, in one or two coordinates. */
#ifndef PC_VARIANCE_ENVELOPE_H
#define PC_VARIANCE_ENVELOPE_H

#include <stddef.h>

#include "common/status.h"
#include "random/stream.h"

/* The density proportional to exp(slope x) on [low, high]. It decays towards any infinite end. */
typedef struct {
    double low, high, slope;
} pc_ramp;

double pc_ramp_draw(const pc_ramp *ramp, pc_stream *stream);

/* On this box the log density lies between `height + slope . (point - anchor)` and that less
 * `gap`. An unused axis has low = high. All doubles, so that an array of cells is a matrix. */
typedef struct {
    pc_ramp axes[2];
    double anchor[2], height, gap;
    double label; /* the target's own */
} pc_patch;

typedef struct {
    size_t count;
    const pc_patch *cells;
    const double *cumulative; /* the share of the mass in cells 0 to i; the last is 1 */
} pc_envelope;

typedef struct {
    double at[2];
    size_t label;
} pc_place;

/* The log density is rise - fall + rest. Set-up bounds it from the parts' values at corners. */
typedef struct {
    double rise, fall, rest;
} pc_parts;

/* A posterior whose other parameters are easily drawn, given a point. */
typedef struct pc_variances pc_variances;
struct pc_variances {
    /* This may draw more, and return a random weight whose mean is the density. */
    pc_parts (*log_density)(const pc_variances *target, pc_place point, pc_stream *stream,
                            double *work);
    /* Given the `work` that an accepted point left, write row `draw` of each output. */
    void (*complete)(const pc_variances *target, pc_place point, pc_stream *stream, double *work,
                     double *const *outputs, size_t draw);
    size_t work_size;
};

typedef struct {
    size_t finished;
    uint64_t proposals; /* of the finished draws */
} pc_envelope_tally;

/* Draws that share a stream. */
#define PC_ENVELOPE_GRAIN 8

/* The first coordinate is the logarithm of a variance. Beyond this, a double cannot hold it. */
#define PC_LOG_VARIANCE_RANGE 700.0

pc_status pc_envelope_fill(const pc_envelope *envelope, const pc_variances *target, pc_key key,
                           uint64_t start, size_t size, double *const *outputs,
                           const pc_stop_flag *stop, pc_envelope_tally *tally);

/* The mean chance of acceptance of `count` proposals from a fixed stream, to predict the cost. */
pc_status pc_envelope_pilot(const pc_envelope *envelope, const pc_variances *target, size_t count,
                            const pc_stop_flag *stop, double *rate);

#endif
