#include "cftp/slice.h"

#include <math.h>
#include <string.h>

#include "random/variates.h"

/* The log of a level set's volume falls by about 1 a rung, so no real ladder is this long. */
#define MOST_RUNGS (1L << 20)

typedef struct {
    pc_stream stream;
    double log_e, level;
    long rungs;
} ladder;

static pc_status complain(pc_slice *chain, pc_status status, const char *complaint)
{
    chain->complaint = complaint;
    return status;
}

static double rounding(double log_density) { return 1e-12 * (1 + fabs(log_density)); }

static pc_status find_peak(pc_slice *chain)
{
    if (!chain->knows_peak)
        PC_TRY(pc_call2(chain->log_density, chain->mode, &chain->peak));
    chain->knows_peak = true;
    if (!isfinite(chain->peak))
        return complain(chain, PC_BOUND_VIOLATED, "log_density is not finite at the mode");
    return PC_OK;
}

static pc_status evaluate(pc_slice *chain, const double *x, double *value)
{
    PC_TRY(pc_call2(chain->log_density, x, value));
    if (!(*value <= chain->peak + rounding(chain->peak)))
        return complain(chain, PC_BOUND_VIOLATED, "log_density is NaN, or higher than at the mode");
    return PC_OK;
}

static ladder open_ladder(const pc_past *past, uint64_t t)
{
    ladder l = {.stream = pc_past_stream(past, t, 0), .level = -INFINITY};
    l.log_e = -pc_exponential(&l.stream);
    return l;
}

/* Go up to the rung that is taken by a state whose log density is `from`.
 * Proof: docs/cftp-proof.md#slices */
static pc_status climb(pc_slice *chain, const pc_past *past, ladder *l, double from)
{
    pc_source source = pc_source_of(past, &l->stream);
    for (; l->rungs == 0 || l->level < from + l->log_e; l->rungs++) {
        double asked = l->level;
        if (*past->stop)
            return PC_STOPPED;
        if (l->rungs == MOST_RUNGS)
            return complain(chain, PC_LIMIT_REACHED, "level_set never comes near the mode");
        PC_TRY(pc_call3(chain->level_set, &asked, chain->rung, &source));
        for (size_t i = 0; i < chain->dimension; i++)
            if (isnan(chain->rung[i]))
                return complain(chain, PC_BOUND_VIOLATED, "level_set gave a state of NaN");
        PC_TRY(evaluate(chain, chain->rung, &l->level));
        if (l->level < asked - 1000 * rounding(asked)) /* the user has solved for the set's edge */
            return complain(chain, PC_BOUND_VIOLATED, "level_set gave a point below its level");
    }
    return PC_OK;
}

static pc_status start(void *self, const pc_past *past, uint64_t lookback)
{
    pc_slice *chain = self;
    (void)past, (void)lookback;
    PC_TRY(find_peak(chain));
    chain->lower = -INFINITY;
    chain->upper = chain->peak;
    return PC_OK;
}

static pc_status step(void *self, const pc_past *past, uint64_t t)
{
    pc_slice *chain = self;
    ladder l = open_ladder(past, t);
    PC_TRY(climb(chain, past, &l, chain->lower));
    long lower_rungs = l.rungs;
    chain->lower = l.level;
    PC_TRY(climb(chain, past, &l, chain->upper));
    chain->upper = l.level;
    chain->merged = l.rungs == lower_rungs;
    return PC_OK;
}

static pc_status single(void *self, const void **state)
{
    pc_slice *chain = self;
    *state = chain->merged ? chain->rung : NULL;
    return PC_OK;
}

static pc_status follow(void *self, const pc_past *past, uint64_t t, void *state)
{
    pc_slice *chain = self;
    ladder l = open_ladder(past, t);
    double from = NAN;
    PC_TRY(find_peak(chain));
    PC_TRY(evaluate(chain, state, &from));
    PC_TRY(climb(chain, past, &l, from));
    memcpy(state, chain->rung, chain->dimension * sizeof *chain->rung);
    chain->merged = false; /* the rung is no longer the set's */
    return PC_OK;
}

pc_coupler pc_slice_coupler(pc_slice *chain)
{
    return (pc_coupler){.self = chain, .state_size = chain->dimension * sizeof(double),
                        .start = start, .step = step, .single = single, .follow = follow};
}
