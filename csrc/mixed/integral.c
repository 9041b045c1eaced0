#include "mixed/integral.h"

#include <math.h>
#include <string.h>

#include "common/constants.h"
#include "special/truncated.h"

#define ROUNDING 1e-15 /* the least relative error asked of a group's integral */
#define EXACT_MODE 1e-18
#define VAST 1e50        /* beside such a value, the log of a peak's width is under the rounding */
#define MOST_VISITED 1e7 /* nodes on one side */
#define MOST_NODES 1e15  /* with those of plateaus; a double counts these exactly */

/* A trapezoid rule in progress. Node n lies at (n + 1/2) step from the group's point. */
typedef struct {
    const pc_row_kernels *kernels;
    const pc_group *group;
    double step, error;
    double close, margin;       /* for plateaus: see sum_prior and plateau_length */
    double mass, first, second; /* the sums of height times 1, u and precision u^2 */
    double *sums;               /* for each row, of height times chance; or NULL */
} quadrature;

static double larger(double a, double b) { return a > b ? a : b; }
static double smaller(double a, double b) { return a < b ? a : b; }

/* ---- The step */

/* Suppose that at height y < pole above the real line, the absolute integral has grown by at most
 * R = exp(y^2 / 2 (precision + growth / (1 - y^2 / pole^2))). Then the step 2 pi y / (depth + log R)
 * leaves a relative error of at most 2 / (exp(depth) - 1). Any y will do; this one is near best. */
static double step_within(double pole, double growth, double precision, double depth)
{
    double y2 = 1 / ((precision + growth) / (2 * depth) + 1.25 / (pole * pole));
    double log_growth = y2 / 2 * (precision + growth / (1 - y2 / (pole * pole)));
    return 2 * PC_PI * sqrt(y2) / (depth + log_growth);
}

static double choose_step(const pc_group *group, double depth)
{
    /* Bounds on the fitted total at the true mode, and then on its mean. */
    double fitted = group->fitted + larger(-group->slope, 0);
    if (group->logit)
        fitted = smaller(fitted, group->unfitted + larger(group->slope, 0));
    double growth = fitted + 0.5 + sqrt(fitted + 0.25);
    double step = step_within(PC_PI / 2, growth, group->precision, depth);
    if (group->logit)
        step = larger(step, step_within(PC_PI, group->total_weight / 4, group->precision, depth));
    return step;
}

/* ---- The nodes */

static void add_nodes(quadrature *rule, double index, double *heights)
{
    const pc_group *group = rule->group;
    double first = (index + 0.5) * rule->step, mass = 0;
    rule->kernels->heights(group, first, rule->step, heights);
    for (int n = 0; n < PC_NODES; n++)
        mass += heights[n];
    rule->mass += mass;
    if (!rule->sums)
        return;
    rule->kernels->weigh(group, first, rule->step, heights, rule->sums);
    double moment = 0, square = 0;
    for (int n = 0; n < PC_NODES; n++) {
        double u = group->at + first + n * rule->step;
        moment += heights[n] * u;
        square += heights[n] * (group->precision * u * u);
    }
    rule->first += moment;
    rule->second += square;
}

/* ---- Plateaus, whose nodes may be too many to visit */

/* How far the likelihood stays level, to within exp(-margin), going out from u on `side` (-1 or 1).
 * It does so while every row is far from its bend, if their slopes cancel. */
static double plateau_length(const pc_group *group, int side, double u, double margin)
{
    double length = INFINITY, above = 0, below = 0;
    margin += log(1 + group->total_weight);
    for (size_t i = 0; i < group->rows; i++) {
        double x = group->eta[i] + u;
        if (side * x < margin)
            length = smaller(length, -side * x - margin);
        *(x > 0 ? &above : &below) += group->weight[i];
    }
    bool level = above <= below ? above == group->total_events
                                : below == group->total_weight - group->total_events;
    return level && (group->logit || above == 0) ? length : 0;
}

/* Euler-Maclaurin's corrections for midpoints beyond z, where the normal density is `height`:
 * add them to its integrals against 1, z and z^2. */
static void correct_end(double z, double height, double spacing, double sums[3])
{
    double hermite[8] = {1, z}, ends[3], s = spacing * spacing;
    for (int n = 1; n < 7; n++)
        hermite[n + 1] = z * hermite[n] - n * hermite[n - 1];
    for (int n = 0; n < 3; n++)
        ends[n] = -s * (hermite[n + 1] / 24 -
                        s * (7 * hermite[n + 3] / 5760 - s * 31 * hermite[n + 5] / 967680));
    sums[0] += height * ends[0];
    sums[1] += height * ends[1];
    sums[2] += height * (ends[2] + ends[0]);
}

/* Sum `count` nodes of the prior that follow one of `height` at u, and add their moments. Returns
 * their mass, or 0 if they are too far apart for the formula. */
static double sum_prior(quadrature *rule, int side, double u, double height, double count)
{
    const pc_group *group = rule->group;
    double root = sqrt(group->precision), spacing = rule->step * root, width = count * spacing;
    double x = side * (u * root + group->tilt / root) + spacing / 2;
    if (!((fabs(x) + 3) * spacing < rule->close))
        return 0;
    pc_summary law = pc_truncated_moments((pc_truncated){1, x, 0, width});
    double area = exp(law.log_mass), mean = x + law.mean;
    double sums[3] = {area, area * mean, area * (law.variance + mean * mean)};
    double last = exp(-width * (x + width / 2));
    correct_end(x, 1, spacing, sums);
    if (last > 0)
        correct_end(x + width, -last, spacing, sums);
    double scale = height * exp(spacing * (spacing / 8 - x / 2)) / spacing;
    rule->first += scale * (side * sums[1] - sums[0] * group->tilt / root) / root;
    rule->second += scale * sums[2]; /* a group with a tilt has no use for this */
    return scale * sums[0];
}

/* If a plateau follows the node of `height` at u, add its nodes in closed form, and count them. */
static double add_plateau(quadrature *rule, int side, double u, double height)
{
    const pc_group *group = rule->group;
    double count = floor(plateau_length(group, side, u, rule->margin) / rule->step), mass = 0;
    if (count > PC_NODES && group->precision > 0)
        mass = sum_prior(rule, side, u, height, count);
    else if (count > PC_NODES && group->tilt == 0)
        mass = height * count;
    rule->mass += mass;
    for (size_t i = 0; i < group->rows && rule->sums; i++)
        rule->sums[i] += group->eta[i] + u > 0 ? mass : 0; /* its chance is 1 or 0 there */
    return mass > 0 ? count : 0;
}

/* Add nodes on one side until those left out are negligible. Beyond the last two, log-concavity
 * keeps the heights under a geometric series, whose sum is outer^2 / (inner - outer). */
static pc_status extend(quadrature *rule, int side, const double *middle, const pc_stop_flag *stop)
{
    const pc_group *group = rule->group;
    const double *heights = middle;
    double further[PC_NODES], visited = 0;
    bool wide = 9 * rule->step * rule->step * group->precision < rule->close * rule->close;
    for (double reach = PC_NODES / 2; !*stop; reach += PC_NODES) {
        double outer = heights[side < 0 ? 0 : PC_NODES - 1];
        double inner = heights[side < 0 ? 1 : PC_NODES - 2];
        if (!isfinite(rule->mass))
            return PC_NOT_A_NUMBER;
        if (outer == 0 || outer * outer < (inner - outer) * rule->error * rule->mass)
            return PC_OK;
        if (wide && reach > 2 * PC_NODES) { /* few groups come so far */
            reach += add_plateau(rule, side, group->at + side * (reach - 0.5) * rule->step, outer);
            if (isinf(reach))
                return isfinite(rule->mass) ? PC_OK : PC_NOT_A_NUMBER;
        }
        if ((visited += PC_NODES) > MOST_VISITED || reach > MOST_NODES)
            return PC_LIMIT_REACHED;
        add_nodes(rule, side < 0 ? -reach - PC_NODES : reach, further);
        heights = further;
    }
    return PC_STOPPED;
}

/* ---- All groups */

static size_t padded(size_t rows)
{
    return (rows + PC_ROW_PADDING - 1) / PC_ROW_PADDING * PC_ROW_PADDING;
}

/* Each row's score, where its mean chance is chances / mass. */
static void set_scores(const pc_group *group, const double *chances, double mass, double copies,
                       double *scores)
{
    for (size_t i = 0; i < group->rows; i++)
        scores[i] = copies * (group->weight[i] * (chances[i] / mass) - group->events[i]);
}

static void set_gradient(const pc_groups *groups, const pc_groups_work *work, double *gradient)
{
    pc_kernels_of(groups)->project(groups->X, groups->rows, groups->dim, work->scores, gradient);
}

/* Take a group's integral to be its peak. Rounding in its slope would overflow its nodes. */
static void add_peak(const pc_group *group, double copies, double *scores, pc_marginal *marginal)
{
    marginal->value += copies * group->value;
    marginal->drift += copies * group->precision * group->at * group->at / 2;
    if (marginal->gradient)
        set_scores(group, group->chance, 1, copies, scores);
}

pc_status pc_integrate(const pc_groups *groups, double variance, double tolerance,
                       pc_groups_work *work, const pc_stop_flag *stop, pc_marginal *marginal)
{
    /* The step and the two tails each cost `error`, so a log integral is off by under 4 of them. */
    double error = larger(tolerance / (4 * (double)(groups->effects + 1)), ROUNDING);
    double depth = log(1 + 2 / error);
    /* These keep a plateau's sum within 0.34 of `error`. */
    double close = 3.74 * pow(error, 0.125), margin = log(32 / error);

    marginal->value = marginal->drift = 0;
    for (size_t j = 0; j < groups->count; j++) {
        const pc_group_record *record = &groups->records[j];
        pc_group group = pc_group_near_mode(groups, j, variance, PC_ROUGH_MODE, work);
        if (group.value > VAST && isfinite(group.value)) {
            add_peak(&group, record->copies, work->scores + (size_t)record->first_row, marginal);
            if (marginal->gradient)
                marginal->means[j] = group.at;
            continue;
        }
        quadrature rule = {pc_kernels_of(groups), &group, choose_step(&group, depth), error,
                           .close = close, .margin = margin};
        if (marginal->gradient) {
            rule.sums = work->scores + (size_t)record->first_row;
            memset(rule.sums, 0, padded(group.rows) * sizeof *rule.sums);
        }
        double middle[PC_NODES];
        add_nodes(&rule, -PC_NODES / 2, middle);
        PC_TRY(extend(&rule, -1, middle, stop));
        PC_TRY(extend(&rule, 1, middle, stop));

        double density = isinf(variance) ? 1 : sqrt(group.precision / (2 * PC_PI));
        marginal->value += record->copies * (group.value - log(rule.mass * rule.step * density));
        if (marginal->gradient) {
            marginal->drift += record->copies * rule.second / rule.mass / 2;
            marginal->means[j] = rule.first / rule.mass;
            set_scores(&group, rule.sums, rule.mass, record->copies, rule.sums);
        }
    }
    if (marginal->gradient)
        set_gradient(groups, work, marginal->gradient);
    return PC_OK;
}

void pc_integrate_tangents(const pc_groups *groups, double variance, pc_groups_work *work,
                           pc_marginal *marginal)
{
    marginal->value = marginal->drift = 0;
    for (size_t j = 0; j < groups->count; j++) {
        const pc_group_record *record = &groups->records[j];
        pc_group group = pc_group_near_mode(groups, j, variance, EXACT_MODE, work);
        /* The tangents and the prior make a parabola, and this is its least value. */
        double least = group.value - group.slope * group.slope / (2 * group.precision);
        double score = group.slope - group.precision * group.at;
        marginal->value += record->copies * least;
        marginal->drift += record->copies * score * score / (2 * group.precision);
        marginal->means[j] = group.at;
        set_scores(&group, group.chance, 1, record->copies,
                   work->scores + (size_t)record->first_row);
    }
    set_gradient(groups, work, marginal->gradient);
}
