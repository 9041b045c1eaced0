#include "mixed/groups.h"

#include <math.h>

#define TRUSTED_STEPS 6 /* Newton's method crawls down an exponential wall */
#define MOST_STEPS 200

void pc_groups_predict(const pc_groups *groups, const double *coefficients, pc_groups_work *work)
{
    pc_kernels_of(groups)->predict(groups->X, groups->rows, groups->dim, groups->offset,
                                   coefficients, work->eta);
}

/* Newton's method, with doubling steps until the mode is bracketed and bisection after. */
static void find_mode(const pc_row_kernels *kernels, pc_group *group, double u, double tolerance)
{
    double low = -INFINITY, high = INFINITY, reach = 2;
    for (int n = 0; n < MOST_STEPS; n++) {
        kernels->move(group, u);
        double slope = group->slope;
        if (isfinite(slope) && slope * slope <= tolerance * group->curvature)
            return;
        *(slope < 0 ? &low : &high) = u;
        double next = u - slope / group->curvature;
        if (!isinf(high - low)) {
            bool trusted = low < next && next < high && (n < TRUSTED_STEPS || n % 2);
            u = trusted ? next : (low + high) / 2;
        } else if (n < TRUSTED_STEPS && fabs(next - u) <= reach) {
            u = next;
        } else {
            u += slope < 0 ? reach : -reach;
            reach *= 2;
        }
    }
}

pc_group pc_group_near_mode(const pc_groups *groups, size_t index, double variance,
                            double tolerance, pc_groups_work *work)
{
    const pc_group_record *record = &groups->records[index];
    size_t first = (size_t)record->first_row;
    pc_group group = {
        .logit = groups->logit,
        .rows = (size_t)record->rows,
        .singles = (size_t)record->singles,
        .eta = work->eta + first,
        .weight = groups->weight + first,
        .events = groups->events + first,
        .total_events = record->total_events,
        .total_weight = record->total_weight,
        .tilt = record->tilt,
        .precision = record->precision / variance,
        .chance = work->chance,
        .complement = work->complement,
    };
    double guess = work->centres[index];
    if (group.precision * guess * guess > 1e6) /* made under a far larger variance */
        guess = 0;
    find_mode(pc_kernels_of(groups), &group, guess, tolerance);
    work->centres[index] = group.at;
    return group;
}
