#include "models/pump.h"

#include "random/variates.h"

#define REAL(pointer) (*(double *)(pointer))
#define CELL(pointer) (*(int64_t *)(pointer))
#define FAR_CELL 0x1p40 /* beyond the couplers' limit, so they refuse it */

enum { WIDTH, OFFSET, GAMMA }; /* in the monotone update's noise, after the G[i] */

/* ---- The cells */

void pc_pump_set_cells(pc_pump *pump, double log_ratio)
{
    pump->log_ratio = log_ratio;
    pump->ratio = exp(log_ratio);
    for (int cell = 0; cell < PC_PUMP_EDGES; cell++)
        pump->edges[cell] = pump->prior_rate * exp(cell * log_ratio);
}

static double edge(const pc_pump *pump, int64_t cell)
{
    return cell < PC_PUMP_EDGES ? pump->edges[cell]
                                : pump->prior_rate * exp((double)cell * pump->log_ratio);
}

static int64_t cell_of(const pc_pump *pump, double b)
{
    double cell = log(b / pump->prior_rate) * (1 / pump->log_ratio);
    return (int64_t)(cell < FAR_CELL ? cell : FAR_CELL);
}

/* Every term falls as beta rises, in floating point too, so beta = 0 gives the largest b. */
static double rate_given(const pc_pump *pump, const double *gammas, double beta)
{
    double b = pump->prior_rate;
    for (int64_t i = 0; i < pump->count; i++)
        if (pump->times[i] > 0)
            b += gammas[i] / (beta + pump->times[i]);
    return b;
}

int pc_pump_draw_shared(void *gammas, void *bitgen, void *data)
{
    const pc_pump *pump = data;
    for (int64_t i = 0; i < pump->count; i++)
        ((double *)gammas)[i] = pc_gamma(pc_stream_of(bitgen), pump->shapes[i]);
    return 0;
}

int pc_pump_half_step(void *beta_then_b, void *gammas, void *pump)
{
    REAL(beta_then_b) = rate_given(pump, gammas, REAL(beta_then_b));
    return 0;
}

int pc_pump_reach(void *gammas, void *cells, void *pump)
{
    ((int64_t *)cells)[0] = 0;
    ((int64_t *)cells)[1] = cell_of(pump, rate_given(pump, gammas, 0));
    return 0;
}

int pc_pump_cell_of(void *b, void *cell, void *pump)
{
    CELL(cell) = cell_of(pump, REAL(b));
    return 0;
}

static int draw_beta(const pc_pump *pump, double b, void *beta, void *bitgen)
{
    REAL(beta) = pc_gamma(pc_stream_of(bitgen), pump->a) / b;
    return 0;
}

/* ---- Multigamma: for low <= b <= high, b^a exp(-b y) >= low^a exp(-high y).
 * The clamps below act only if rounding puts b a few last bits outside its cell. */

int pc_pump_common(void *cell, void *beta, void *bitgen, void *pump)
{
    return draw_beta(pump, edge(pump, CELL(cell) + 1), beta, bitgen);
}

int pc_pump_kernel(void *b, void *beta, void *bitgen, void *pump)
{
    return draw_beta(pump, REAL(b), beta, bitgen);
}

int pc_pump_overlap(void *cell, void *b, void *beta, void *probability, void *data)
{
    const pc_pump *pump = data;
    double high = edge(pump, CELL(cell) + 1), log_low_over_b = log(high / REAL(b)) - pump->log_ratio;
    double exponent = pump->a * log_low_over_b - REAL(beta) * (high - REAL(b));
    REAL(probability) = exponent < 0 ? exp(exponent) : 1;
    return 0;
}

/* ---- Rejection: exp(-high y) <= exp(-b y) <= exp(-low y) */

int pc_pump_propose(void *cell, void *beta, void *bitgen, void *pump)
{
    return draw_beta(pump, edge(pump, CELL(cell)), beta, bitgen);
}

/* Proof: docs/cftp-proof.md#the-pump */
int pc_pump_accept(void *cell, void *b, void *beta, void *probability, void *data)
{
    const pc_pump *pump = data;
    double low = edge(pump, CELL(cell)), high = low * pump->ratio;
    double inside = REAL(b) < low ? low : REAL(b) > high ? high : REAL(b);
    REAL(probability) = exp((low - inside) * REAL(beta));
    return 0;
}

int pc_pump_squeeze(void *cell, void *beta, void *probability, void *data)
{
    const pc_pump *pump = data;
    double low = edge(pump, CELL(cell));
    REAL(probability) = exp((low - low * pump->ratio) * REAL(beta));
    return 0;
}

/* ---- Monotone: Gamma(a) is Gamma(a + 1) exp(-E / a), and the exponential E is uniform on
 * (0, E1 + E2). That uniform shift of -log b is made by rounding down to a random lattice, which
 * keeps the order and merges nearby states: Wilson's (2000) layered multishift. */

int pc_pump_noise(void *noise, void *bitgen, void *data)
{
    const pc_pump *pump = data;
    pc_stream *stream = pc_stream_of(bitgen);
    double *extra = (double *)noise + pump->count, first = pc_exponential(stream);
    extra[WIDTH] = (first + pc_exponential(stream)) / pump->a;
    extra[OFFSET] = pc_uniform(stream);
    extra[GAMMA] = pc_gamma(stream, pump->a + 1);
    return pc_pump_draw_shared(noise, bitgen, data);
}

int pc_pump_monotone(void *beta, void *noise, void *data)
{
    const pc_pump *pump = data;
    const double *extra = (double *)noise + pump->count;
    double place = -log(rate_given(pump, noise, REAL(beta))) / extra[WIDTH];
    REAL(beta) = extra[GAMMA] * exp((floor(place - extra[OFFSET]) + extra[OFFSET]) * extra[WIDTH]);
    return 0;
}

int pc_pump_finish(void *beta, void *record, void *bitgen, void *data)
{
    const pc_pump *pump = data;
    double *rates = (double *)record + 1;
    REAL(record) = REAL(beta);
    for (int64_t i = 0; i < pump->count; i++)
        rates[i] = pc_gamma(pc_stream_of(bitgen), pump->shapes[i]) / (REAL(beta) + pump->times[i]);
    return 0;
}
