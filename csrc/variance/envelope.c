#include "variance/envelope.h"

#include <math.h>
#include <stdlib.h>

#include "random/variates.h"

double pc_ramp_draw(const pc_ramp *ramp, pc_stream *stream)
{
    double width = ramp->high - ramp->low, rate = fabs(ramp->slope), depth;
    if (width == 0)
        return ramp->low;
    if (rate * width > 1) {
        do
            depth = pc_exponential(stream) / rate;
        while (depth > width);
    } else { /* at least 63% of these are kept */
        do
            depth = pc_uniform(stream) * width;
        while (pc_exponential(stream) < rate * depth);
    }
    return ramp->slope > 0 ? ramp->high - depth : ramp->low + depth;
}

static const pc_patch *pick_cell(const pc_envelope *envelope, pc_stream *stream)
{
    double share = pc_uniform(stream);
    size_t first = 0;
    for (size_t count = envelope->count; count > 1; count -= count / 2)
        first += envelope->cumulative[first + count / 2 - 1] < share ? count / 2 : 0;
    return &envelope->cells[first];
}

/* The proposal is to be accepted with chance exp(-shortfall). */
static pc_status propose(const pc_envelope *envelope, const pc_variances *target, pc_stream *stream,
                         double *work, pc_place *point, double *shortfall)
{
    const pc_patch *cell = pick_cell(envelope, stream);
    double upper = cell->height;
    for (int axis = 0; axis < 2; axis++) {
        point->at[axis] = pc_ramp_draw(&cell->axes[axis], stream);
        upper += cell->axes[axis].slope * (point->at[axis] - cell->anchor[axis]);
    }
    point->label = (size_t)cell->label;
    *shortfall = INFINITY;
    if (fabs(point->at[0]) > PC_LOG_VARIANCE_RANGE)
        return PC_OK;
    pc_parts parts = target->log_density(target, *point, stream, work);
    *shortfall = upper - (parts.rise - parts.fall + parts.rest);
    if (isnan(*shortfall))
        return PC_NOT_A_NUMBER;
    return *shortfall < 0 || *shortfall > cell->gap ? PC_BOUND_VIOLATED : PC_OK;
}

static pc_status accept_one(const pc_envelope *envelope, const pc_variances *target,
                            pc_stream *stream, double *work, const pc_stop_flag *stop,
                            pc_place *point, uint64_t *proposals)
{
    while (!*stop) {
        double shortfall;
        PC_TRY(propose(envelope, target, stream, work, point, &shortfall));
        ++*proposals;
        /* Proof: docs/gaussian-proof.md#chords-of-tame-functions */
        if (pc_exponential(stream) > shortfall)
            return PC_OK;
    }
    return PC_STOPPED;
}

pc_status pc_envelope_fill(const pc_envelope *envelope, const pc_variances *target, pc_key key,
                           uint64_t start, size_t size, double *const *outputs,
                           const pc_stop_flag *stop, pc_envelope_tally *tally)
{
    *tally = (pc_envelope_tally){0, 0};
    double *work = malloc((target->work_size + 1) * sizeof *work);
    if (!work)
        return PC_NO_MEMORY;
    pc_status status = PC_OK;
    pc_stream stream = {0, 0, 0, 0};
    uint64_t proposals = 0;
    for (size_t draw = 0; draw < size; draw++) {
        if (draw % PC_ENVELOPE_GRAIN == 0)
            stream = pc_stream_at(key, start + draw, 0, 0);
        pc_place point;
        status = accept_one(envelope, target, &stream, work, stop, &point, &proposals);
        if (status != PC_OK)
            break;
        target->complete(target, point, &stream, work, outputs, draw);
        *tally = (pc_envelope_tally){draw + 1, proposals};
    }
    free(work);
    return status;
}

pc_status pc_envelope_pilot(const pc_envelope *envelope, const pc_variances *target, size_t count,
                            const pc_stop_flag *stop, double *rate)
{
    double *work = malloc((target->work_size + 1) * sizeof *work);
    if (!work)
        return PC_NO_MEMORY;
    pc_status status = PC_OK;
    pc_stream stream = pc_stream_at((pc_key){{0, 0}}, 0, 0, 0);
    *rate = 0;
    for (size_t i = 0; i < count && status == PC_OK; i++) {
        pc_place point;
        double shortfall = INFINITY;
        status = *stop ? PC_STOPPED : propose(envelope, target, &stream, work, &point, &shortfall);
        *rate += exp(-shortfall) / (double)count;
    }
    free(work);
    return status;
}
