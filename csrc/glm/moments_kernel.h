/* Weighted moments of the rows, with a row in each lane. Unlike a BLAS, the order of summation
 * here does not depend on the number of threads. */
#include "glm/likelihood.h"
#include "vector/elementary.h"

enum { SLAB = 128 };

static double slab_dot(const double *a, const double *b)
{
    vd sum[4] = {vd_splat(0), vd_splat(0), vd_splat(0), vd_splat(0)};
    for (int i = 0; i < SLAB; i += 4 * VD_LANES) {
        PC_UNROLL
        for (int k = 0; k < 4; k++)
            sum[k] = vd_fma(vd_load(a + i + k * VD_LANES), vd_load(b + i + k * VD_LANES), sum[k]);
    }
    return vd_total(vd_add(vd_add(sum[0], sum[1]), vd_add(sum[2], sum[3])));
}

/* Add the moments that multiply `product` by `degree` more columns, and return the end of them.
 * The slabs after `product` are scratch. */
static double *add_moments(const double *column, int columns, int degree, double *product, double *out)
{
    for (; columns > 0; columns--, column += SLAB) {
        if (degree == 1) {
            *out++ += slab_dot(product, column);
            continue;
        }
        for (int i = 0; i < SLAB; i += VD_LANES)
            vd_store(product + SLAB + i, vd_mul(vd_load(product + i), vd_load(column + i)));
        out = add_moments(column, columns, degree - 1, product + SLAB, out);
    }
    return out;
}

pc_status PC_KERNEL(pc_moments)(const double *x, const double *weight, int64_t count, int dim,
                                int degree, double *moments)
{
    double *memory = malloc((size_t)(dim + degree + 1) * SLAB * sizeof(double));
    if (!memory)
        return PC_NO_MEMORY;
    double *columns = pc_aligned(memory), *product = columns + dim * SLAB;
    size_t size = 1;
    for (int k = 0; k < degree; k++)
        size = size * (size_t)(dim + k) / (size_t)(k + 1);
    memset(moments, 0, size * sizeof(double));
    for (int64_t first = 0; first < count; first += SLAB) {
        for (int i = 0; i < SLAB; i++) {
            int present = first + i < count;
            product[i] = present ? weight[first + i] : 0;
            for (int j = 0; j < dim; j++)
                columns[j * SLAB + i] = present ? x[(first + i) * dim + j] : 0;
        }
        add_moments(columns, dim, degree, product, moments);
    }
    free(memory);
    return PC_OK;
}
