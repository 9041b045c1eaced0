#include "models/weibull_mixture.h"

#include "random/gamma.h"

#define AUDIT_BITS 6 /* one toss in 2^6 checks its band */

/* The log of the level below which the coin is heads. It is NaN, and so tails, if the ratio is 0. */
static double log_height(const pc_weibull_mixture *model, double ratio)
{
    double log_z = -model->shape * log(ratio);
    return log_z - expm1(log_z);
}

static bool is_inside(double ratio, double low, double high) { return (ratio > low) & (ratio < high); }

/* Whether the band says of this ratio only what is true at all of its levels. */
static bool band_holds(const pc_weibull_mixture *model, size_t index, double ratio)
{
    const pc_weibull_band *band = &model->bands[index];
    double height = log_height(model, ratio);
    if (is_inside(ratio, band->inner_low, band->inner_high))
        return height >= log((double)(index + 1) / PC_WEIBULL_BANDS);
    return is_inside(ratio, band->outer_low, band->outer_high) ||
           !(height > log((double)index / PC_WEIBULL_BANDS));
}

/* The height has one peak, at a ratio of 1. So a band holds if it does next to each of its ends. */
bool pc_weibull_bands_hold(const pc_weibull_mixture *model)
{
    bool hold = true;
    for (size_t index = 0; index < PC_WEIBULL_BANDS; index++) {
        const pc_weibull_band *band = &model->bands[index];
        double ratios[] = {band->outer_low, nextafter(band->inner_low, INFINITY), 1,
                           nextafter(band->inner_high, 0), band->outer_high};
        for (size_t k = 0; k < sizeof ratios / sizeof *ratios; k++)
            hold &= band_holds(model, index, ratios[k]);
    }
    return hold;
}

/* The level's band settles nearly every toss, with no logarithm. */
static bool is_heads(const pc_weibull_mixture *model, size_t index, double ratio, pc_stream *stream)
{
    const pc_weibull_band *band = &model->bands[index];
    bool surely = is_inside(ratio, band->inner_low, band->inner_high);
    bool maybe = is_inside(ratio, band->outer_low, band->outer_high);
    if (surely == maybe)
        return surely;
    double level = ((double)index + pc_uniform(stream)) / PC_WEIBULL_BANDS;
    return log(level) < log_height(model, ratio);
}

/* A toss is so short that calling it through a pc_coin would double its cost.
 * Proof: docs/barker.md#how-it-works */
int pc_weibull_mixture_sweep(double *theta, double *tallies, double beta, int *stop, void *bitgen,
                             void *user_data)
{
    const pc_weibull_mixture *model = user_data;
    pc_move *move = (pc_move *)tallies;
    pc_stream *stream = pc_stream_of(bitgen);
    bool small_shape = model->mixing_shape < 1;
    pc_gamma_law mixing = pc_gamma_law_of(small_shape ? 1 : model->mixing_shape);

    /* A verdict is the index of the side whose coin can give it. */
    double sides[2] = {*theta, *theta + move->step_size * pc_normal(stream)};
    double units[2] = {1 / (sides[0] * model->mixing_rate), 1 / (sides[1] * model->mixing_rate)};
    double share = sides[0] / (sides[0] + sides[1]);
    pc_verdict verdict = PC_REJECTED;
    uint64_t loops = 0;
    while (sides[1] > 0) {
        if (*(pc_stop_flag *)stop)
            return PC_STOPPED;
        loops++;
        if ((verdict = pc_portkey_pick(stream, beta, share)) == PC_ESCAPED)
            break;
        uint64_t bits = pc_bits(stream);
        size_t band = bits % PC_WEIBULL_BANDS;
        double gamma =
            small_shape ? pc_gamma(stream, model->mixing_shape) : pc_gamma_from(stream, mixing);
        double ratio = gamma * units[verdict];
        if (bits >> (64 - AUDIT_BITS) == 0 && !band_holds(model, band, ratio))
            return PC_BOUND_VIOLATED;
        if (is_heads(model, band, ratio, stream))
            break;
    }
    pc_move_record(move, verdict, loops);
    *theta = sides[verdict == PC_ACCEPTED];
    return PC_OK;
}
