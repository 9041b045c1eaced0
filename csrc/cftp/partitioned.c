#include "cftp/partitioned.h"

#include <math.h>
#include <string.h>

#define ROUNDING 1e-12 /* allowed in a user's probabilities */
#define MOST_TRIES (1L << 24)
#define MOST_CELLS ((int64_t)1 << 22)

typedef struct {
    pc_partitioned *chain;
    const pc_past *past;
    pc_stream stream; /* each cell and each point reads its own copy */
    bool use_common;
    int64_t reach[2];
} step_noise;

static pc_status complain(pc_partitioned *chain, pc_status status, const char *complaint)
{
    chain->complaint = complaint;
    return status;
}

static pc_status require(pc_partitioned *chain, bool holds, const char *complaint)
{
    return holds ? PC_OK : complain(chain, PC_BOUND_VIOLATED, complaint);
}

static inline bool is_probability(double p) { return p >= 0 && p <= 1 + ROUNDING; }

static step_noise toss_coin(pc_partitioned *chain, const pc_past *past, uint64_t t)
{
    step_noise noise = {chain, past, pc_past_stream(past, t, 0), false, {0, chain->cell_count - 1}};
    noise.use_common = pc_uniform(&noise.stream) < chain->rho;
    return noise;
}

static pc_status draw_shared(step_noise *noise)
{
    pc_partitioned *chain = noise->chain;
    if (!chain->half_step.pointer)
        return PC_OK;
    pc_source source = pc_source_of(noise->past, &noise->stream);
    PC_TRY(pc_call2(chain->draw_shared, chain->shared, &source));
    PC_TRY(pc_call2(chain->reach, chain->shared, noise->reach));
    PC_TRY(require(chain, 0 <= noise->reach[0] && noise->reach[0] <= noise->reach[1],
                   "reach must give a first and a last cell, with 0 <= first <= last"));
    if (noise->reach[1] - noise->reach[0] >= MOST_CELLS)
        return complain(chain, PC_LIMIT_REACHED, "a step can reach millions of cells");
    return PC_OK;
}

/* ---- Each of these writes its outcome to chain->y */

static pc_status draw_common(const step_noise *noise, int64_t cell)
{
    pc_stream stream = noise->stream;
    pc_source source = pc_source_of(noise->past, &stream);
    return pc_call3(noise->chain->common, &cell, noise->chain->y, &source);
}

/* A draw from the kernel, kept with probability 1 - overlap, has the residual law. */
static pc_status draw_residual(const step_noise *noise, int64_t cell)
{
    pc_partitioned *chain = noise->chain;
    pc_stream stream = noise->stream;
    pc_source source = pc_source_of(noise->past, &stream);
    for (long tries = 0; tries < MOST_TRIES; tries++) {
        double overlap = 0;
        if (*noise->past->stop)
            return PC_STOPPED;
        PC_TRY(pc_call3(chain->kernel, chain->x, chain->y, &source));
        if (chain->overlap.pointer)
            PC_TRY(pc_call4(chain->overlap, &cell, chain->x, chain->y, &overlap));
        PC_TRY(require(chain, is_probability(overlap),
                       "overlap is not between 0 and 1: the kernel is not above rho times common"));
        if (pc_uniform(&stream) > overlap)
            return PC_OK;
    }
    return complain(chain, PC_LIMIT_REACHED, "overlap is always 1, so there is no residual");
}

static pc_status add_image(pc_partitioned *chain)
{
    for (size_t i = 0; i < chain->dimension; i++)
        PC_TRY(require(chain, !isnan(chain->y[i]), "a function of the chain gave a state of NaN"));
    pc_status status = pc_points_add(&chain->images, chain->y);
    if (status == PC_LIMIT_REACHED)
        chain->complaint = "a step has millions of outcomes: use fewer cells, or a tighter squeeze";
    return status;
}

/* Go through the cell's proposals until chain->x accepts one. For the `whole_cell`, each is an
 * image, up to the first that the squeeze accepts on behalf of every state. */
static pc_status run_proposals(const step_noise *noise, int64_t cell, bool whole_cell)
{
    pc_partitioned *chain = noise->chain;
    pc_stream stream = noise->stream;
    pc_source source = pc_source_of(noise->past, &stream);
    for (long tries = 0; tries < MOST_TRIES; tries++) {
        double squeeze = NAN, accept = 0;
        if (*noise->past->stop)
            return PC_STOPPED;
        PC_TRY(pc_call3(chain->propose, &cell, chain->y, &source));
        PC_TRY(pc_call3(chain->squeeze, &cell, chain->y, &squeeze));
        PC_TRY(require(chain, is_probability(squeeze), "squeeze is not between 0 and 1"));
        if (whole_cell) {
            PC_TRY(add_image(chain));
        } else {
            PC_TRY(pc_call4(chain->accept, &cell, chain->x, chain->y, &accept));
            PC_TRY(require(chain, is_probability(accept), "accept is not between 0 and 1"));
            PC_TRY(require(chain, squeeze <= accept + ROUNDING, "squeeze is above accept"));
        }
        double v = pc_uniform(&stream);
        if (v <= squeeze || v <= accept)
            return PC_OK;
    }
    return complain(chain, PC_LIMIT_REACHED, "millions of proposals in a row were rejected");
}

static pc_status move_point(const step_noise *noise, const double *point)
{
    pc_partitioned *chain = noise->chain;
    int64_t cell = 0;
    memcpy(chain->x, point, chain->dimension * sizeof *point);
    if (chain->half_step.pointer)
        PC_TRY(pc_call2(chain->half_step, chain->x, chain->shared));
    if (chain->cell_of.pointer)
        PC_TRY(pc_call2(chain->cell_of, chain->x, &cell));
    PC_TRY(require(chain, noise->reach[0] <= cell && cell <= noise->reach[1],
                   "a state lies outside the cells"));
    if (chain->rho == 0)
        return run_proposals(noise, cell, false);
    return noise->use_common ? draw_common(noise, cell) : draw_residual(noise, cell);
}

/* ---- The coupler */

static pc_status start(void *self, const pc_past *past, uint64_t lookback)
{
    (void)past, (void)lookback;
    ((pc_partitioned *)self)->whole = true;
    return PC_OK;
}

static pc_status move_whole_space(const step_noise *noise)
{
    for (int64_t offset = 0; offset <= noise->reach[1] - noise->reach[0]; offset++) {
        int64_t cell = noise->reach[0] + offset;
        if (*noise->past->stop)
            return PC_STOPPED;
        if (noise->use_common) {
            PC_TRY(draw_common(noise, cell));
            PC_TRY(add_image(noise->chain));
        } else
            PC_TRY(run_proposals(noise, cell, true));
    }
    return PC_OK;
}

static pc_status move_points(const step_noise *noise)
{
    pc_partitioned *chain = noise->chain;
    for (size_t i = 0; i < chain->points.count; i++) {
        if (*noise->past->stop)
            return PC_STOPPED;
        PC_TRY(move_point(noise, pc_points_at(&chain->points, i)));
        PC_TRY(add_image(chain));
    }
    return PC_OK;
}

static pc_status step(void *self, const pc_past *past, uint64_t t)
{
    pc_partitioned *chain = self;
    step_noise noise = toss_coin(chain, past, t);
    if (chain->whole && chain->rho > 0 && !noise.use_common)
        return PC_OK;
    PC_TRY(draw_shared(&noise));
    pc_points_clear(&chain->images);
    PC_TRY(chain->whole ? move_whole_space(&noise) : move_points(&noise));
    pc_points previous = chain->points;
    chain->points = chain->images;
    chain->images = previous;
    chain->whole = false;
    return PC_OK;
}

static pc_status single(void *self, const void **state)
{
    pc_partitioned *chain = self;
    *state = !chain->whole && chain->points.count == 1 ? chain->points.values : NULL;
    return PC_OK;
}

static pc_status follow(void *self, const pc_past *past, uint64_t t, void *state)
{
    pc_partitioned *chain = self;
    step_noise noise = toss_coin(chain, past, t);
    PC_TRY(draw_shared(&noise));
    PC_TRY(move_point(&noise, state));
    memcpy(state, chain->y, chain->dimension * sizeof *chain->y);
    return PC_OK;
}

pc_coupler pc_partitioned_coupler(pc_partitioned *chain)
{
    chain->points = chain->images = (pc_points){.dimension = chain->dimension};
    return (pc_coupler){.self = chain, .state_size = chain->dimension * sizeof(double),
                        .start = start, .step = step, .single = single, .follow = follow};
}

void pc_partitioned_free(pc_partitioned *chain)
{
    pc_points_free(&chain->points);
    pc_points_free(&chain->images);
}
