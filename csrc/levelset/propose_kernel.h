/* A group of proposals from one band. Points are stored with a row of PC_GROUP for each coordinate. */
#include "levelset/levelset.h"
#include "random/lanes_kernel.h"

#define EACH_VECTOR(k) PC_UNROLL for (int k = 0; k < PC_GROUP; k += VD_LANES)
#define EACH_LANE(i) PC_UNROLL for (int i = 0; i < VD_LANES; i++)

static const double ones[PC_GROUP] = {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};

static int padded(int dim) { return dim + dim % 2; }

/* out = shift weight + matrix x, for a padded lower triangular matrix, a padded shift, and a weight for
 * each point. Two rows at a time share their loads. */
static void affine_map(const double *shift, const double *weight, const double *matrix, int dim,
                       const double *x, double *out)
{
    for (int i = 0; i < dim; i += 2) {
        const double *first = matrix + i * padded(dim), *second = first + padded(dim);
        vd upper[PC_GROUP / VD_LANES], lower[PC_GROUP / VD_LANES];
        EACH_VECTOR(k) {
            upper[k / VD_LANES] = vd_mul(vd_splat(shift[i]), vd_load(weight + k));
            lower[k / VD_LANES] = vd_mul(vd_splat(shift[i + 1]), vd_load(weight + k));
        }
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

/* Rows 0, 2, 4, ... get 0 and then `count` uniforms in rising order, by an insertion sort. */
static void sorted_uniforms(int count, double *rows)
{
    EACH_VECTOR(k) vd_store(rows + k, vd_splat(0));
    for (double *last = rows + 2 * PC_GROUP; count > 0; count--, last += 2 * PC_GROUP) {
        vd rising[PC_GROUP / VD_LANES];
        EACH_VECTOR(k) rising[k / VD_LANES] = uniform_from(vd_bits(vd_load(last + k)));
        for (double *row = rows + 2 * PC_GROUP; row < last; row += 2 * PC_GROUP) {
            EACH_VECTOR(k) {
                vd settled = vd_load(row + k);
                vd_store(row + k, vd_min(settled, rising[k / VD_LANES]));
                rising[k / VD_LANES] = vd_max(settled, rising[k / VD_LANES]);
            }
        }
        EACH_VECTOR(k) vd_store(last + k, rising[k / VD_LANES]);
    }
}

/* Turn rows of random bits into points uniform in balls of the given radii, and give their lengths.
 *
 * In an even dimension, the pairs of coordinates have uniform directions, and their squared lengths
 * are the gaps between sorted uniforms. In an odd one, take a point with one more coordinate y:
 * given y, the others are uniform in the ball of radius sqrt(1 - y^2). */
static void ball_points(int dim, const double *radius, double *rows, double *length)
{
    sorted_uniforms(padded(dim) / 2, rows);
    double *end = rows + padded(dim) * PC_GROUP;
    for (double *x = rows; x < end; x += 2 * PC_GROUP) {
        EACH_VECTOR(k) {
            vd gap = vd_sub(vd_load(x + 2 * PC_GROUP + k), vd_load(x + k));
            vd_store(x + k, vd_mul(vd_load(radius + k), vd_sqrt(gap)));
        }
    }
    for (double *x = rows; x < end; x += 2 * PC_GROUP) {
        EACH_VECTOR(k) {
            vd first, second;
            circle_from(vd_bits(vd_load(x + PC_GROUP + k)), vd_load(x + k), &first, &second);
            vd_store(x + k, first);
            vd_store(x + PC_GROUP + k, second);
        }
    }
    EACH_VECTOR(k) {
        vd outer = vd_load(radius + k), share = vd_load(end + k);
        if (dim % 2 == 0) {
            vd_store(length + k, vd_mul(outer, vd_sqrt(share)));
            continue;
        }
        vd square = vd_splat(0); /* 1 - y^2 is summed from its parts, so nothing cancels */
        for (double *x = rows + k; x < rows + dim * PC_GROUP; x += PC_GROUP)
            square = vd_fma(vd_load(x), vd_load(x), square);
        vd spare = vd_mul(vd_mul(outer, outer), vd_sub(vd_splat(1), share));
        vd stretch = vd_div(outer, vd_sqrt(vd_add(square, spare)));
        for (double *x = rows + k; x < rows + dim * PC_GROUP; x += PC_GROUP)
            vd_store(x, vd_mul(vd_load(x), stretch));
        vd_store(length + k, vd_mul(stretch, vd_sqrt(square)));
    }
}

/* By the triangle inequality, z is outside the band's ellipsoid of radius `gauge`, or on it.
 * Each loop is short, so that the processor can overlap its turns. */
static void propose_group(const pc_band *band, int dim, lane_streams *streams, double *scratch,
                          double *level, double *gauge, double *z)
{
    lane_streams local = *streams;
    double radius[PC_GROUP];
    EACH_VECTOR(k) {
        vd share = vd_mul(uniform_from(lane_bits(&local)), vd_splat(band->span));
        vd_store(level + k, vd_mul(vd_log1p(share), vd_splat(-1 / band->rate)));
    }
    for (int at = PC_GROUP; at < (padded(dim) + 1) * PC_GROUP; at += VD_LANES)
        vd_store(scratch + at, vd_from_bits(lane_bits(&local)));
    *streams = local;
    EACH_VECTOR(k) {
        vd rise = vd_load(level + k);
        vd_store(level + k, vd_add(vd_splat(band->anchor), rise));
        vd_store(radius + k, vd_mul(vd_splat(band->radius), vd_exp(vd_mul(vd_splat(band->growth), rise))));
    }
    ball_points(dim, radius, scratch, gauge);
    EACH_VECTOR(k) {
        vd length = vd_fma(vd_load(radius + k), vd_splat(-band->off_centre), vd_load(gauge + k));
        vd_store(gauge + k, vd_mul(length, vd_splat(1 / (1 - band->off_centre))));
    }
    affine_map(band->shift, radius, band->shape, dim, scratch, z);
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
