#include "models/unit_vectors.h"

#include <stdbool.h>

#include "common/constants.h"
#include "random/variates.h"

/* These choices bear on the chance of heads, and the bound holds for any. */
#define PASSES 3
#define BISECTIONS 16
#define LEAST_FIELD 1e-4
#define MOST_FIELD 2e4

#define PADDING 1e-9 /* of each tangent, against rounding */

/* The log of the integral of (1 - z^2)^(order - 3/2). */
static double log_width(double order)
{
    return log(sqrt(PC_PI) * tgamma(order - 0.5) / tgamma(order));
}

/* log E exp(field z) for a cosine z, and its derivative in square = field^2, in which it is
 * concave. The series is 0F1(order; square / 4), summed until a term is lost in rounding. */
static double log_tilt(double order, double square, double *slope)
{
    double term = 1, sum = 1, moment = 0, log_scale = 0;
    for (double k = 1; term > 0x1p-60 * sum; k++) {
        term *= square / (4 * k * (order + k - 1));
        sum += term;
        moment += k * term;
        if (sum > 0x1p800) {
            term *= 0x1p-800, sum *= 0x1p-800, moment *= 0x1p-800;
            log_scale += 800 * PC_LN2;
        }
    }
    *slope = moment / (sum * square);
    return log_scale + log(sum);
}

/* ---- Where to put the tangents */

/* Roughly E z under the field. */
static double mean_height(double order, double field)
{
    return field / (order - 0.5 + sqrt(order * order - 0.25 + field * field));
}

/* The pull for which this field is typical, given the sum of the mean heights. */
static double pull_at(size_t count, double field, double total)
{
    return field / ((double)(count + 1) / field + total);
}

/* The field at which the centre is the mean entry, or 0 if mu is too low for any. */
static double typical_field(const pc_unit_vectors *plan, double mu)
{
    double p = (double)plan->count, low = LEAST_FIELD, high = MOST_FIELD;
    for (int i = 0; i < BISECTIONS; i++) {
        double field = sqrt(low * high), total = 0;
        for (size_t k = 0; k < plan->count; k++)
            total += mean_height(plan->heights[k].order, field);
        double pull = pull_at(plan->count, field, total);
        double centre = (field * total / pull - p) / (p * (p - 1));
        *(pull < 2 * plan->penalty * (mu - centre) ? &low : &high) = field;
    }
    return low > LEAST_FIELD ? low : 0;
}

/* Each partial's slope, for the room that its two vectors typically have left. */
static void choose_slopes(pc_unit_vectors *plan, double field)
{
    size_t p = plan->count;
    double room[PC_MOST_VECTORS];
    pc_cosine *partial = plan->partials;
    for (size_t i = 0; i < p; i++) {
        double order = plan->heights[i].order;
        room[i] = (2 * order - 1.5) / (order - 0.5 + sqrt(order * order + field * field));
        for (size_t j = 0; j < i; j++, partial++) {
            double stiffness = plan->penalty * room[i] * room[j], both = stiffness + partial->order;
            /* The cap keeps every order but the last at 3/2 or more, and the last slope at 0. */
            partial->slope = fmin(stiffness / both, 1 - 1 / (double)(p - 1 - j));
            room[i] *= 1 - 1 / (2 * both - 0.5);
        }
    }
}

/* ---- The bound */

/* A tangent leaves the power -slope / 2 of the room of both vectors. That room is the product of
 * 1 - z^2 over their earlier cosines, whose orders absorb it. */
static void set_orders(pc_unit_vectors *plan)
{
    size_t p = plan->count;
    double absorbed[PC_MOST_VECTORS] = {0};
    pc_cosine *partial = plan->partials + p * (p - 1) / 2;
    for (size_t i = p; i-- > 0;) {
        for (size_t j = i; j-- > 0;) {
            (--partial)->order = (double)(p - j) / 2 - absorbed[i];
            absorbed[i] += partial->slope / 2;
            absorbed[j] += partial->slope / 2;
        }
        plan->heights[i].order = (double)(p + 1) / 2 - absorbed[i];
    }
}

/* Weighted means: 1 / (1 + x) <= x^-s s^s (1 - s)^(1 - s), for x = penalty scale^2 / order. */
static double bound_partials(pc_unit_vectors *plan)
{
    double log_bound = 0;
    size_t entries = plan->count * (plan->count - 1) / 2;
    for (pc_cosine *partial = plan->partials; partial < plan->partials + entries; partial++) {
        double s = partial->slope;
        partial->level = PADDING + (1 - s) * log1p(-s) / 2;
        if (s > 0)
            partial->level += s * log(s * partial->order / plan->penalty) / 2;
        log_bound += log_width(partial->order) + partial->level;
    }
    return log_bound;
}

/* Sets the pull, and puts the heights' tangents at the given field. */
static double bound_heights(pc_unit_vectors *plan, double field)
{
    double dimension = (double)plan->count + 1, log_bound = 0, slopes = 0;
    for (pc_cosine *height = plan->heights; height < plan->heights + plan->count; height++) {
        log_bound += log_width(height->order);
        if (field == 0)
            continue;
        double value = log_tilt(height->order, field * field, &height->slope);
        height->level = value - height->slope * field * field + PADDING;
        log_bound += height->level;
        slopes += height->slope;
    }
    if (field == 0)
        return log_bound;
    plan->field_rate = dimension / (2 * field * field);
    plan->pull = 1 / (2 * (plan->field_rate + slopes));
    return log_bound + dimension / 2 * log1p(slopes / plan->field_rate);
}

/* The volume of the correlation matrices, over that of the cosines of uniform vectors. */
static double log_jacobian(size_t count)
{
    double total = 0;
    for (size_t k = 2; k <= count + 1; k++)
        total -= log_width((double)k / 2);
    return total;
}

void pc_unit_vectors_plan(pc_unit_vectors *plan, size_t count, double mu, double penalty)
{
    plan->log_bound = INFINITY;
    if (count > PC_MOST_VECTORS)
        return;
    size_t entries = count * (count - 1) / 2;
    double p = (double)count, field = 0;
    plan->count = count;
    plan->penalty = penalty;
    for (size_t e = 0; e < entries; e++)
        plan->partials[e].slope = 0;
    set_orders(plan);
    for (int pass = 0; pass < PASSES; pass++) {
        choose_slopes(plan, field);
        set_orders(plan);
        field = typical_field(plan, mu);
    }
    plan->pull = 2 * penalty * fmin(0, mu + 1 / (p - 1));
    double log_bound = log_jacobian(count) + bound_partials(plan) + bound_heights(plan, field);
    plan->centre = mu - plan->pull / (2 * penalty);
    log_bound -= plan->pull * (p + (double)entries * (mu + plan->centre)) / 2;
    if (isfinite(log_bound))
        plan->log_bound = log_bound;
}

/* ---- The coin */

/* Wood (1994): a cosine tilted by exp(field z). Also gives 1 - z^2, with no cancellation. */
static double draw_height(double order, double field, pc_stream *stream, double *room)
{
    double shape = order - 0.5, skew = shape / (field + sqrt(field * field + shape * shape));
    for (;;) {
        double down = pc_gamma(stream, shape), up = pc_gamma(stream, shape);
        double sum = up + skew * down, ratio = (1 + skew) * (up + down) / (2 * sum);
        if (pc_exponential(stream) > 2 * shape * (ratio - 1 - log(ratio))) {
            *room = 4 * skew * up * down / (sum * sum);
            return (up - skew * down) / sum;
        }
    }
}

/* The entry less the centre is offset + scale z, and the envelope of z is the product of
 * (1 - z^2)^(order - 3/2) and (1 + softness (offset + scale z)^2)^-order. Each is a mixture of
 * slices, which are intervals. This draws z and both slices as if there were no offset, and then z
 * moves with the narrower one. Returns false if that takes it out of the other. */
static bool draw_partial(double order, double softness, double offset, double scale,
                         pc_stream *stream, double *z)
{
    double normal = pc_normal(stream), stiffness = softness * scale * scale;
    *z = normal / sqrt(normal * normal + 2 * (1 + stiffness) * pc_gamma(stream, order - 0.5));
    if (softness == 0)
        return true;
    double square = *z * *z, power = order - 1.5;
    double own = power > 0 ? 1 - (1 - square) * exp(-pc_exponential(stream) / power) : 1;
    double allowed = (1 + stiffness * square) * exp(pc_exponential(stream) / order) - 1;
    if (stiffness * own < allowed)
        return softness * (offset + scale * *z) * (offset + scale * *z) < allowed;
    *z -= offset / scale;
    return *z * *z < own;
}

/* Each factor of the chance of heads is paid for from one exponential variate. */
#define PAY(cost)                 \
    do {                          \
        double owed = (cost);     \
        if (!(owed >= 0))         \
            return -1;            \
        if ((budget -= owed) < 0) \
            return 0;             \
    } while (0)

/* Proof: docs/barker-correlation.md#the-coin-of-unit-vectors */
int pc_unit_vectors_toss(const pc_unit_vectors *plan, pc_stream *stream)
{
    size_t p = plan->count;
    double budget = pc_exponential(stream), length_squared = 0, unused;
    double square = plan->pull > 0 ? pc_gamma(stream, (double)(p + 1) / 2) / plan->field_rate : 0;
    double vectors[PC_MOST_VECTORS][PC_MOST_VECTORS + 1]; /* row i has i + 2 coordinates */
    const pc_cosine *partial = plan->partials;
    for (size_t i = 0; i < p; i++) {
        const pc_cosine *height = &plan->heights[i];
        if (square > 0)
            PAY(height->level + height->slope * square - log_tilt(height->order, square, &unused));
        double room; /* the squared length that is left to place */
        vectors[i][0] = draw_height(height->order, sqrt(square), stream, &room);
        for (size_t j = 0; j < i; j++, partial++) {
            double offset = -plan->centre, scale = sqrt(room) * vectors[j][j + 1], z;
            for (size_t k = 0; k <= j; k++)
                offset += vectors[i][k] * vectors[j][k];
            double order = partial->order, softness = partial->slope > 0 ? plan->penalty / order : 0;
            if (!(scale > 0) || !draw_partial(order, softness, offset, scale, stream, &z))
                return 0;
            double miss = offset + scale * z;
            PAY(plan->penalty * miss * miss - order * log1p(softness * miss * miss) +
                partial->level - partial->slope * log(scale) + log1p(softness * scale * scale) / 2);
            vectors[i][j + 1] = sqrt(room) * z;
            room *= 1 - z * z;
            length_squared += 2 * (miss + plan->centre);
        }
        vectors[i][i + 1] = sqrt(room);
    }
    /* That of the sum of the vectors, which a negative pull holds down. */
    length_squared += (double)p;
    return budget > -fmin(plan->pull, 0) * length_squared / 2;
}
