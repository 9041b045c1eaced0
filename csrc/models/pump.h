/* The Gibbs sampler for failures[i] ~ Poisson(rate[i] time[i]), rate[i] ~ Gamma(shape, beta).
 *
 * A step draws G[i] ~ Gamma(shape + failures[i]), sets b = prior_rate + sum G[i] / (beta + time[i]),
 * and draws the new beta from Gamma(a, b). Each function has the form that its coupler asks for. */
#ifndef PC_MODELS_PUMP_H
#define PC_MODELS_PUMP_H

#include <stdint.h>

#define PC_PUMP_EDGES 256

typedef struct {
    int64_t count;
    const double *shapes, *times; /* shape + failures[i]; a pump with no time is left out of b */
    double a, prior_rate;
    double ratio, log_ratio; /* cell k holds the b from prior_rate ratio^k to ratio times that */
    double edges[PC_PUMP_EDGES]; /* the first of those */
} pc_pump;

void pc_pump_set_cells(pc_pump *pump, double log_ratio);

int pc_pump_noise(void *noise, void *bitgen, void *pump); /* count + 3 doubles */
int pc_pump_monotone(void *beta, void *noise, void *pump);

int pc_pump_draw_shared(void *gammas, void *bitgen, void *pump);
int pc_pump_half_step(void *beta_then_b, void *gammas, void *pump);
int pc_pump_reach(void *gammas, void *cells, void *pump);
int pc_pump_cell_of(void *b, void *cell, void *pump);

int pc_pump_common(void *cell, void *beta, void *bitgen, void *pump);
int pc_pump_kernel(void *b, void *beta, void *bitgen, void *pump);
int pc_pump_overlap(void *cell, void *b, void *beta, void *probability, void *pump);

int pc_pump_propose(void *cell, void *beta, void *bitgen, void *pump);
int pc_pump_accept(void *cell, void *b, void *beta, void *probability, void *pump);
int pc_pump_squeeze(void *cell, void *beta, void *probability, void *pump);

/* Write beta, then fresh rates given it. */
int pc_pump_finish(void *beta, void *record, void *bitgen, void *pump);

#endif
