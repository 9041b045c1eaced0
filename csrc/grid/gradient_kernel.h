/* One pass over the data, with a point in each lane. `z` and the sums hold a vector an axis. */
#include "glm/curves_kernel.h"
#include "grid/gradient.h"

static vd softplus_slope(vd x)
{
    return vd_div(vd_splat(1), vd_add(vd_splat(1), vd_exp(vd_sub(vd_splat(0), x))));
}

static vd exp_slope(vd x) { return vd_exp(x); }

/* Far out, K and x^2 / 2 cancel: there the slope is Laplace's continued fraction. */
static vd probit_slope(vd x)
{
    vd log_density = vd_fma(vd_mul(x, x), vd_splat(-0.5), vd_splat(-PC_LOG_SQRT_2PI));
    vd slope = exp_slope(vd_add(vd_probit(x), log_density)), fraction = x;
    if (!vd_less(vd_splat(20), x))
        return slope;
    for (int n = 8; n >= 1; n--)
        fraction = vd_add(x, vd_div(vd_splat(n), fraction));
    return vd_if_less(x, vd_splat(20), slope, fraction);
}

static vd gumbel_slope(vd x)
{
    vd minus_x = vd_sub(vd_splat(0), x);
    return exp_slope(vd_sub(vd_add(vd_gumbel(x), minus_x), exp_slope(minus_x)));
}

static vd (*const slopes[])(vd) = {[PC_SOFTPLUS] = softplus_slope, [PC_EXP] = exp_slope,
                                   [PC_PROBIT] = probit_slope, [PC_GUMBEL] = gumbel_slope};

PC_INLINE vd predictor(const pc_rows *rows, int64_t i, int dim, const double *z)
{
    vd sum = vd_splat(rows->eta[i]);
    for (int a = 0; a < dim; a++)
        sum = vd_fma(vd_splat(rows->x[i * dim + a]), vd_load(z + a * VD_LANES), sum);
    return sum;
}

PC_INLINE void add_row(const pc_rows *rows, int64_t i, int dim, vd score, double *sums)
{
    for (int a = 0; a < dim; a++, sums += VD_LANES)
        vd_store(sums, vd_fma(vd_splat(rows->x[i * dim + a]), score, vd_load(sums)));
}

static void add_plain_rows(const pc_rows *rows, int dim, const double *z, double *sums)
{
    for (int64_t i = 0; i < rows->count; i++) {
        vd slope = slopes[rows->curve](predictor(rows, i, dim, z));
        vd change = vd_sub(slope, vd_splat(rows->slope[i]));
        add_row(rows, i, dim, vd_mul(vd_splat(rows->weight[i]), change), sums);
    }
}

static void add_sets(const pc_rows *rows, int dim, const double *z, double *shares, double *sums)
{
    for (int64_t set = 0; set < rows->sets; set++) {
        int64_t first = rows->set_start[set], size = rows->set_start[set + 1] - first;
        vd top = vd_splat(-INFINITY), total = vd_splat(0);
        for (int64_t i = 0; i < size; i++) {
            vd eta = predictor(rows, first + i, dim, z);
            vd_store(shares + i * VD_LANES, eta);
            top = vd_max(top, eta);
        }
        for (int64_t i = 0; i < size; i++) {
            vd share = vd_exp(vd_sub(vd_load(shares + i * VD_LANES), top));
            vd_store(shares + i * VD_LANES, share);
            total = vd_add(total, share);
        }
        vd scale = vd_div(vd_splat(rows->weight[first]), total);
        for (int64_t i = 0; i < size; i++)
            add_row(rows, first + i, dim, vd_mul(scale, vd_load(shares + i * VD_LANES)), sums);
    }
}

pc_status PC_KERNEL(pc_gradient)(const pc_likelihood *likelihood, const double *points,
                                 int64_t count, double *gradient, const pc_stop_flag *stop)
{
    int dim = likelihood->dim, width = dim * VD_LANES;
    double *z = calloc((size_t)(2 * width + likelihood->largest_set * VD_LANES), sizeof *z);
    if (!z)
        return PC_NO_MEMORY;
    double *sums = z + width, *shares = sums + width;
    for (int64_t first = 0; first < count && !*stop; first += VD_LANES) {
        int filled = dim * (int)(count - first < VD_LANES ? count - first : VD_LANES);
        for (int n = 0; n < filled; n++)
            z[n % dim * VD_LANES + n / dim] = points[first * dim + n];
        memset(sums, 0, (size_t)width * sizeof *sums);
        for (int block = 0; block < likelihood->blocks && !*stop; block++) {
            const pc_rows *rows = &likelihood->block[block];
            if (rows->sets)
                add_sets(rows, dim, z, shares, sums);
            else
                add_plain_rows(rows, dim, z, sums);
        }
        for (int n = 0; n < filled; n++)
            gradient[first * dim + n] = sums[n % dim * VD_LANES + n / dim];
    }
    free(z);
    return *stop ? PC_STOPPED : PC_OK;
}
