/* pc_single_sum, with a point in each lane of two vectors. */
#include "glm/curves_kernel.h"
#include "glm/likelihood.h"

enum { WIDTH = PC_SINGLE_POINTS };

/* eta_i + x_i . z for each row of the run, and junk for up to three more. */
static void predictors(const pc_rows *rows, int dim, pc_run run, const float *z, float *out)
{
    for (int64_t i = 0; i < run.count; i += 4, out += 4 * WIDTH) {
        int64_t row[4];
        vf left[4], right[4];
        PC_UNROLL
        for (int r = 0; r < 4; r++) {
            row[r] = run.first + (i + r < run.count ? i + r : i);
            left[r] = right[r] = vf_splat(0);
        }
        for (int j = 0; j < dim; j++) {
            vf z_left = vf_load(z + j * WIDTH), z_right = vf_load(z + j * WIDTH + VF_LANES);
            PC_UNROLL
            for (int r = 0; r < 4; r++) {
                vf x = vf_splat(rows->single_x[row[r] * dim + j]);
                left[r] = vf_fma(x, z_left, left[r]);
                right[r] = vf_fma(x, z_right, right[r]);
            }
        }
        PC_UNROLL
        for (int r = 0; r < 4; r++) {
            vf eta = vf_splat(rows->single_eta[row[r]]);
            vf_store(out + r * WIDTH, vf_add(eta, left[r]));
            vf_store(out + r * WIDTH + VF_LANES, vf_add(eta, right[r]));
        }
    }
}

PC_INLINE void sum_curve_of(pc_curve curve, const float *weight, const float *x, int64_t count, float *sum)
{
    vf left = vf_splat(0), right = vf_splat(0);
    for (int64_t i = 0; i < count; i++, x += WIDTH) {
        left = vf_fma(vf_splat(weight[i]), vf_curve(curve, vf_load(x)), left);
        right = vf_fma(vf_splat(weight[i]), vf_curve(curve, vf_load(x + VF_LANES)), right);
    }
    vf_store(sum, left);
    vf_store(sum + VF_LANES, right);
}

static void sum_softplus(const float *weight, const float *x, int64_t count, float *sum)
{
    float odds[PC_SINGLE_RUN * WIDTH];
    for (int64_t at = 0; at < count * WIDTH; at += VF_LANES)
        vf_store(odds + at, vf_lesser_odds(vf_load(x + at)));
    vf total[2] = {vf_splat(0), vf_splat(0)};
    for (int64_t i = 0; i < count; i++) {
        PC_UNROLL
        for (int half = 0; half < 2; half++) {
            int64_t at = i * WIDTH + half * VF_LANES;
            vf value = vf_softplus_given(vf_load(x + at), vf_load(odds + at));
            total[half] = vf_fma(vf_splat(weight[i]), value, total[half]);
        }
    }
    vf_store(sum, total[0]);
    vf_store(sum + VF_LANES, total[1]);
}

static void sum_curve(pc_curve curve, const float *weight, const float *x, int64_t count, float *sum)
{
    switch (curve) {
    case PC_SOFTPLUS: sum_softplus(weight, x, count, sum); break;
    case PC_EXP: sum_curve_of(PC_EXP, weight, x, count, sum); break;
    case PC_PROBIT: sum_curve_of(PC_PROBIT, weight, x, count, sum); break;
    case PC_GUMBEL: sum_curve_of(PC_GUMBEL, weight, x, count, sum); break;
    }
}

PC_INLINE vf log_sum_exp(const float *x, int64_t size)
{
    vf top = vf_load(x), sum = vf_splat(0);
    for (int64_t i = 1; i < size; i++)
        top = vf_max(top, vf_load(x + i * WIDTH));
    for (int64_t i = 0; i < size; i++)
        sum = vf_add(sum, vf_exp(vf_sub(vf_load(x + i * WIDTH), top)));
    return vf_add(top, vf_log(sum));
}

static void sum_sets(const pc_rows *rows, pc_run run, const float *x, float *sum)
{
    const int64_t *start = rows->set_start + run.first_set;
    for (int k = 0; k < WIDTH; k += VF_LANES) {
        vf total = vf_splat(0);
        for (int64_t set = 0; set < run.sets; set++) {
            vf value = log_sum_exp(x + (start[set] - run.first) * WIDTH + k, start[set + 1] - start[set]);
            total = vf_fma(vf_splat(rows->single_weight[start[set]]), value, total);
        }
        vf_store(sum + k, total);
    }
}

pc_status PC_KERNEL(pc_single_sum)(const pc_likelihood *likelihood, const float *z, float *scratch,
                                   double *out, const pc_stop_flag *stop)
{
    double total[WIDTH] = {0};
    for (int b = 0; b < likelihood->blocks; b++) {
        const pc_rows *rows = likelihood->block + b;
        if (*stop)
            return PC_STOPPED;
        for (pc_run run = {0, 0, 0, 0}; pc_next_run(rows, PC_SINGLE_RUN, &run);) {
            float sum[WIDTH] = {0};
            predictors(rows, likelihood->dim, run, z, scratch);
            if (rows->sets)
                sum_sets(rows, run, scratch, sum);
            else
                sum_curve(rows->curve, rows->single_weight + run.first, scratch, run.count, sum);
            for (int k = 0; k < WIDTH; k++)
                total[k] += sum[k];
        }
    }
    memcpy(out, total, sizeof total);
    return PC_OK;
}
