/* pc_excess, with a row in each lane, so that a single point wastes none. */
#include "glm/curves_kernel.h"
#include "glm/likelihood.h"

enum { DOUBLE_RUN = 128 }; /* rows that stay in cache while every point visits them */

/* t[i] = x_i . z for `count` rows, then zeros up to a whole vector. z is padded with zeros, which
 * cancel what a load takes from the next row. `spare` rows follow these in memory. */
static void row_products(const double *x, int dim, int64_t count, int64_t spare, const double *z,
                         double *t)
{
    int64_t i = 0;
    for (; i + VD_LANES <= count && i + VD_LANES + 3 <= count + spare; i += VD_LANES) {
        vd sum[VD_LANES];
        PC_UNROLL
        for (int r = 0; r < VD_LANES; r++)
            sum[r] = vd_mul(vd_load(x + (i + r) * dim), vd_load(z));
        for (int j = VD_LANES; j < dim; j += VD_LANES) {
            PC_UNROLL
            for (int r = 0; r < VD_LANES; r++)
                sum[r] = vd_fma(vd_load(x + (i + r) * dim + j), vd_load(z + j), sum[r]);
        }
        vd_store(t + i, vd_totals(sum[0], sum[1], sum[2], sum[3]));
    }
    for (; i < count || i % VD_LANES; i++) {
        t[i] = 0;
        for (int j = 0; j < dim && i < count; j++)
            t[i] += x[i * dim + j] * z[j];
    }
}

/* Up to a whole vector from `from`, padded with zeros. */
PC_INLINE vd load_up_to(const double *from, int64_t available)
{
    if (available >= VD_LANES)
        return vd_load(from);
    double lane[VD_LANES] = {0};
    memcpy(lane, from, (size_t)available * sizeof(double));
    return vd_load(lane);
}

PC_INLINE void map_curve_of(pc_curve curve, double *x, int64_t count)
{
    for (int64_t i = 0; i < count; i += VD_LANES)
        vd_store(x + i, vd_curve(curve, vd_load(x + i)));
}

static void map_softplus(double *x, int64_t count)
{
    double odds[DOUBLE_RUN];
    for (int64_t i = 0; i < count; i += VD_LANES)
        vd_store(odds + i, vd_lesser_odds(vd_load(x + i)));
    for (int64_t i = 0; i < count; i += VD_LANES)
        vd_store(x + i, vd_softplus_given(vd_load(x + i), vd_load(odds + i)));
}

/* Each curve gets a loop of its own. */
static void map_curve(pc_curve curve, double *x, int64_t count)
{
    switch (curve) {
    case PC_SOFTPLUS: map_softplus(x, count); break;
    case PC_EXP: map_curve_of(PC_EXP, x, count); break;
    case PC_PROBIT: map_curve_of(PC_PROBIT, x, count); break;
    case PC_GUMBEL: map_curve_of(PC_GUMBEL, x, count); break;
    }
}

/* A heavy row's terms cancel badly where t is small. There it uses its Taylor series, whose
 * relative error is about t^3. */
static vd mend_heavy_rows(const pc_rows *rows, int64_t first, int lanes, const double *t, vd direct)
{
    double excess[VD_LANES];
    vd_store(excess, direct);
    for (int k = 0; k < VD_LANES; k++)
        if (lanes >> k & 1) {
            pc_jet jet = pc_curve_jet(rows->curve, rows->eta[first + k]);
            excess[k] = t[k] * t[k] * (jet.d[2] / 2 + t[k] * (jet.d[3] / 6 + t[k] * jet.d[4] / 24));
        }
    return vd_load(excess);
}

static double excess_of_rows(const pc_rows *rows, int64_t first, int64_t count, const double *t,
                             double *curve)
{
    for (int64_t i = 0; i < count; i += VD_LANES)
        vd_store(curve + i, vd_add(vd_load(t + i), load_up_to(rows->eta + first + i, count - i)));
    map_curve(rows->curve, curve, count);
    vd sum = vd_splat(0);
    for (int64_t i = 0, at = first; i < count; i += VD_LANES, at += VD_LANES) {
        vd weight = load_up_to(rows->weight + at, count - i), step = vd_load(t + i);
        vd value = load_up_to(rows->value + at, count - i);
        vd rise = vd_mul(load_up_to(rows->slope + at, count - i), step);
        vd excess = vd_sub(vd_sub(vd_load(curve + i), value), rise);
        int heavy = vd_less(vd_splat(PC_HEAVY_TERM), vd_mul(weight, value)) &
                    vd_less(vd_abs(step), vd_splat(PC_SERIES_REACH));
        sum = vd_fma(weight, heavy ? mend_heavy_rows(rows, at, heavy, t + i, excess) : excess, sum);
    }
    return vd_total(sum);
}

static double excess_of_sets(const pc_rows *rows, int64_t first_set, int64_t sets, double *t,
                             double *set_sum)
{
    const int64_t *start = rows->set_start + first_set;
    double total = 0;
    for (int64_t set = 0; set < sets; set++) {
        double top = -INFINITY;
        for (int64_t i = start[set]; i < start[set + 1]; i++) {
            double x = t[i - start[0]] += rows->eta[i];
            top = x > top ? x : top;
        }
        for (int64_t i = start[set]; i < start[set + 1]; i++)
            t[i - start[0]] -= top;
        total += rows->weight[start[set]] * top;
    }
    map_curve(PC_EXP, t, start[sets] - start[0]);
    for (int64_t set = 0; set < sets || set % VD_LANES; set++) {
        set_sum[set] = set >= sets;
        for (int64_t i = set < sets ? start[set] : 0; set < sets && i < start[set + 1]; i++)
            set_sum[set] += t[i - start[0]];
    }
    for (int64_t set = 0; set < sets; set += VD_LANES)
        vd_store(set_sum + set, vd_log(vd_load(set_sum + set)));
    for (int64_t set = 0; set < sets; set++)
        total += rows->weight[start[set]] * set_sum[set];
    return total;
}

pc_status PC_KERNEL(pc_excess)(const pc_likelihood *likelihood, const double *points, int64_t count,
                               double *excess, const pc_stop_flag *stop)
{
    int dim = likelihood->dim;
    size_t longest = (size_t)(DOUBLE_RUN + likelihood->largest_set + VD_LANES);
    double *z = calloc((size_t)dim + VD_LANES + 2 * longest, sizeof(double));
    if (!z)
        return PC_NO_MEMORY;
    double *t = z + dim + VD_LANES, *scratch = t + longest;
    for (int64_t k = 0; k < count; k++)
        excess[k] = 0;
    for (int b = 0; b < likelihood->blocks; b++) {
        const pc_rows *rows = likelihood->block + b;
        for (pc_run run = {0, 0, 0, 0}; !*stop && pc_next_run(rows, DOUBLE_RUN, &run);)
            for (int64_t k = 0; k < count; k++) {
                memcpy(z, points + k * dim, (size_t)dim * sizeof(double));
                int64_t spare = rows->count - run.first - run.count;
                row_products(rows->x + run.first * dim, dim, run.count, spare, z, t);
                excess[k] += rows->sets ? excess_of_sets(rows, run.first_set, run.sets, t, scratch)
                                        : excess_of_rows(rows, run.first, run.count, t, scratch);
            }
    }
    free(z);
    return *stop ? PC_STOPPED : PC_OK;
}
