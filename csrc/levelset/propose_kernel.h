/* A group of proposals from one band. Points are stored with a row of PC_GROUP for each coordinate. */
#include "levelset/levelset.h"
#include "random/lanes_kernel.h"

#define EACH_VECTOR(k) PC_UNROLL for (int k = 0; k < PC_GROUP; k += VD_LANES)

static int padded(int dim) { return dim + dim % 2; }

/* out = matrix x, for a padded lower triangular matrix. Two rows at a time share their loads. */
static void triangular_product(const double *matrix, int dim, const double *x, double *out)
{
    for (int i = 0; i < dim; i += 2) {
        const double *first = matrix + i * padded(dim), *second = first + padded(dim);
        vd upper[PC_GROUP / VD_LANES], lower[PC_GROUP / VD_LANES];
        EACH_VECTOR(k) upper[k / VD_LANES] = lower[k / VD_LANES] = vd_splat(0);
        for (int j = 0; j < i + 2 && j < dim; j++) {
            EACH_VECTOR(k) {
                vd column = vd_load(x + j * PC_GROUP + k);
                upper[k / VD_LANES] = vd_fma(vd_splat(first[j]), column, upper[k / VD_LANES]);
                lower[k / VD_LANES] = vd_fma(vd_splat(second[j]), column, lower[k / VD_LANES]);
            }
        }
        EACH_VECTOR(k) {
            vd_store(out + i * PC_GROUP + k, upper[k / VD_LANES]);
            vd_store(out + (i + 1) * PC_GROUP + k, lower[k / VD_LANES]);
        }
    }
}

static int proposal_scratch_rows(int dim) { return padded(dim) + 2; }

/* Box and Muller's pairs of N(0, 1/2) variates, then a row with the radius of one more pair, and a
 * row of unused bits.
 * Each loop is short, so that the processor can overlap its turns. */
static void normal_pairs(lane_streams *streams, int dim, double *normals)
{
    int pairs = padded(dim) / 2;
    lane_streams local = *streams;
    for (int at = 0; at < (2 * pairs + 2) * PC_GROUP; at += VD_LANES)
        vd_store(normals + at, vd_from_bits(lane_bits(&local)));
    *streams = local;
    for (int pair = 0; pair <= pairs; pair++) {
        double *x = normals + 2 * pair * PC_GROUP;
        EACH_VECTOR(k) vd_store(x + k, vd_sqrt(exponential_from(vd_bits(vd_load(x + k)))));
    }
    for (int pair = 0; pair < pairs; pair++) {
        double *x = normals + 2 * pair * PC_GROUP, *y = x + PC_GROUP;
        EACH_VECTOR(k) {
            vd first, second;
            circle_from(vd_bits(vd_load(y + k)), vd_load(x + k), &first, &second);
            vd_store(x + k, first);
            vd_store(y + k, second);
        }
    }
}

/* The first dim coordinates of a uniform point on the sphere in dim + 2 are uniform in the ball.
 * By the triangle inequality, z is outside the band's ellipsoid of radius `gauge`, or on it. */
static void propose_group(const pc_band *band, int dim, lane_streams *streams, double *scratch,
                          double *level, double *gauge, double *z)
{
    normal_pairs(streams, dim, scratch);
    const double *spare_radius = scratch + padded(dim) * PC_GROUP, *spare_bits = spare_radius + PC_GROUP;
    vd radius[PC_GROUP / VD_LANES], scale[PC_GROUP / VD_LANES];
    EACH_VECTOR(k) {
        vd share = vd_mul(uniform_from(vd_bits(vd_load(spare_bits + k))), vd_splat(band->span));
        vd rise = vd_mul(vd_log1p(share), vd_splat(-1 / band->rate));
        vd_store(level + k, vd_add(vd_splat(band->anchor), rise));
        radius[k / VD_LANES] = vd_mul(vd_splat(band->radius), vd_exp(vd_mul(vd_splat(band->growth), rise)));
    }
    EACH_VECTOR(k) {
        vd inside = vd_splat(0), spare = vd_load(spare_radius + k);
        for (int j = 0; j < dim; j++)
            inside = vd_fma(vd_load(scratch + j * PC_GROUP + k), vd_load(scratch + j * PC_GROUP + k), inside);
        scale[k / VD_LANES] = vd_div(radius[k / VD_LANES], vd_sqrt(vd_fma(spare, spare, inside)));
        vd length = vd_mul(scale[k / VD_LANES], vd_sqrt(inside));
        length = vd_fma(radius[k / VD_LANES], vd_splat(-band->off_centre), length);
        vd_store(gauge + k, vd_mul(length, vd_splat(1 / (1 - band->off_centre))));
    }
    triangular_product(band->shape, dim, scratch, z);
    for (int j = 0; j < dim; j++) {
        EACH_VECTOR(k) {
            vd centre = vd_mul(radius[k / VD_LANES], vd_splat(band->shift[j]));
            double *at = z + j * PC_GROUP + k;
            vd_store(at, vd_fma(scale[k / VD_LANES], vd_load(at), centre));
        }
    }
}

static pc_status propose_alone(const pc_levelset *sampler, int band, pc_key key, uint64_t draw,
                               double *level, double *z)
{
    int dim = sampler->dim;
    double gauge[PC_GROUP];
    double *point = malloc((size_t)(padded(dim) + proposal_scratch_rows(dim)) * sizeof gauge);
    if (!point)
        return PC_NO_MEMORY;
    lane_streams streams = lane_streams_at(key, draw, 1);
    propose_group(sampler->band + band, dim, &streams, point + padded(dim) * PC_GROUP, level, gauge, point);
    memcpy(z, point, (size_t)dim * sizeof gauge);
    free(point);
    return PC_OK;
}
