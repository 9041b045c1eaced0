#include "mixed/integral.h"

#include <math.h>
#include <string.h>

#include "common/constants.h"

#define ROUNDING 1e-15 /* the least relative error asked of a group's integral */
#define EXACT_MODE 1e-18
#define MOST_NODES 1e8      /* on one side */
#define MOST_FLAT_NODES 2e5 /* the set-up takes many; only predictors of size 1e4 need more */

/* A trapezoid rule in progress. Node n lies at (n + 1/2) step from the group's point. */
typedef struct {
    const pc_row_kernels *kernels;
    const pc_group *group;
    double step, error;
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
    for (int n = 0; n < PC_NODES; n++) {
        double u = group->at + first + n * rule->step;
        rule->first += heights[n] * u;
        rule->second += heights[n] * (group->precision * u * u);
    }
}

/* Going out on `side` (-1 or 1), the value of side u past which the likelihood is 1 to rounding. */
static double plateau_edge(const pc_group *group, int side)
{
    bool no_failures = group->logit ? group->total_events == group->total_weight : !group->rows;
    if (!(side < 0 ? group->total_events == 0 : no_failures))
        return INFINITY;
    double edge = -INFINITY;
    for (size_t i = 0; i < group->rows; i++)
        edge = larger(edge, -side * group->eta[i]);
    return edge + log(1 + group->total_weight) + 38;
}

/* On the plateau the integrand is the prior, whose nodes may be too many to visit. If they are
 * close enough, add all that lie beyond u by the Euler-Maclaurin formula for midpoints. */
static bool add_plateau(quadrature *rule, int side, double u)
{
    const pc_group *group = rule->group;
    double root = sqrt(group->precision), spacing = rule->step * root;
    double x = side * (u * root + group->tilt / root), s = spacing * spacing;
    if (!(fabs(x) < 30 && (fabs(x) + 3) * spacing < 0.05))
        return false;
    double hermite[8] = {1, x};
    for (int n = 1; n < 7; n++)
        hermite[n + 1] = x * hermite[n] - n * hermite[n - 1];
    double ends[3]; /* the corrections to the integrals of hermite[n] times the prior */
    for (int n = 0; n < 3; n++)
        ends[n] = -s * (hermite[n + 1] / 24 -
                        s * (7 * hermite[n + 3] / 5760 - s * 31 * hermite[n + 5] / 967680));
    double scale = exp(group->value - u * (group->tilt + group->precision * u / 2)) / spacing;
    double mass = sqrt(PC_PI / 2) * exp(x * x / 2) * erfc(x * PC_SQRT_HALF) + ends[0];
    rule->mass += scale * mass;
    rule->first += scale * (side * (1 + ends[1]) - mass * group->tilt / root) / root;
    rule->second += scale * (mass + x + ends[2]); /* a group with a tilt has no use for this */
    for (size_t i = 0; i < group->rows && rule->sums && side > 0; i++)
        rule->sums[i] += scale * mass; /* every chance is 1 there */
    return true;
}

/* Add nodes on one side until those left out are negligible. Beyond the last two, log-concavity
 * keeps the heights under a geometric series, whose sum is outer^2 / (inner - outer). */
static pc_status extend(quadrature *rule, int side, const double *middle, const pc_stop_flag *stop)
{
    const double *heights = middle;
    double further[PC_NODES], edge = INFINITY;
    for (double reach = PC_NODES / 2; !*stop; reach += PC_NODES) {
        double outer = heights[side < 0 ? 0 : PC_NODES - 1];
        double inner = heights[side < 0 ? 1 : PC_NODES - 2];
        if (!isfinite(rule->mass))
            return PC_NOT_A_NUMBER;
        if (outer == 0 || outer * outer < (inner - outer) * rule->error * rule->mass)
            return PC_OK;
        if (reach > (rule->group->precision > 0 ? MOST_NODES : MOST_FLAT_NODES))
            return PC_LIMIT_REACHED;
        if (reach == PC_NODES / 2 + 4 * PC_NODES) /* few groups come so far */
            edge = plateau_edge(rule->group, side);
        double u = rule->group->at + side * reach * rule->step;
        if (side * u > edge && add_plateau(rule, side, u))
            return PC_OK;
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

pc_status pc_integrate(const pc_groups *groups, double variance, double tolerance,
                       pc_groups_work *work, const pc_stop_flag *stop, pc_marginal *marginal)
{
    /* The step and the two tails each cost `error`, so a log integral is off by under 4 of them. */
    double error = larger(tolerance / (4 * (double)(groups->effects + 1)), ROUNDING);
    double depth = log(1 + 2 / error);

    marginal->value = marginal->drift = 0;
    for (size_t j = 0; j < groups->count; j++) {
        const pc_group_record *record = &groups->records[j];
        pc_group group = pc_group_near_mode(groups, j, variance, PC_ROUGH_MODE, work);
        quadrature rule = {.kernels = pc_kernels_of(groups), .group = &group, .error = error};
        rule.step = choose_step(&group, depth);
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
