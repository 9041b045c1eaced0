#include <stdlib.h>

#include "check.h"
#include "mixed/effects.h"
#include "mixed/integral.h"
#include "random/variates.h"

static pc_stop_flag running = 0;

/* One random group of `count` rows, with arrays of exactly the padded size for the sanitizer. */
static void check_group(pc_path path, bool logit, size_t count, double sd, pc_stream *stream)
{
    enum { ARRAYS = 8, COPIES = 400 };
    static const double weights[] = {2, 7, 64, 65, 0.3};
    size_t rows = (count + PC_ROW_PADDING - 1) / PC_ROW_PADDING * PC_ROW_PADDING;
    double *arrays[ARRAYS], centre = 0, mean, gradient, b = pc_normal(stream), effects[COPIES];
    for (int a = 0; a < ARRAYS; a++)
        arrays[a] = calloc(rows, sizeof(double));
    double *X = arrays[0], *offset = arrays[1], *weight = arrays[2], *events = arrays[3];
    size_t singles = pc_below(stream, count + 1);
    pc_group_record record = {0, (double)count, (double)singles, 0, COPIES, 0, 0, 0, 1};
    double share = (double)pc_below(stream, 3) / 2;
    for (size_t i = 0; i < rows; i++) {
        offset[i] = i < count ? pc_normal(stream) : -1e300;
        X[i] = i < count ? pc_normal(stream) : 0;
        weight[i] = i >= count ? 0 : i < singles ? 1 : weights[pc_below(stream, 5)];
        record.total_weight += weight[i];
        record.total_events += events[i] = weight[i] * share;
    }
    int64_t members[COPIES];
    for (int n = 0; n < COPIES; n++)
        members[n] = n;
    pc_groups groups = {path, logit, 1, COPIES, rows, 1, &record, members, X, offset, weight, events};
    pc_groups_work work = {arrays[4], arrays[5], arrays[6], arrays[7], &centre};

    pc_marginal coarse = {0}, fine = {.gradient = &gradient, .means = &mean};
    pc_groups_predict(&groups, &b, &work);
    CHECK(pc_integrate(&groups, sd * sd, 0.04, &work, &running, &coarse) == PC_OK);
    CHECK(pc_integrate(&groups, sd * sd, 0, &work, &running, &fine) == PC_OK);
    CHECK_CLOSE(coarse.value, fine.value, 0.04);

    CHECK(pc_draw_effects(&groups, sd * sd, &work, stream, &running, effects) == PC_OK);
    double total = 0, variance = 2 * fine.drift / COPIES * sd * sd - mean * mean;
    for (int n = 0; n < COPIES; n++)
        total += effects[n];
    CHECK_CLOSE(total / COPIES, mean, 5.5 * sqrt(variance / COPIES));

    pc_marginal bound = {.gradient = &gradient, .means = &mean};
    pc_integrate_tangents(&groups, sd * sd, &work, &bound);
    CHECK(bound.value <= fine.value + 1e-12 * fabs(fine.value));

    pc_stop_flag stopped = 1;
    CHECK(pc_integrate(&groups, sd * sd, 0, &work, &stopped, &coarse) == PC_STOPPED);
    for (int a = 0; a < ARRAYS; a++)
        free(arrays[a]);
}

int main(void)
{
    pc_stream stream = pc_stream_at((pc_key){{1, 2}}, 0, 0, 0);
    for (int n = 0; n < 200; n++) {
        pc_path path = n % 4 < 2 ? pc_best_path() : PC_PATH_PORTABLE;
        double sd = exp(4 * pc_normal(&stream));
        check_group(path, n % 2, 1 + pc_below(&stream, 13), sd, &stream);
    }
    return finish("mixed");
}
