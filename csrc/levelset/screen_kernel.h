/* A screen's bracket for a group of points. */
#include "levelset/levelset.h"

static size_t feature_count(int dim) { return (size_t)(dim + 1) * (size_t)(dim + 2) / 2; }

static void squared_norms(int dim, const double *z, double *square)
{
    EACH_VECTOR(k) {
        vd sum = vd_splat(0);
        for (int j = 0; j < dim; j++)
            sum = vd_fma(vd_load(z + j * PC_GROUP + k), vd_load(z + j * PC_GROUP + k), sum);
        vd_store(square + k, sum);
    }
}

/* The scratch holds y, then the features, and later what pc_single_sum needs. */
static size_t screen_scratch_bytes(const pc_screen *screen, int dim)
{
    size_t features = screen->stripes ? feature_count(dim) : 0;
    size_t for_rows = screen->rows ? (size_t)pc_single_scratch_rows(screen->rows) : 0;
    return ((size_t)dim + 1 + features + for_rows) * PC_GROUP * sizeof(float);
}

static void narrow_points(int dim, const double *z, float *y)
{
    for (int at = 0; at < dim * PC_GROUP; at += VF_LANES)
        vf_store(y + at, vf_join(vd_load(z + at), vd_load(z + at + VD_LANES)));
    for (int k = 0; k < PC_GROUP; k += VF_LANES)
        vf_store(y + dim * PC_GROUP + k, vf_splat(1));
}

static void make_features(int dim, const float *y, float *feature)
{
    for (int i = 0; i <= dim; i++) {
        vf left = vf_load(y + i * PC_GROUP), right = vf_load(y + i * PC_GROUP + VF_LANES);
        for (int j = i; j <= dim; j++, feature += PC_GROUP) {
            vf_store(feature, vf_mul(left, vf_load(y + j * PC_GROUP)));
            vf_store(feature + VF_LANES, vf_mul(right, vf_load(y + j * PC_GROUP + VF_LANES)));
        }
    }
}

static void sum_lines(const pc_screen *screen, int dim, const float *features, vf total[PC_TARGETS][2])
{
    const float *coefficient = screen->coefficients, *end = features + feature_count(dim) * PC_GROUP;
    for (int stripe = 0; stripe < screen->stripes; stripe++) {
        vf left[PC_STRIPE], right[PC_STRIPE];
        PC_UNROLL
        for (int r = 0; r < PC_STRIPE; r++)
            left[r] = right[r] = vf_splat(0);
        const float *feature = features + screen->first_feature[stripe] * PC_GROUP;
        for (; feature < end; feature += PC_GROUP, coefficient += PC_STRIPE) {
            PC_UNROLL
            for (int r = 0; r < PC_STRIPE; r++) {
                left[r] = vf_fma(vf_splat(coefficient[r]), vf_load(feature), left[r]);
                right[r] = vf_fma(vf_splat(coefficient[r]), vf_load(feature + VF_LANES), right[r]);
            }
        }
        PC_UNROLL
        for (int r = 0; r < PC_STRIPE; r++) {
            const float *factor = features + screen->factor[stripe * PC_STRIPE + r] * PC_GROUP;
            vf *sum = total[screen->target[stripe * PC_STRIPE + r]];
            sum[0] = vf_fma(vf_load(factor), left[r], sum[0]);
            sum[1] = vf_fma(vf_load(factor + VF_LANES), right[r], sum[1]);
        }
    }
}

/* Narrow [lower, upper] to what the screen shows. */
static pc_status apply_screen(const pc_screen *screen, int dim, const double *z, float *y,
                              double *lower, double *upper, const pc_stop_flag *stop)
{
    vf total[PC_TARGETS][2];
    for (int target = 0; target < PC_TARGETS; target++)
        total[target][0] = total[target][1] = vf_splat(0);
    double squares[PC_GROUP], row_sums[PC_GROUP];
    float *scratch = y + (dim + 1) * PC_GROUP;
    squared_norms(dim, z, squares);
    if (screen->stripes || screen->rows)
        narrow_points(dim, z, y);
    if (screen->stripes) {
        make_features(dim, y, scratch);
        sum_lines(screen, dim, scratch, total);
    }
    if (screen->rows)
        PC_TRY(PC_KERNEL(pc_single_sum)(screen->rows, y, scratch, row_sums, stop));
    EACH_VECTOR(k) {
        vd sum[PC_TARGETS];
        PC_UNROLL
        for (int target = 0; target < PC_TARGETS; target++) {
            vf narrow = total[target][k / VF_LANES];
            sum[target] = k % VF_LANES ? vd_high(narrow) : vd_low(narrow);
        }
        vd square = vd_load(squares + k), length = vd_sqrt(square);
        vd guess = vd_fma(square, vd_splat(0.5), sum[PC_CENTRE]);
        vd error = vd_polynomial(length, screen->slack, PC_SLACK_TERMS);
        if (screen->rows) {
            vd tangent = vd_splat(screen->value), row_sum = vd_load(row_sums + k);
            for (int j = 0; j < dim; j++)
                tangent = vd_fma(vd_splat(screen->slope[j]), vd_load(z + j * PC_GROUP + k), tangent);
            guess = vd_add(guess, vd_sub(row_sum, tangent));
            error = vd_fma(vd_abs(row_sum), vd_splat(screen->relative_error), error);
        }
        vd size = screen->power == 1 ? length : square;
        vd least = vd_sub(guess, vd_fma(size, vd_add(sum[PC_BELOW], sum[PC_EITHER_SIDE]), error));
        vd most = vd_add(guess, vd_fma(size, vd_add(sum[PC_ABOVE], sum[PC_EITHER_SIDE]), error));
        vd radius = vd_splat(screen->radius), low = vd_load(lower + k), high = vd_load(upper + k);
        vd_store(lower + k, vd_if_less(length, radius, vd_max(least, low), low));
        if (!screen->one_sided)
            vd_store(upper + k, vd_if_less(length, radius, vd_min(most, high), high));
    }
    return PC_OK;
}

static pc_status bracket_alone(const pc_screen *screen, int dim, const double *z, double *lower,
                               double *upper, const pc_stop_flag *stop)
{
    float *scratch = malloc(screen_scratch_bytes(screen, dim));
    if (!scratch)
        return PC_NO_MEMORY;
    for (int k = 0; k < PC_GROUP; k++)
        lower[k] = -INFINITY, upper[k] = INFINITY;
    pc_status status = apply_screen(screen, dim, z, scratch, lower, upper, stop);
    free(scratch);
    return status;
}
