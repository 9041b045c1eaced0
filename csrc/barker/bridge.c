#include "barker/bridge.h"

#include "random/variates.h"

#define LAYER_WIDTH 0.9 /* in standard deviations of the free motion */

#define LOG_ROUNDING 39 /* exp(-39) < 2^-56 */
#define LOG_UNDERFLOW (-746)
#define LOG_LEAST_UNIFORM (-37)

static const pc_walls EMPTY = {0, 0};

static bool holds_ends(pc_walls band, pc_bridge bridge)
{
    return pc_band_holds(band, bridge.start) && pc_band_holds(band, bridge.end);
}

/* The log probability of touching a wall that has both ends on one side. */
static double log_touch(pc_bridge bridge, double wall)
{
    return -2 * (wall - bridge.start) * (wall - bridge.end) / bridge.duration;
}

/* Most terms are lost in rounding beside exp(scale), and are not worth computing. */
static double decay(double exponent, double scale)
{
    return exponent < scale - LOG_ROUNDING || exponent < LOG_UNDERFLOW ? 0 : exp(exponent);
}

static double log_nearer_touch(pc_bridge bridge, pc_walls band)
{
    double low = log_touch(bridge, band.low), high = log_touch(bridge, band.high);
    return low > high ? low : high;
}

/* The exit probability is term 1 - term 2 + term 3 - ..., by the method of images. Term n bounds
 * n crossings from wall to wall, so the terms decrease and the partial sums bracket it. */
static double exit_term(pc_bridge bridge, pc_walls band, int n, double scale)
{
    double shift = (n / 2) * (band.high - band.low);
    if (n % 2)
        return decay(log_touch(bridge, band.low - shift), scale) +
               decay(log_touch(bridge, band.high + shift), scale);
    double rise = bridge.end - bridge.start, rate = -2 * shift / bridge.duration;
    return decay(rate * (shift + rise), scale) + decay(rate * (shift - rise), scale);
}

double pc_bridge_exit(pc_bridge bridge, pc_walls band)
{
    if (!holds_ends(band, bridge))
        return 1;
    double sum = 0, scale = log_nearer_touch(bridge, band); /* the limit is at least exp(scale) */
    for (int n = 1;; n++) {
        double term = exit_term(bridge, band, n, scale), next = n % 2 ? sum + term : sum - term;
        if (next == sum) /* the bracket has closed to one floating-point number */
            return fmin(sum, 1);
        sum = next;
    }
}

/* Is u below the exit probability? Usually the first term decides. */
static bool exits(pc_bridge bridge, pc_walls band, double u)
{
    if (!holds_ends(band, bridge))
        return true;
    double sum = 0;
    for (int n = 1;; n += 2) {
        if (u >= (sum += exit_term(bridge, band, n, LOG_LEAST_UNIFORM)))
            return false;
        if (u < (sum -= exit_term(bridge, band, n + 1, LOG_LEAST_UNIFORM)))
            return true;
    }
}

/* Finds the first of a widening sequence of bands that the bridge stays in, by inversion with u.
 * Bands grow by a fixed width, or halfway to the edge of the space, and are clipped to `limit`,
 * which u must not exit. */
static pc_segment first_layer(pc_bridge bridge, pc_walls space, pc_walls limit, double u)
{
    double width = LAYER_WIDTH * sqrt(bridge.duration);
    pc_walls band = {fmin(bridge.start, bridge.end), fmax(bridge.start, bridge.end)}, inner = EMPTY;
    for (;;) {
        pc_walls wider = {fmax(limit.low, fmax(band.low - width, (band.low + space.low) / 2)),
                         fmin(limit.high, fmin(band.high + width, (band.high + space.high) / 2))};
        if (wider.low == band.low && wider.high == band.high) /* rounding has stalled it */
            return (pc_segment){bridge, limit, inner};
        if (!exits(bridge, wider, u))
            return (pc_segment){bridge, wider, inner};
        inner = band = wider;
    }
}

bool pc_bridge_layer(pc_bridge bridge, pc_walls space, pc_stream *stream, pc_segment *segment)
{
    double u = pc_uniform(stream);
    if (exits(bridge, space, u))
        return false;
    *segment = first_layer(bridge, space, space, u);
    return true;
}

void pc_segment_tighten(pc_segment *segment, pc_walls space, pc_stream *stream)
{
    if (holds_ends(segment->inner, segment->bridge))
        return;
    double exit = pc_bridge_exit(segment->bridge, segment->outer);
    double u = exit + (1 - exit) * pc_uniform(stream);
    *segment = first_layer(segment->bridge, space, segment->outer, u);
}

/* Cuts the bridge at a point drawn from the law of a free bridge between `from` and `to`. */
static void cut(pc_segment whole, double elapsed, double from, double to, pc_stream *stream,
                pc_segment *left, pc_segment *right)
{
    double rest = whole.bridge.duration - elapsed, share = elapsed / whole.bridge.duration;
    double point = from + share * (to - from) + sqrt(share * rest) * pc_normal(stream);
    *left = *right = whole;
    left->bridge = (pc_bridge){whole.bridge.start, point, elapsed};
    right->bridge = (pc_bridge){point, whole.bridge.end, rest};
}

/* Proof: docs/barker-diffusions.md#layered-bridges */
static bool try_plain_split(pc_segment whole, double elapsed, pc_stream *stream, pc_segment *left,
                            pc_segment *right)
{
    whole.inner = EMPTY;
    cut(whole, elapsed, whole.bridge.start, whole.bridge.end, stream, left, right);
    return !exits(left->bridge, whole.outer, pc_uniform(stream)) &&
           !exits(right->bridge, whole.outer, pc_uniform(stream));
}

/* The proposal is the free law times E, the sum over both parts and both inner walls of the chance
 * of touching. That is a mixture of four reflected bridges, and E bounds the chance of leaving.
 * Proof: docs/barker-diffusions.md#layered-bridges */
static bool try_leaving_split(pc_segment whole, double elapsed, pc_stream *stream,
                              pc_segment *left, pc_segment *right)
{
    pc_bridge bridge = whole.bridge;
    pc_walls inner = whole.inner;
    double odds_of_high = exp(log_touch(bridge, inner.high) - log_touch(bridge, inner.low));
    double wall = pc_uniform(stream) * (1 + odds_of_high) < 1 ? inner.low : inner.high;
    if (pc_bits(stream) >> 63)
        cut(whole, elapsed, 2 * wall - bridge.start, bridge.end, stream, left, right);
    else
        cut(whole, elapsed, bridge.start, 2 * wall - bridge.end, stream, left, right);
    if (!pc_band_holds(whole.outer, left->bridge.end))
        return false;

    pc_segment *parts[2] = {left, right};
    double envelope = 0, stays[2], leaves[2];
    for (int i = 0; i < 2; i++) {
        pc_bridge part = parts[i]->bridge;
        double exit = pc_bridge_exit(part, inner);
        envelope += exit_term(part, inner, 1, log_nearer_touch(part, inner));
        stays[i] = 1 - exit;
        leaves[i] = exit - pc_bridge_exit(part, whole.outer);
    }
    double v = envelope * pc_uniform(stream) - leaves[0] * leaves[1];
    for (int i = 0; i < 2 && v >= 0; i++)
        if ((v -= stays[i] * leaves[1 - i]) < 0)
            *parts[i] = (pc_segment){parts[i]->bridge, inner, EMPTY};
    return v < 0;
}

pc_status pc_segment_split(pc_segment whole, double elapsed, pc_stream *stream,
                           const pc_stop_flag *stop, pc_segment *left, pc_segment *right)
{
    bool must_leave = holds_ends(whole.inner, whole.bridge);
    while (!(must_leave ? try_leaving_split : try_plain_split)(whole, elapsed, stream, left, right))
        if (*stop)
            return PC_STOPPED;
    return PC_OK;
}
