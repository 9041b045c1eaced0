#include "models/wright_fisher_coin.h"

#include "factories/poisson_coin.h"

#define PADDING 1e-12

static double strength(double theta) { return (2 * theta - 1) * (2 * theta - 3) / 32; }

pc_wf_potential pc_wf_potential_of(const double *gamma)
{
    return (pc_wf_potential){strength(gamma[0] * gamma[1]), strength(gamma[0] * (1 - gamma[1]))};
}

void pc_wf_mark(pc_diffusion *path)
{
    double start = pc_wf_odds(path->pieces[0].bridge.start);
    for (pc_stretch *piece = path->pieces; piece < path->pieces + path->piece_count; piece++) {
        double end = pc_wf_odds(piece->bridge.end);
        piece->marks[PC_WF_LOW_ODDS] = pc_wf_odds(piece->layer.low);
        piece->marks[PC_WF_HIGH_ODDS] = pc_wf_odds(piece->layer.high);
        piece->marks[PC_WF_MEAN_ODDS] = (start + end) / 2;
        piece->marks[PC_WF_MEAN_INVERSE] = (1 / start + 1 / end) / 2;
        start = end;
    }
}

/* The extremes lie at the walls, or at s = sqrt(below / above) if the two have one sign. */
pc_walls pc_wf_range(pc_wf_potential potential, const pc_stretch *piece)
{
    double low = piece->marks[PC_WF_LOW_ODDS], high = piece->marks[PC_WF_HIGH_ODDS];
    double below_low = potential.below / low, below_high = potential.below / high;
    double above_low = potential.above * low, above_high = potential.above * high;
    double first = below_low + above_low, second = below_high + above_high;
    pc_walls range = first < second ? (pc_walls){first, second} : (pc_walls){second, first};
    if (below_low > above_low && below_high < above_high && potential.above > 0)
        range.low = 2 * sqrt(potential.below * potential.above);
    if (below_low < above_low && below_high > above_high && potential.above < 0)
        range.high = -2 * sqrt(potential.below * potential.above);
    double padding = PADDING * (fabs(below_low) + fabs(above_high));
    return (pc_walls){range.low - padding, range.high + padding};
}

static double level_on(const pc_stretch *piece, pc_wf_potential potential)
{
    return potential.below * piece->marks[PC_WF_MEAN_INVERSE] +
           potential.above * piece->marks[PC_WF_MEAN_ODDS];
}

void pc_wf_integral_prepare(pc_wf_integral *integral)
{
    const pc_stretch *pieces = integral->path->pieces + integral->first;
    double *excess = integral->areas[PC_WF_EXCESS], *deficit = integral->areas[PC_WF_DEFICIT];
    double trapezoid = excess[0] = deficit[0] = 0;
    for (size_t i = 0; i < integral->count; i++) {
        pc_walls range = pc_wf_range(integral->potential, &pieces[i]);
        double level = level_on(&pieces[i], integral->potential);
        double duration = pieces[i].bridge.duration;
        excess[i + 1] = excess[i] + (range.high - level) * duration;
        deficit[i + 1] = deficit[i] + (level - range.low) * duration;
        trapezoid += level * duration;
    }
    integral->trapezoid = trapezoid;
}

typedef struct {
    const pc_wf_integral *integral;
    int side;
    pc_stream *stream;
    const pc_stop_flag *stop;
} toss;

static pc_status height_at(void *context, double position, double *height)
{
    const toss *at = context;
    const pc_wf_integral *integral = at->integral;
    const double *areas = integral->areas[at->side];
    size_t i = 0; /* the last piece that starts at or before the position */
    for (size_t span = integral->count; span > 1; span -= span / 2)
        i += areas[i + span / 2] <= position ? span / 2 : 0;
    pc_stretch piece = integral->path->pieces[integral->first + i];
    double x, share = (position - areas[i]) / (areas[i + 1] - areas[i]);
    PC_TRY(pc_path_reveal(integral->path, integral->first + i, share * piece.bridge.duration,
                          at->stream, at->stop, &x));

    pc_walls range = pc_wf_range(integral->potential, &piece);
    double odds = pc_wf_odds(x), level = level_on(&piece, integral->potential);
    double value = integral->potential.below / odds + integral->potential.above * odds;
    *height = (value - level) / ((at->side == PC_WF_EXCESS ? range.high : range.low) - level);
    return value < range.low || value > range.high ? PC_BOUND_VIOLATED : PC_OK;
}

int pc_wf_toss(void *bitgen, void *user_data)
{
    const pc_wf_factor *factor = user_data;
    bool heads = true;
    for (size_t i = 0; heads && i < factor->count; i++) {
        toss at = {&factor->integrals[i], factor->side, pc_stream_of(bitgen), factor->stop};
        double area = at.integral->areas[at.side][at.integral->count];
        *factor->status = pc_poisson_coin(height_at, &at, factor->from * area, factor->to * area,
                                          at.stream, at.stop, &heads);
        if (*factor->status != PC_OK)
            return -1;
    }
    return heads;
}
