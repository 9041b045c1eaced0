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

/* The rows after the last feature hold y. */
static size_t screen_scratch_rows(int dim) { return feature_count(dim) + (size_t)dim + 1; }

static void make_features(int dim, const double *z, float *feature)
{
    float *y = feature + feature_count(dim) * PC_GROUP;
    for (int at = 0; at < dim * PC_GROUP; at += VF_LANES)
        vf_store(y + at, vf_join(vd_load(z + at), vd_load(z + at + VD_LANES)));
    for (int k = 0; k < PC_GROUP; k += VF_LANES)
        vf_store(y + dim * PC_GROUP + k, vf_splat(1));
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
static void apply_screen(const pc_screen *screen, int dim, const double *z, float *scratch,
                         double *lower, double *upper)
{
    vf total[PC_TARGETS][2];
    for (int target = 0; target < PC_TARGETS; target++)
        total[target][0] = total[target][1] = vf_splat(0);
    double squares[PC_GROUP];
    make_features(dim, z, scratch);
    sum_lines(screen, dim, scratch, total);
    squared_norms(dim, z, squares);
    EACH_VECTOR(k) {
        vd sum[PC_TARGETS];
        PC_UNROLL
        for (int target = 0; target < PC_TARGETS; target++) {
            vf narrow = total[target][k / VF_LANES];
            sum[target] = k % VF_LANES ? vd_high(narrow) : vd_low(narrow);
        }
        vd square = vd_load(squares + k), size = screen->power == 1 ? vd_sqrt(square) : square;
        vd below = vd_fma(size, vd_add(sum[PC_BELOW], sum[PC_EITHER_SIDE]), vd_splat(screen->margin_below));
        vd above = vd_fma(size, vd_add(sum[PC_ABOVE], sum[PC_EITHER_SIDE]), vd_splat(screen->margin_above));
        vd rounding = vd_mul(square, vd_splat(screen->rounding));
        vd centre = vd_fma(square, vd_splat(0.5), sum[PC_CENTRE]);
        vd least = vd_sub(centre, vd_add(below, rounding)), most = vd_add(centre, vd_add(above, rounding));
        vd limit = vd_splat(screen->radius * screen->radius);
        vd low = vd_load(lower + k), high = vd_load(upper + k);
        vd_store(lower + k, vd_if_less(square, limit, vd_max(least, low), low));
        vd_store(upper + k, vd_if_less(square, limit, vd_min(most, high), high));
    }
}

static pc_status bracket_alone(const pc_screen *screen, int dim, const double *z, double *lower,
                               double *upper)
{
    float *scratch = malloc(screen_scratch_rows(dim) * PC_GROUP * sizeof(float));
    if (!scratch)
        return PC_NO_MEMORY;
    for (int k = 0; k < PC_GROUP; k++)
        lower[k] = -INFINITY, upper[k] = INFINITY;
    apply_screen(screen, dim, z, scratch, lower, upper);
    free(scratch);
    return PC_OK;
}
