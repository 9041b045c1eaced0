#include "mixed/sampler.h"

#include <math.h>
#include <string.h>

#include "mixed/effects.h"
#include "mixed/integral.h"
#include "random/variates.h"

#define COARSE 0.04      /* the first bracket's half-width, in the log likelihood */
#define LEAST_SD 1e-100  /* below this no effect can change a linear predictor */
#define LARGEST_SD 1e150 /* above this the variance overflows */

/* The plane's rise with the standard deviation. It is convex in the variance. */
static double rise(const pc_piece *piece, double drift, double sd)
{
    double ratio = sd / piece->sd;
    return (drift > 0 ? drift * (ratio * ratio - 1) : 0) -
           (piece->power > 0 ? 2 * piece->power * log(ratio) : 0);
}

/* Is minus the log marginal likelihood below `limit`? The coarse bracket nearly always tells.
 * Proof: docs/mixed-proof.md#3-the-integrals */
static pc_status decide(const pc_groups *groups, double variance, double plane, double limit,
                        pc_groups_work *work, const pc_stop_flag *stop, bool *below)
{
    pc_marginal coarse = {0}, fine = {0};
    PC_TRY(pc_integrate(groups, variance, COARSE, work, stop, &coarse));
    *below = coarse.value < limit;
    if (fabs(coarse.value - limit) > COARSE)
        return pc_check_plane(coarse.value, COARSE, plane);
    PC_TRY(pc_integrate(groups, variance, 0, work, stop, &fine));
    if (fabs(fine.value - coarse.value) > COARSE + 1e-13 * fabs(fine.value))
        return PC_BOUND_VIOLATED;
    *below = fine.value < limit;
    return pc_check_plane(fine.value, 0, plane);
}

static double variance_of(double sd) { return sd > LEAST_SD ? sd * sd : LEAST_SD * LEAST_SD; }

static pc_status attempt(const pc_mixed *model, pc_groups_work *work, pc_stream *stream,
                         const pc_stop_flag *stop, pc_mixed_draw *draw, bool *accepted)
{
    const pc_groups *groups = &model->groups;
    pc_proposal proposal = pc_mixture_propose(&model->mixture, stream, draw->coefficients);
    size_t slab = (size_t)model->mixture.frame[proposal.box];
    const pc_piece *piece = &model->pieces[slab * model->mixture.pieces + proposal.piece];
    double x = pc_ramp_draw(&piece->ramp, stream), drift = model->drift[proposal.box];
    draw->sd = pc_scalar_prior_value(model->prior, x);

    double line = piece->height + piece->ramp.slope * (x - piece->anchor);
    double shortfall = line - pc_scalar_prior_log_density(model->prior, x);
    if (!(shortfall > -1e-9 * (1 + fabs(line))))
        return PC_BOUND_VIOLATED;
    double peak = fmax(rise(piece, drift, piece->low), rise(piece, drift, piece->high));
    /* Proof: docs/mixed-proof.md#2-the-envelope */
    double limit = proposal.plane - peak - shortfall + pc_exponential(stream);
    double plane = proposal.plane - rise(piece, drift, draw->sd);
    if (limit <= plane)
        return PC_OK;
    if (draw->sd > LARGEST_SD)
        return PC_LIMIT_REACHED;

    memcpy(work->centres, model->centres + slab * groups->count, groups->count * sizeof(double));
    pc_groups_predict(groups, draw->coefficients, work);
    return decide(groups, variance_of(draw->sd), plane, limit, work, stop, accepted);
}

pc_status pc_mixed_sample(const pc_mixed *model, pc_groups_work *work, pc_stream *stream,
                          const pc_stop_flag *stop, pc_mixed_draw *draw)
{
    const pc_groups *groups = &model->groups;
    draw->proposals = 0;
    for (bool accepted = false; !accepted; draw->proposals++) {
        if (*stop)
            return PC_STOPPED;
        PC_TRY(attempt(model, work, stream, stop, draw, &accepted));
    }
    PC_TRY(pc_draw_effects(groups, variance_of(draw->sd), work, stream, stop, draw->effects));
    if (draw->sd < LEAST_SD)
        for (size_t j = 0; j < groups->effects; j++)
            draw->effects[j] *= draw->sd / LEAST_SD;
    return PC_OK;
}
