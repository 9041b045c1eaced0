#include "models/weibull_mixture.h"

#include "random/gamma.h"

/* The level's band settles nearly every toss, with no logarithm. */
static bool is_heads(const pc_weibull_mixture *model, size_t index, double ratio, pc_stream *stream)
{
    const pc_weibull_band *band = &model->bands[index];
    bool surely = (ratio > band->inner_low) & (ratio < band->inner_high);
    bool maybe = (ratio > band->outer_low) & (ratio < band->outer_high);
    if (surely == maybe)
        return surely;
    double level = ((double)index + pc_uniform(stream)) / PC_WEIBULL_BANDS;
    double log_z = -model->shape * log(ratio);
    return log(level) < log_z - expm1(log_z);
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
        size_t band = pc_bits(stream) % PC_WEIBULL_BANDS;
        double gamma =
            small_shape ? pc_gamma(stream, model->mixing_shape) : pc_gamma_from(stream, mixing);
        if (is_heads(model, band, gamma * units[verdict], stream))
            break;
    }
    pc_move_record(move, verdict, loops);
    *theta = sides[verdict == PC_ACCEPTED];
    return PC_OK;
}
