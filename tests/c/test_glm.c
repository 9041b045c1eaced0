/* The passes over the data and the moments, against plain loops, at every awkward size. */
#include <stdlib.h>

#include "check.h"
#include "glm/likelihood.h"
#include "random/variates.h"

enum { POINTS = PC_SINGLE_POINTS };

static pc_stream stream;

/* Exactly sized, so that the sanitizer sees any read past the end. */
static double *normals(int64_t count, double scale, float **narrow)
{
    double *values = malloc((size_t)count * sizeof(double));
    *narrow = malloc((size_t)count * sizeof(float));
    for (int64_t i = 0; i < count; i++)
        (*narrow)[i] = (float)(values[i] = scale * pc_normal(&stream));
    return values;
}

static double product(const pc_rows *rows, int dim, int64_t i, const double *z)
{
    double t = 0;
    for (int j = 0; j < dim; j++)
        t += rows->x[i * dim + j] * z[j];
    return t;
}

static double plain_sum(const pc_rows *rows, int dim, const double *z, int less_tangent)
{
    double sum = 0;
    for (int64_t set = 0; set < rows->sets; set++) {
        double total = 0;
        for (int64_t i = rows->set_start[set]; i < rows->set_start[set + 1]; i++)
            total += exp(rows->eta[i] + product(rows, dim, i, z));
        sum += rows->weight[rows->set_start[set]] * log(total);
    }
    for (int64_t i = 0; i < rows->count && !rows->sets; i++) {
        double t = product(rows, dim, i, z), tangent = rows->value[i] + rows->slope[i] * t;
        sum += rows->weight[i] * (pc_curve_value(rows->curve, rows->eta[i] + t) - less_tangent * tangent);
    }
    return sum;
}

static void check_moments(pc_path path, const pc_rows *rows, int dim)
{
    double moments[200], *next = moments;
    CHECK(pc_moments(path, rows->x, rows->weight, rows->count, dim, 3, moments) == PC_OK);
    for (int a = 0; a < dim; a++)
        for (int b = a; b < dim; b++)
            for (int c = b; c < dim; c++) {
                double sum = 0;
                for (const double *x = rows->x, *w = rows->weight; w < rows->weight + rows->count; x += dim)
                    sum += *w++ * x[a] * x[b] * x[c];
                CHECK_CLOSE(*next++, sum, 1e-12);
            }
}

static void check_block(pc_curve curve, int64_t count, int dim, int64_t largest_set)
{
    float *narrow[6];
    double *x = normals(count * dim, 0.3, narrow), *eta = normals(count, 1, narrow + 1);
    double *weight = normals(count, 1, narrow + 2), *value = normals(count, 1, narrow + 3);
    double *slope = normals(count, 1, narrow + 4), *z = normals(POINTS * dim, 1, narrow + 5);
    int64_t *start = calloc((size_t)count + 1, sizeof *start), sets = 0;
    for (; largest_set && start[sets] < count; sets++) {
        int64_t end = start[sets] + 1 + (int64_t)pc_below(&stream, (uint64_t)largest_set);
        start[sets + 1] = end < count ? end : count;
    }
    pc_rows rows = {curve, count, x, eta, weight, value, slope, narrow[0], narrow[1], narrow[2], sets, start};
    pc_likelihood likelihood = {dim, 1, &rows, largest_set};
    pc_stop_flag stop = 0;
    float *columns = narrow[5];
    float *scratch = malloc((size_t)pc_single_scratch_rows(&likelihood) * POINTS * sizeof(float));
    for (int i = 0; i < POINTS * dim; i++)
        columns[i] = (float)z[i % POINTS * dim + i / POINTS];
    for (pc_path path = PC_PATH_PORTABLE; path <= pc_best_path(); path++) {
        double excess[POINTS], sum[POINTS];
        CHECK(pc_excess(path, &likelihood, z, POINTS, excess, &stop) == PC_OK);
        CHECK(pc_single_sum(path, &likelihood, columns, scratch, sum, &stop) == PC_OK);
        for (int k = 0; k < POINTS; k++) {
            CHECK_CLOSE(excess[k], plain_sum(&rows, dim, z + k * dim, 1), 1e-11);
            CHECK_CLOSE(sum[k], plain_sum(&rows, dim, z + k * dim, 0), 2e-3);
        }
        if (curve == PC_SOFTPLUS)
            check_moments(path, &rows, dim);
    }
    void *all[] = {x, eta, weight, value, slope, z, start, scratch};
    for (int i = 0; i < 8; i++)
        free(all[i]), free(i < 6 ? narrow[i] : NULL);
}

int main(void)
{
    stream = pc_stream_at((pc_key){{1, 2}}, 0, 0, 0);
    const int64_t counts[] = {1, 3, 4, 7, 33, 128, 131, 300};
    for (int c = 0; c < 8; c++)
        for (int dim = 1; dim <= 9; dim += dim < 5 ? 1 : 4) {
            for (pc_curve curve = PC_SOFTPLUS; curve <= PC_GUMBEL; curve++)
                check_block(curve, counts[c], dim, 0);
            check_block(PC_EXP, counts[c], dim, 4);
            check_block(PC_EXP, counts[c], dim, 200);
        }
    return finish("glm");
}
