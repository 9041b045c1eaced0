#include "cftp/finite.h"

/* The chain (1 - HOLD) P + HOLD I has the stationary law of P, and is aperiodic. */
#define HOLD 0.125

static inline int64_t invert_or_hold(const pc_transitions *rows, int64_t state, double u)
{
    return u < 1 - HOLD ? pc_invert(rows, state, u * (1 / (1 - HOLD))) : state;
}

/* A uniform, given that it takes `from` to `to` in a chain that holds with probability `hold`. */
static double impute(const pc_transitions *rows, double hold, int64_t from, int64_t to,
                     pc_stream *stream)
{
    int64_t begin = rows->row_start[from], entry = begin;
    for (int64_t count = rows->row_start[from + 1] - begin; count > 1; count -= count / 2)
        entry += rows->column[entry + count / 2 - 1] < to ? count / 2 : 0;
    double low = entry == begin ? 0 : (1 - hold) * rows->cumulative[entry - 1];
    double high = rows->column[entry] == to ? (1 - hold) * rows->cumulative[entry] : low;
    double offset = pc_uniform(stream) * (high - low + (from == to ? hold : 0));
    if (hold > 0 && from == to && offset >= high - low)
        return 1;
    return low + offset < high ? low + offset : low;
}

/* ---- Monotone chains */

static pc_status start_ends(void *self, const pc_past *past, uint64_t lookback)
{
    pc_finite *chain = self;
    (void)past, (void)lookback;
    chain->lower = 0;
    chain->upper = chain->n - 1;
    return PC_OK;
}

static pc_status move_ends(pc_finite *chain, double u)
{
    chain->lower = pc_invert(&chain->forward, chain->lower, u);
    chain->upper = pc_invert(&chain->forward, chain->upper, u);
    return PC_OK;
}

static pc_status step_ends(void *self, const pc_past *past, uint64_t t)
{
    pc_stream stream = pc_past_stream(past, t, 0);
    return move_ends(self, pc_uniform(&stream));
}

static pc_status step_ends_given(void *self, const pc_past *past, uint64_t t, const void *from,
                                 const void *to)
{
    pc_finite *chain = self;
    pc_stream stream = pc_past_stream(past, t, 0);
    int64_t x = *(const int64_t *)from, y = *(const int64_t *)to;
    return move_ends(chain, impute(&chain->forward, 0, x, y, &stream));
}

static pc_status single_end(void *self, const void **state)
{
    pc_finite *chain = self;
    *state = chain->lower == chain->upper ? &chain->lower : NULL;
    return PC_OK;
}

static pc_status follow_monotone(void *self, const pc_past *past, uint64_t t, void *state)
{
    pc_stream stream = pc_past_stream(past, t, 0);
    int64_t *x = state;
    *x = pc_invert(&((pc_finite *)self)->forward, *x, pc_uniform(&stream));
    return PC_OK;
}

static pc_status reverse_monotone(void *self, const pc_past *past, pc_stream *stream, void *state)
{
    int64_t *x = state;
    (void)past;
    *x = pc_invert(&((pc_finite *)self)->reversed, *x, pc_uniform(stream));
    return PC_OK;
}

/* ---- Any chain */

typedef struct {
    const pc_past *past;
    uint64_t t;
    pc_stream stream;
    bool shared;
    double u;
} step_noise;

static step_noise open_step(pc_finite *chain, const pc_past *past, uint64_t t)
{
    step_noise noise = {.past = past, .t = t, .stream = pc_past_stream(past, t, 0)};
    noise.shared = pc_bits(&noise.stream) >> 63;
    noise.u = pc_uniform(&noise.stream);
    chain->visit++;
    return noise;
}

static inline int64_t move(pc_finite *chain, const step_noise *noise, int64_t state)
{
    if (noise->shared)
        return invert_or_hold(&chain->forward, state, noise->u);
    int64_t block = state / PC_FINITE_BLOCK;
    if (chain->drawn[block] != chain->visit) {
        pc_stream stream = pc_past_stream(noise->past, noise->t, (uint64_t)block + 1);
        for (int i = 0; i < PC_FINITE_BLOCK; i++)
            chain->uniforms[block * PC_FINITE_BLOCK + i] = pc_uniform(&stream);
        chain->drawn[block] = chain->visit;
    }
    return invert_or_hold(&chain->forward, state, chain->uniforms[state]);
}

/* Move every live state, `from` to `to` if it is one of them, and drop the duplicates. */
static pc_status move_all(pc_finite *chain, const step_noise *noise, int64_t from, int64_t to)
{
    int64_t kept = 0;
    for (int64_t i = 0; i < chain->live_count; i++) {
        int64_t image = chain->live[i] == from ? to : move(chain, noise, chain->live[i]);
        chain->live[kept] = image;
        kept += chain->seen[image] != chain->visit;
        chain->seen[image] = chain->visit;
    }
    chain->live_count = kept;
    return PC_OK;
}

static pc_status start_all(void *self, const pc_past *past, uint64_t lookback)
{
    pc_finite *chain = self;
    (void)past, (void)lookback;
    for (int64_t state = 0; state < chain->n; state++)
        chain->live[state] = state;
    chain->live_count = chain->n;
    return PC_OK;
}

static pc_status step_all(void *self, const pc_past *past, uint64_t t)
{
    step_noise noise = open_step(self, past, t);
    return move_all(self, &noise, -1, -1);
}

/* One state moves by the same law in both kinds of step, so its move says nothing of the kind. */
static pc_status step_all_given(void *self, const pc_past *past, uint64_t t, const void *from,
                                const void *to)
{
    pc_finite *chain = self;
    int64_t x = *(const int64_t *)from, y = *(const int64_t *)to;
    step_noise noise = open_step(chain, past, t);
    if (noise.shared)
        noise.u = impute(&chain->forward, HOLD, x, y, &noise.stream);
    return move_all(chain, &noise, x, y);
}

static pc_status single_live(void *self, const void **state)
{
    pc_finite *chain = self;
    *state = chain->live_count == 1 ? chain->live : NULL;
    return PC_OK;
}

static pc_status follow_any(void *self, const pc_past *past, uint64_t t, void *state)
{
    step_noise noise = open_step(self, past, t);
    *(int64_t *)state = move(self, &noise, *(int64_t *)state);
    return PC_OK;
}

static pc_status reverse_any(void *self, const pc_past *past, pc_stream *stream, void *state)
{
    int64_t *x = state;
    (void)past;
    *x = invert_or_hold(&((pc_finite *)self)->reversed, *x, pc_uniform(stream));
    return PC_OK;
}

pc_coupler pc_finite_coupler(pc_finite *chain)
{
    bool monotone = chain->monotone;
    return (pc_coupler){
        .self = chain,
        .state_size = sizeof(int64_t),
        .start = monotone ? start_ends : start_all,
        .step = monotone ? step_ends : step_all,
        .single = monotone ? single_end : single_live,
        .follow = monotone ? follow_monotone : follow_any,
        .anchor = &chain->anchor,
        .reverse = monotone ? reverse_monotone : reverse_any,
        .step_given = monotone ? step_ends_given : step_all_given,
    };
}
