#include "regeneration/tours.h"

#include <math.h>
#include <string.h>

#include "random/variates.h"

pc_length_proposal pc_length_proposal_of(double scale, double rate, double kappa,
                                         pc_linear_method factory)
{
    double log_height = log(kappa) + log(scale), decay = -log(rate);
    double head = floor(log_height / decay) + 1;
    double tail = exp(log_height - head * decay) / (1 - rate);
    return (pc_length_proposal){factory, kappa, log_height, decay, (uint64_t)head,
                                head / (head + tail)};
}

uint64_t pc_propose_length(const pc_length_proposal *proposal, pc_stream *stream,
                           double *multiplier)
{
    *multiplier = 1;
    if (pc_uniform(stream) < proposal->head_share)
        return 1 + pc_below(stream, proposal->head_length);
    uint64_t steps = proposal->head_length + (uint64_t)(pc_exponential(stream) / proposal->decay);
    *multiplier = exp((double)steps * proposal->decay - proposal->log_height);
    return steps + 1;
}

/* The coin that shows heads when a fresh tour reaches `length`. */
typedef struct {
    pc_walker *walker;
    uint64_t length;
    bool fresh;     /* the walker has just regenerated, so it is at the start of a tour */
    double *wanted; /* where the last state of the first heads goes; then NULL */
    pc_status status;
} tour_coin;

static pc_status run_tour(tour_coin *tour, bool *reached)
{
    pc_walker *walker = tour->walker;
    bool ended = false;
    if (!tour->fresh)
        PC_TRY(pc_walker_start(walker));
    for (uint64_t n = 1; n < tour->length && !ended; n++)
        PC_TRY(pc_walker_step(walker, &ended));
    tour->fresh = ended;
    *reached = !ended;
    if (*reached && tour->wanted) {
        memcpy(tour->wanted, walker->state, walker->chain->dimension * sizeof(double));
        tour->wanted = NULL;
    }
    return PC_OK;
}

static int toss_tour(void *bitgen, void *user_data)
{
    tour_coin *tour = user_data;
    bool reached = false;
    (void)bitgen; /* the walker holds the same stream */
    tour->status = run_tour(tour, &reached);
    return tour->status == PC_OK ? reached : -1;
}

/* Proof: docs/regeneration-proof.md#the-sampler-with-a-factory */
pc_status pc_draw_by_tours(const pc_length_proposal *proposal, pc_walker *walker, double *draw,
                           pc_tally *tally)
{
    pc_stream *stream = pc_stream_of(&walker->bitgen);
    tour_coin tour = {walker, 0, false, NULL, PC_OK};
    double slack = 1 - 1 / proposal->kappa;
    *tally = (pc_tally){0};
    walker->steps = 0;
    for (bool accepted = false; !accepted;) {
        double multiplier;
        pc_coin coin = pc_coin_of(toss_tour, &tour, stream, walker->stop);
        tour.length = pc_propose_length(proposal, stream, &multiplier);
        tour.wanted = draw;
        pc_status status = pc_linear(proposal->factory, multiplier, slack, &coin, &accepted);
        PC_TRY(tour.status);
        PC_TRY(status);

        tally->length = (int64_t)tour.length;
        tally->proposals++;
        tally->tosses += (int64_t)coin.tosses;
        if (tally->length > tally->max_proposed)
            tally->max_proposed = tally->length;
        if (tour.length > proposal->head_length) {
            int band = 0;
            while (band < PC_TAIL_BANDS - 1 && multiplier >= 2 << band)
                band++;
            tally->tail_heads[band] += (int64_t)coin.heads;
            tally->tail_allowance[band] += (double)coin.tosses / (proposal->kappa * multiplier);
        }
    }
    tally->steps = (int64_t)walker->steps;
    return PC_OK;
}
