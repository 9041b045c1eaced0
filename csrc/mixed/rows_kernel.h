/* The passes of mixed/rows.h. `heights` has a node in each lane, and the others a row. */
#include "mixed/rows.h"
#include "vector/elementary.h"

#define HALVES (PC_NODES / VD_LANES)
#define EACH_HALF for (int h = 0; h < HALVES; h++)

#define SAFE_EXPONENT 600.0 /* exp of this, or of its negative, is far inside a double's range */
#define LARGEST_POWER 64    /* heavier rows take a logarithm */

/* Forcing these inline at every use takes minutes to compile under sanitizers. */
static inline vd exp_of(vd x) { return vd_exp(x); }
static inline vd log_of(vd x) { return vd_log(x); }
static inline vd log1p_of(vd x) { return vd_log1p(x); }

static void predict(const double *X, size_t rows, size_t dim, const double *offset,
                    const double *coefficients, double *eta)
{
    for (size_t i = 0; i < rows; i += VD_LANES) {
        vd sum = vd_load(offset + i);
        for (size_t a = 0; a < dim; a++)
            sum = vd_fma(vd_load(X + a * rows + i), vd_splat(coefficients[a]), sum);
        vd_store(eta + i, sum);
    }
}

static void project(const double *X, size_t rows, size_t dim, const double *scores,
                    double *gradient)
{
    for (size_t a = 0; a < dim; a++) {
        vd sum = vd_splat(0);
        for (size_t i = 0; i < rows; i += VD_LANES)
            sum = vd_fma(vd_load(X + a * rows + i), vd_load(scores + i), sum);
        gradient[a] = vd_total(sum);
    }
}

static inline vd negated(vd x) { return vd_sub(vd_splat(0), x); }

/* exp(-|x|), from which softplus and both chances follow without cancellation. */
static inline vd odds_of_rarer(vd x) { return exp_of(negated(vd_abs(x))); }

static inline vd chance_of(vd x, vd odds)
{
    return vd_div(vd_if_less(x, vd_splat(0), odds, vd_splat(1)), vd_add(vd_splat(1), odds));
}

/* weight softplus(x) - events x, less weight log1p(odds). */
static inline vd kink(vd x, vd weight, vd events)
{
    return vd_mul(x, vd_sub(vd_if_less(x, vd_splat(0), vd_splat(0), weight), events));
}

static void move_logit(pc_group *group, double u)
{
    vd zero = vd_splat(0), one = vd_splat(1), product = one;
    vd value = zero, fitted = zero, unfitted = zero, curvature = zero;
    for (size_t i = 0; i < group->rows; i += VD_LANES) {
        vd x = vd_add(vd_load(group->eta + i), vd_splat(u)), weight = vd_load(group->weight + i);
        vd odds = odds_of_rarer(x), common = vd_div(one, vd_add(one, odds));
        vd rare = vd_mul(odds, common);
        vd chance = vd_if_less(x, zero, rare, common);
        vd complement = vd_if_less(x, zero, common, rare);
        vd_store(group->chance + i, chance);
        vd_store(group->complement + i, complement);
        fitted = vd_fma(weight, chance, fitted);
        unfitted = vd_fma(weight, complement, unfitted);
        curvature = vd_fma(weight, vd_mul(rare, common), curvature);
        value = vd_add(value, kink(x, weight, vd_load(group->events + i)));
        if (i + VD_LANES > group->singles && group->singles < group->rows) {
            value = vd_fma(weight, log1p_of(odds), value);
            continue;
        }
        product = vd_fma(product, odds, product); /* each factor is at most 2 */
        if (i % 2048 == 2048 - VD_LANES) {
            value = vd_add(value, log_of(product));
            product = one;
        }
    }
    group->value = vd_total(group->singles ? vd_add(value, log_of(product)) : value);
    group->fitted = vd_total(fitted);
    group->unfitted = vd_total(unfitted);
    group->curvature = vd_total(curvature);
    group->slope = group->fitted <= group->unfitted
                       ? group->fitted - group->total_events
                       : (group->total_weight - group->total_events) - group->unfitted;
}

static void move_poisson(pc_group *group, double u)
{
    vd fitted = vd_splat(0), linear = fitted;
    for (size_t i = 0; i < group->rows; i += VD_LANES) {
        vd x = vd_add(vd_load(group->eta + i), vd_splat(u)), chance = exp_of(x);
        vd_store(group->chance + i, chance);
        fitted = vd_fma(vd_load(group->weight + i), chance, fitted);
        linear = vd_fma(vd_load(group->events + i), x, linear);
    }
    group->fitted = group->curvature = vd_total(fitted);
    group->value = group->fitted - vd_total(linear);
    group->slope = group->fitted - group->total_events;
}

static void move(pc_group *group, double u)
{
    (group->logit ? move_logit : move_poisson)(group, u);
    group->at = u;
    group->value += u * (group->tilt + group->precision * u / 2);
    group->slope += group->tilt + group->precision * u;
    group->curvature += group->precision;
}

/* ---- Nodes, at distances t from the group's point */

static inline vd distances(double first, double step, int half)
{
    static const double counts[PC_NODES] = {0, 1, 2, 3, 4, 5, 6, 7};
    return vd_fma(vd_load(counts + half * VD_LANES), vd_splat(step), vd_splat(first));
}

static inline double farthest(double first, double step)
{
    return fabs(first + (PC_NODES - 1) * step / 2) + (PC_NODES - 1) * step / 2;
}

/* exp(t) - 1, given exp(t), to a relative 1e-13. */
static inline vd less_one(vd t, vd growth)
{
    static const double series[] = {1.0 / 720, 1.0 / 120, 1.0 / 24, 1.0 / 6, 1.0 / 2, 1};
    return vd_if_less(vd_abs(t), vd_splat(0.01), vd_mul(t, vd_polynomial(t, series, 6)),
                      vd_sub(growth, vd_splat(1)));
}

/* The rows' rise from the group's point, less their linear terms, is sum + log(product). */
typedef struct {
    vd sum[HALVES], product[HALVES];
} rise;

static inline void flush(rise *rows)
{
    EACH_HALF {
        rows->sum[h] = vd_add(rows->sum[h], log_of(rows->product[h]));
        rows->product[h] = vd_splat(1);
    }
}

/* A logit row rises by the log of this, which lies between 1 and exp(t). */
static inline vd factor(const pc_group *group, size_t i, vd growth)
{
    return vd_fma(vd_splat(group->chance[i]), growth, vd_splat(group->complement[i]));
}

static inline void multiply_singles(const pc_group *group, size_t i, size_t end, const vd *growth,
                                rise *rows)
{
    for (; i + 1 < end; i += 2)
        EACH_HALF {
            vd pair = vd_mul(factor(group, i, growth[h]), factor(group, i + 1, growth[h]));
            rows->product[h] = vd_mul(rows->product[h], pair);
        }
    if (i < end)
        EACH_HALF rows->product[h] = vd_mul(rows->product[h], factor(group, i, growth[h]));
}

static inline void multiply_power(const pc_group *group, size_t i, const vd *growth, rise *rows)
{
    vd base[HALVES];
    EACH_HALF base[h] = factor(group, i, growth[h]);
    for (int power = (int)group->weight[i];; power /= 2) {
        if (power % 2)
            EACH_HALF rows->product[h] = vd_mul(rows->product[h], base[h]);
        if (power < 2)
            return;
        EACH_HALF base[h] = vd_mul(base[h], base[h]);
    }
}

/* Returns the part of the rise that is linear in t. The product holds `room` factors at most. */
static inline double rise_logit(const pc_group *group, const vd *t, const vd *growth, double reach,
                            rise *rows)
{
    size_t room = (size_t)(SAFE_EXPONENT / (reach + 0.01)), used = 0;
    for (size_t i = 0; i < group->singles; i += room) {
        if (used)
            flush(rows);
        used = group->singles - i < room ? group->singles - i : room;
        multiply_singles(group, i, i + used, growth, rows);
    }
    double linear = 0;
    for (size_t i = group->singles; i < group->rows; i++) {
        double weight = group->weight[i];
        if (weight <= LARGEST_POWER && weight == (int)weight && weight <= (double)room) {
            if ((used += (size_t)weight) > room) {
                flush(rows);
                used = (size_t)weight;
            }
            multiply_power(group, i, growth, rows);
            continue;
        }
        /* Through the rarer outcome, so that the argument of log1p stays above -1/2. */
        bool usual = group->chance[i] > 0.5;
        linear += usual ? weight : 0;
        EACH_HALF {
            vd change = less_one(t[h], growth[h]);
            change = usual ? vd_mul(vd_splat(-group->complement[i]), vd_div(change, growth[h]))
                           : vd_mul(vd_splat(group->chance[i]), change);
            rows->sum[h] = vd_fma(vd_splat(weight), log1p_of(change), rows->sum[h]);
        }
    }
    return linear;
}

/* Where exp(t) is out of range, psi itself. */
static void far_heights(const pc_group *group, const vd *t, double *out)
{
    EACH_HALF {
        vd u = vd_add(vd_splat(group->at), t[h]);
        vd psi = vd_mul(u, vd_fma(vd_splat(group->precision / 2), u, vd_splat(group->tilt)));
        for (size_t i = 0; i < group->rows; i++) {
            vd x = vd_add(vd_splat(group->eta[i]), u), weight = vd_splat(group->weight[i]);
            vd events = vd_splat(group->events[i]);
            vd curve = group->logit ? log1p_of(odds_of_rarer(x)) : exp_of(x);
            vd linear = group->logit ? kink(x, weight, events) : negated(vd_mul(events, x));
            psi = vd_add(psi, vd_fma(weight, curve, linear));
        }
        vd_store(out + h * VD_LANES, exp_of(vd_sub(vd_splat(group->value), psi)));
    }
}

static void heights(const pc_group *group, double first, double step, double *out)
{
    vd t[HALVES], growth[HALVES];
    EACH_HALF t[h] = distances(first, step, h);
    double reach = farthest(first, step), linear = -group->total_events;
    if (!(reach < SAFE_EXPONENT / 2)) {
        far_heights(group, t, out);
        return;
    }
    rise rows;
    EACH_HALF {
        growth[h] = exp_of(t[h]);
        rows.sum[h] = vd_splat(0);
        rows.product[h] = vd_splat(1);
    }
    if (group->logit)
        linear += rise_logit(group, t, growth, reach, &rows);
    else
        EACH_HALF rows.sum[h] = vd_mul(vd_splat(group->fitted), less_one(t[h], growth[h]));
    linear += group->tilt + group->precision * group->at;
    EACH_HALF {
        vd chord = vd_fma(vd_splat(group->precision / 2), t[h], vd_splat(linear));
        vd exponent = negated(vd_fma(chord, t[h], rows.sum[h]));
        /* The exponential may leave a double's range where the quotient would not. */
        vd size = vd_abs(exponent);
        vd_store(out + h * VD_LANES, vd_less(vd_splat(SAFE_EXPONENT), size)
                                         ? exp_of(vd_sub(exponent, log_of(rows.product[h])))
                                         : vd_div(exp_of(exponent), rows.product[h]));
    }
}

/* Where exp(t) is out of range, each chance afresh. */
static void far_weigh(const pc_group *group, double first, double step, const double *at_nodes,
                      double *sums)
{
    for (int n = 0; n < PC_NODES; n++)
        for (size_t i = 0; i < group->rows && at_nodes[n] != 0; i += VD_LANES) {
            vd x = vd_add(vd_load(group->eta + i), vd_splat(group->at + first + n * step));
            vd there = group->logit ? chance_of(x, odds_of_rarer(x)) : exp_of(x);
            vd_store(sums + i, vd_fma(vd_splat(at_nodes[n]), there, vd_load(sums + i)));
        }
}

static void weigh(const pc_group *group, double first, double step, const double *at_nodes,
                  double *sums)
{
    if (!(farthest(first, step) < SAFE_EXPONENT / 2)) {
        far_weigh(group, first, step, at_nodes, sums);
        return;
    }
    double growth[PC_NODES];
    vd total = vd_splat(0);
    EACH_HALF {
        vd grown = exp_of(distances(first, step, h));
        vd_store(growth + h * VD_LANES, grown);
        total = vd_fma(vd_load(at_nodes + h * VD_LANES), grown, total);
    }
    if (!group->logit) { /* every row grows alike */
        total = vd_splat(vd_total(total));
        for (size_t i = 0; i < group->rows; i += VD_LANES)
            vd_store(sums + i, vd_fma(total, vd_load(group->chance + i), vd_load(sums + i)));
        return;
    }
    for (size_t i = 0; i < group->rows; i += VD_LANES) {
        vd sum = vd_load(sums + i), chance = vd_load(group->chance + i);
        vd complement = vd_load(group->complement + i);
        PC_UNROLL
        for (int n = 0; n < PC_NODES; n++) {
            vd there = vd_mul(chance, vd_splat(growth[n]));
            sum = vd_fma(vd_splat(at_nodes[n]), vd_div(there, vd_add(there, complement)), sum);
        }
        vd_store(sums + i, sum);
    }
}

const pc_row_kernels PC_KERNEL(pc_row_kernels) = {predict, project, move, heights, weigh};
