#include "cftp/partitioned.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define ROUNDING 1e-12 /* allowed in a user's probabilities */
#define MOST_TRIES (1L << 24)
#define MOST_CELLS ((int64_t)1 << 22)
#define NOBODY SIZE_MAX

/* The points of one cell form a list, so that what they share is drawn once. */
struct pc_member {
    int64_t cell;
    double *x;
    size_t next;
    bool leads;   /* its list */
    size_t first; /* not of this point: the head of the list in this slot of a hash table */
};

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

/* ---- Each of these draws into chain->y, and adds the outcomes to the images */

static pc_status add_image(pc_partitioned *chain)
{
    for (size_t i = 0; i < chain->dimension; i++)
        PC_TRY(require(chain, !isnan(chain->y[i]), "a function of the chain gave a state of NaN"));
    pc_status status = pc_points_add(&chain->images, chain->y);
    if (status == PC_LIMIT_REACHED)
        chain->complaint = "a step has millions of outcomes: use fewer cells, or a tighter squeeze";
    return status;
}

static pc_status draw_common(const step_noise *noise, int64_t cell)
{
    pc_stream stream = noise->stream;
    pc_source source = pc_source_of(noise->past, &stream);
    PC_TRY(pc_call3(noise->chain->common, &cell, noise->chain->y, &source));
    return add_image(noise->chain);
}

/* A draw from the kernel, kept with probability 1 - overlap, has the residual law.
 * Proof: docs/cftp-proof.md#multigamma-and-rejection */
static pc_status draw_residual(const step_noise *noise, int64_t cell, const double *x)
{
    pc_partitioned *chain = noise->chain;
    pc_stream stream = noise->stream;
    pc_source source = pc_source_of(noise->past, &stream);
    for (long tries = 0; tries < MOST_TRIES; tries++) {
        double overlap = 0;
        if (*noise->past->stop)
            return PC_STOPPED;
        PC_TRY(pc_call3(chain->kernel, x, chain->y, &source));
        if (chain->overlap.pointer)
            PC_TRY(pc_call4(chain->overlap, &cell, x, chain->y, &overlap));
        PC_TRY(require(chain, is_probability(overlap),
                       "overlap is not between 0 and 1: the kernel is not above rho times common"));
        if (pc_uniform(&stream) > overlap)
            return add_image(chain);
    }
    return complain(chain, PC_LIMIT_REACHED, "overlap is always 1, so there is no residual");
}

/* Go through the cell's proposals until each point on the list `waiting` has accepted one. With no
 * list, each is an image, up to the first that the squeeze accepts on behalf of every state.
 * Proof: docs/cftp-proof.md#multigamma-and-rejection */
static pc_status run_proposals(const step_noise *noise, int64_t cell, size_t waiting)
{
    pc_partitioned *chain = noise->chain;
    pc_stream stream = noise->stream;
    pc_source source = pc_source_of(noise->past, &stream);
    bool whole_cell = waiting == NOBODY;
    for (long tries = 0; tries < MOST_TRIES; tries++) {
        double squeeze = NAN;
        if (*noise->past->stop)
            return PC_STOPPED;
        PC_TRY(pc_call3(chain->propose, &cell, chain->y, &source));
        PC_TRY(pc_call3(chain->squeeze, &cell, chain->y, &squeeze));
        PC_TRY(require(chain, is_probability(squeeze), "squeeze is not between 0 and 1"));
        double v = pc_uniform(&stream);
        bool taken = whole_cell;
        for (size_t *link = &waiting; *link != NOBODY;) {
            struct pc_member *point = chain->members + *link;
            double accept = 0;
            if (*noise->past->stop)
                return PC_STOPPED;
            PC_TRY(pc_call4(chain->accept, &cell, point->x, chain->y, &accept));
            PC_TRY(require(chain, is_probability(accept), "accept is not between 0 and 1"));
            PC_TRY(require(chain, squeeze <= accept + ROUNDING, "squeeze is above accept"));
            if (v <= squeeze || v <= accept)
                *link = point->next, taken = true;
            else
                link = &point->next;
        }
        if (taken)
            PC_TRY(add_image(chain));
        if (whole_cell ? v <= squeeze : waiting == NOBODY)
            return PC_OK;
    }
    return complain(chain, PC_LIMIT_REACHED, "millions of proposals in a row were rejected");
}

/* Move the points on the list that starts at `first`, or with no list the whole cell. */
static pc_status move_cell(const step_noise *noise, int64_t cell, size_t first)
{
    const struct pc_member *members = noise->chain->members;
    if (*noise->past->stop)
        return PC_STOPPED;
    if (noise->chain->rho == 0)
        return run_proposals(noise, cell, first);
    if (noise->use_common)
        return draw_common(noise, cell);
    for (size_t i = first; i != NOBODY; i = members[i].next)
        PC_TRY(draw_residual(noise, cell, members[i].x));
    return PC_OK;
}

static pc_status move_whole_space(const step_noise *noise)
{
    for (int64_t offset = 0; offset <= noise->reach[1] - noise->reach[0]; offset++)
        PC_TRY(move_cell(noise, noise->reach[0] + offset, NOBODY));
    return PC_OK;
}

/* Make the half steps in place, and then find the cells: apart, the calls overlap in the processor. */
static pc_status enter_cells(const step_noise *noise, double *points, size_t count)
{
    pc_partitioned *chain = noise->chain;
    const pc_stop_flag *stop = noise->past->stop;
    for (size_t i = 0; i < count && chain->half_step.pointer; i++)
        PC_TRY(*stop ? PC_STOPPED
                     : pc_call2(chain->half_step, points + i * chain->dimension, chain->shared));
    for (size_t i = 0; i < count; i++) {
        struct pc_member *point = chain->members + i;
        point->x = points + i * chain->dimension;
        point->cell = 0;
        if (chain->cell_of.pointer)
            PC_TRY(*stop ? PC_STOPPED : pc_call2(chain->cell_of, point->x, &point->cell));
        PC_TRY(require(chain, noise->reach[0] <= point->cell && point->cell <= noise->reach[1],
                       "a state lies outside the cells"));
    }
    return PC_OK;
}

/* Overwrites the `count` points. */
static pc_status move_points(const step_noise *noise, double *points, size_t count)
{
    pc_partitioned *chain = noise->chain;
    size_t slots = 1;
    while (slots < count + count / 2)
        slots *= 2;
    if (slots > chain->member_capacity) {
        free(chain->members);
        chain->members = malloc(slots * sizeof *chain->members);
        chain->member_capacity = chain->members ? slots : 0;
    }
    struct pc_member *members = chain->members;
    if (!members)
        return PC_NO_MEMORY;
    for (size_t slot = 0; slot < slots; slot++)
        members[slot].first = NOBODY;
    PC_TRY(enter_cells(noise, points, count));
    for (size_t i = 0; i < count; i++) {
        size_t slot = (size_t)((uint64_t)members[i].cell * 0x9E3779B97F4A7C15u >> 36), *first;
        do
            first = &members[slot++ & (slots - 1)].first;
        while (*first != NOBODY && members[*first].cell != members[i].cell);
        members[i].next = *first;
        members[*first == NOBODY ? i : *first].leads = false;
        members[*first = i].leads = true;
    }
    for (size_t i = 0; i < count; i++)
        if (members[i].leads)
            PC_TRY(move_cell(noise, members[i].cell, i));
    return PC_OK;
}

/* ---- The coupler */

static pc_status start(void *self, const pc_past *past, uint64_t lookback)
{
    (void)past, (void)lookback;
    ((pc_partitioned *)self)->whole = true;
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
    PC_TRY(chain->whole ? move_whole_space(&noise)
                        : move_points(&noise, chain->points.values, chain->points.count));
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
    pc_points_clear(&chain->images);
    PC_TRY(move_points(&noise, state, 1));
    memcpy(state, chain->images.values, chain->dimension * sizeof *chain->y);
    return PC_OK;
}

pc_coupler pc_partitioned_coupler(pc_partitioned *chain)
{
    chain->points = chain->images = (pc_points){.dimension = chain->dimension};
    chain->members = NULL, chain->member_capacity = 0;
    return (pc_coupler){.self = chain, .state_size = chain->dimension * sizeof(double),
                        .start = start, .step = step, .single = single, .follow = follow};
}

void pc_partitioned_free(pc_partitioned *chain)
{
    pc_points_free(&chain->points);
    pc_points_free(&chain->images);
    free(chain->members);
}
