#include "barker/path.h"
#include "check.h"
#include "common/constants.h"

#define TRIALS 100000

static pc_stream stream;
static const pc_stop_flag stop;
static const pc_walls SPACE = {0, PC_PI};

/* The density of Brownian motion killed at the band's walls, by its sine series. */
static double killed_density(pc_bridge bridge, pc_walls band)
{
    if (!pc_band_holds(band, bridge.start) || !pc_band_holds(band, bridge.end))
        return 0;
    double width = band.high - band.low, sum = 0;
    for (int n = 1; n < 60; n++) {
        double k = n * PC_PI / width;
        sum += exp(-k * k * bridge.duration / 2) * sin(k * (bridge.start - band.low)) *
               sin(k * (bridge.end - band.low));
    }
    return 2 * sum / width;
}

static double staying(pc_bridge bridge, pc_walls band)
{
    double rise = bridge.end - bridge.start, t = bridge.duration;
    return killed_density(bridge, band) * sqrt(2 * PC_PI * t) * exp(rise * rise / (2 * t));
}

static void images_agree_with_the_sine_series(void)
{
    for (int i = 0; i < 500; i++) {
        pc_bridge bridge = {pc_uniform(&stream), pc_uniform(&stream), 0.1 + 2 * pc_uniform(&stream)};
        pc_walls band = {0.2 - pc_uniform(&stream), 0.8 + pc_uniform(&stream)};
        CHECK_CLOSE(1 - pc_bridge_exit(bridge, band), staying(bridge, band), 1e-12);
    }
    CHECK_CLOSE(pc_bridge_exit((pc_bridge){0, 0, 1}, (pc_walls){-10, 50}) / exp(-200.0), 1, 1e-12);
}

static bool same(pc_walls a, pc_walls b) { return a.low == b.low && a.high == b.high; }

static void layers_follow_their_series(pc_bridge bridge)
{
    pc_segment seen[40];
    long counts[40] = {0}, left = 0;
    int kinds = 0;
    for (long i = 0; i < TRIALS; i++) {
        if (!pc_bridge_layer(bridge, SPACE, &stream, &seen[kinds])) {
            left++;
            continue;
        }
        int kind = 0;
        while (!same(seen[kind].outer, seen[kinds].outer))
            kind++;
        kinds += kind == kinds;
        counts[kind]++;
    }
    CHECK_FREQUENCY(left, TRIALS, 1 - staying(bridge, SPACE));
    CHECK(kinds > 1);
    for (int kind = 0; kind < kinds; kind++)
        if (counts[kind] > 50)
            CHECK_FREQUENCY(counts[kind], TRIALS,
                            staying(bridge, seen[kind].outer) - staying(bridge, seen[kind].inner));
}

/* The chance that the point at `elapsed` is below `limit`, and that the parts stay in two bands. */
static double joint(pc_bridge bridge, double elapsed, double limit, pc_walls first, pc_walls second)
{
    double low = fmax(first.low, second.low), high = fmin(limit, fmin(first.high, second.high));
    double sum = 0, step = (high - low) / 400;
    for (int i = 0; i < 400; i++) {
        double w = low + (i + 0.5) * step;
        sum += killed_density((pc_bridge){bridge.start, w, elapsed}, first) *
               killed_density((pc_bridge){w, bridge.end, bridge.duration - elapsed}, second);
    }
    return fmax(step, 0) * sum;
}

static void splits_follow_the_conditional_law(pc_walls inner)
{
    pc_segment whole = {{1, 1.2, 0.4}, {0.3, 1.7}, inner}, left, right;
    pc_bridge bridge = whole.bridge;
    pc_walls outer = whole.outer;
    double limits[4] = {0.6, 0.9, 1.1, 1.4};
    long below[4] = {0}, left_stays = 0;
    for (long i = 0; i < TRIALS; i++) {
        pc_segment_split(whole, 0.15, &stream, &stop, &left, &right);
        for (int k = 0; k < 4; k++)
            below[k] += left.bridge.end < limits[k];
        left_stays += same(left.outer, inner);
    }
    double total = killed_density(bridge, outer) - killed_density(bridge, inner);
    for (int k = 0; k < 4; k++)
        CHECK_FREQUENCY(below[k], TRIALS, (joint(bridge, 0.15, limits[k], outer, outer) -
                                           joint(bridge, 0.15, limits[k], inner, inner)) / total);
    CHECK_FREQUENCY(left_stays, TRIALS, (joint(bridge, 0.15, 9, inner, outer) -
                                         joint(bridge, 0.15, 9, inner, inner)) / total);
}

static double value_at(pc_diffusion *path, double time)
{
    size_t piece = 0;
    while (time > path->pieces[piece].bridge.duration)
        time -= path->pieces[piece++].bridge.duration;
    double value, again;
    pc_path_reveal(path, piece, time, &stream, &stop, &value);
    pc_path_reveal(path, piece, time, &stream, &stop, &again);
    CHECK(fabs(value - again) < 1e-6 && pc_band_holds(path->pieces[piece].layer, value));
    return value;
}

/* Layers, bisection, tightening, earlier reveals and copying must all leave the law as it was. */
static void a_revealed_path_is_still_a_bridge(void)
{
    pc_bridge bridge = {0.4, 0.7, 0.3};
    pc_diffusion path = {0}, copy = {0};
    double limits[3] = {0.25, 0.6, 1};
    long below[3] = {0}, trials = 40000;
    for (long i = 0; i < trials; i++) {
        pc_segment segment;
        while (!pc_bridge_layer(bridge, SPACE, &stream, &segment))
            continue;
        path.piece_count = path.link_count = copy.piece_count = copy.link_count = 0;
        CHECK(pc_path_add_cell(&path, 0, segment, SPACE, &stream, &stop) == PC_OK);
        value_at(&path, 0.11);
        value_at(&path, 0.14);
        pc_path_copy(&copy, &path, 0, path.piece_count);
        double value = value_at(&copy, 0.13);
        for (int k = 0; k < 3; k++)
            below[k] += value < limits[k];
    }
    for (int k = 0; k < 3; k++)
        CHECK_FREQUENCY(below[k], trials, joint(bridge, 0.13, limits[k], SPACE, SPACE) /
                                              killed_density(bridge, SPACE));
    pc_path_free(&path);
    pc_path_free(&copy);
}

int main(void)
{
    stream = pc_stream_at((pc_key){{1, 2}}, 0, 0, 0);
    images_agree_with_the_sine_series();
    layers_follow_their_series((pc_bridge){0.3, 0.5, 0.2});
    layers_follow_their_series((pc_bridge){1.5, 2.4, 1});
    splits_follow_the_conditional_law((pc_walls){0, 0});
    splits_follow_the_conditional_law((pc_walls){0.7, 1.5});
    a_revealed_path_is_still_a_bridge();
    return finish("bridge");
}
