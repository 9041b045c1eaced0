/* Each effect's density is log-concave: rejection under three tangents, with chords as a squeeze. */
#include "mixed/effects.h"

#include <math.h>

#include "random/variates.h"
#include "variance/envelope.h"

#define MOST_TRIALS 2200 /* doublings or halvings enough to cross the range of a double */

typedef struct {
    double at, value, slope;
} tangent;

typedef struct {
    tangent tangents[3];
    pc_ramp ramps[3];
    double cumulative[3], pad;
} hat;

static double height_of(const tangent *line, double u)
{
    return line->value + line->slope * (u - line->at);
}

static tangent tangent_of(const pc_group *group)
{
    return (tangent){group->at, group->value, group->slope};
}

/* A tangent on one side of the mode. For a normal law the best has slope times distance 2. */
static tangent flank(const pc_row_kernels *kernels, pc_group *group, double mode, double distance)
{
    double near = 0, far = INFINITY;
    for (int n = 0; n < MOST_TRIALS; n++) {
        kernels->move(group, mode + distance);
        double steepness = group->slope * distance;
        if (0.7 <= steepness && steepness <= 8)
            break;
        *(steepness < 0.7 ? &near : &far) = distance;
        distance = isinf(far) ? 2 * distance : (near + far) / 2;
    }
    return tangent_of(group);
}

/* Each tangent bounds psi everywhere, so a wall that rounding has moved does no harm. */
static double wall_between(const tangent *left, const tangent *right)
{
    double gap = left->value - height_of(right, left->at);
    double wall = left->at + gap / (right->slope - left->slope);
    return wall > left->at ? (wall < right->at ? wall : right->at) : left->at;
}

static double ramp_length(const pc_ramp *ramp)
{
    double rate = fabs(ramp->slope), width = ramp->high - ramp->low;
    return isinf(width) ? 1 / rate : rate * width > 1e-20 ? -expm1(-rate * width) / rate : width;
}

static pc_status build_hat(const pc_row_kernels *kernels, pc_group *group, hat *out)
{
    tangent *lines = out->tangents;
    double distance = sqrt(2 / group->curvature), total = 0;
    lines[1] = tangent_of(group);
    lines[0] = flank(kernels, group, lines[1].at, -distance);
    lines[2] = flank(kernels, group, lines[1].at, distance);
    double walls[4] = {-INFINITY, wall_between(&lines[0], &lines[1]),
                       wall_between(&lines[1], &lines[2]), INFINITY};
    for (int n = 0; n < 3; n++) {
        out->ramps[n] = (pc_ramp){walls[n], walls[n + 1], -lines[n].slope};
        double least = height_of(&lines[n], walls[n + (lines[n].slope < 0)]);
        total += exp(lines[1].value - least) * ramp_length(&out->ramps[n]);
        out->cumulative[n] = total;
    }
    out->pad = 1e-9 + 1e-14 * fabs(lines[1].value);
    return lines[0].slope < 0 && lines[2].slope > 0 && isfinite(total) ? PC_OK : PC_NOT_A_NUMBER;
}

static bool chord_is_below(const hat *over, double u, double limit)
{
    const tangent *left = &over->tangents[u > over->tangents[1].at], *right = left + 1;
    double share = (u - left->at) / (right->at - left->at);
    return 0 <= share && share <= 1 && left->value + share * (right->value - left->value) < limit;
}

static pc_status draw_effect(const pc_row_kernels *kernels, pc_group *group, const hat *over,
                             pc_stream *stream, const pc_stop_flag *stop, double *effect)
{
    while (!*stop) {
        double share = pc_uniform(stream) * over->cumulative[2];
        int piece = (share > over->cumulative[0]) + (share > over->cumulative[1]);
        double u = *effect = pc_ramp_draw(&over->ramps[piece], stream);
        double least = height_of(&over->tangents[piece], u) - over->pad;
        /* Proof: docs/mixed-proof.md#4-the-effects */
        double limit = least + pc_exponential(stream);
        if (chord_is_below(over, u, limit))
            return PC_OK;
        kernels->move(group, u);
        if (isnan(group->value))
            return PC_NOT_A_NUMBER;
        if (group->value < least)
            return PC_BOUND_VIOLATED;
        if (group->value < limit)
            return PC_OK;
    }
    return PC_STOPPED;
}

pc_status pc_draw_effects(const pc_groups *groups, double variance, pc_groups_work *work,
                          pc_stream *stream, const pc_stop_flag *stop, double *effects)
{
    const pc_row_kernels *kernels = pc_kernels_of(groups);
    for (size_t j = 0; j < groups->count; j++) {
        const pc_group_record *record = &groups->records[j];
        const int64_t *members = groups->members + (size_t)record->first_copy;
        pc_group group = pc_group_near_mode(groups, j, variance, PC_ROUGH_MODE, work);
        hat over;
        PC_TRY(build_hat(kernels, &group, &over));
        for (size_t copy = 0; copy < (size_t)record->copies; copy++)
            PC_TRY(draw_effect(kernels, &group, &over, stream, stop, &effects[members[copy]]));
    }
    return PC_OK;
}
