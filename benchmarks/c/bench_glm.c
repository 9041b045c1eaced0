#include <math.h>

#include "glm/likelihood.h"
#include "levelset/row_bound.h"
#include "measure.h"
#include "random/variates.h"

enum { ROWS = 2000, DIM = 16, POINTS = PC_SINGLE_POINTS };

static double x[ROWS * DIM], eta[ROWS], weight[ROWS], value[ROWS], slope[ROWS], z[POINTS * DIM];
static float single_x[ROWS * DIM], single_eta[ROWS], single_weight[ROWS], single_z[POINTS * DIM];

/* The baseline: one row and one point at a time, with the C library's exp and log. */
static double scalar_pass(pc_curve curve)
{
    double sum = 0;
    for (int i = 0; i < ROWS; i++) {
        double t = 0;
        for (int j = 0; j < DIM; j++)
            t += x[i * DIM + j] * z[j];
        sum += pc_curve_value(curve, eta[i] + t);
    }
    return sum;
}

static void measure_passes(pc_curve curve, const char *name)
{
    const char *paths[] = {"portable", "AVX2"};
    pc_rows rows = {curve, ROWS, x, eta, weight, value, slope, single_x, single_eta, single_weight, 0, NULL};
    pc_likelihood likelihood = {DIM, 1, &rows, 0};
    pc_stop_flag stop = 0;
    double out[POINTS];
    float scratch[2 * PC_SINGLE_RUN * POINTS];
    char label[80];
    snprintf(label, sizeof label, "glm: %s row of 16 columns, scalar baseline", name);
    MEASURE(label, ROWS, sink = scalar_pass(curve));
    for (pc_path path = PC_PATH_PORTABLE; path <= pc_best_path(); path++) {
        snprintf(label, sizeof label, "glm: %s row of 16 columns, %s double", name, paths[path]);
        MEASURE(label, ROWS * POINTS, pc_excess(path, &likelihood, z, POINTS, out, &stop));
        snprintf(label, sizeof label, "glm: %s row of 16 columns, %s single", name, paths[path]);
        MEASURE(label, ROWS * POINTS, pc_single_sum(path, &likelihood, single_z, scratch, out, &stop));
    }
}

int main(void)
{
    pc_stream stream = pc_stream_at((pc_key){{1, 2}}, 0, 0, 0);
    for (int i = 0; i < ROWS * DIM; i++)
        single_x[i] = (float)(x[i] = 0.05 * pc_normal(&stream));
    for (int i = 0; i < ROWS; i++) {
        single_eta[i] = (float)(eta[i] = pc_normal(&stream));
        single_weight[i] = (float)(weight[i] = 1);
    }
    for (int i = 0; i < POINTS * DIM; i++)
        single_z[i] = (float)(z[i] = pc_normal(&stream));
    measure_passes(PC_SOFTPLUS, "logit");
    measure_passes(PC_EXP, "Poisson");
    measure_passes(PC_PROBIT, "probit");
    MEASURE("levelset: row bound on [-0.2, 0.2]", 1, sink = pc_bound_row(PC_SOFTPLUS, -1, 0.09, -0.2, 0.2, 0).c);
    MEASURE("levelset: row bound on [-3, 3]", 1, sink = pc_bound_row(PC_SOFTPLUS, -1, 0.04, -3, 3, 0).c);
    return 0;
}
