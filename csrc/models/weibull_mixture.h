/* A gamma mixture of Weibulls. With z = (theta / scale)^shape, the Weibull density is
 * shape / (e theta) times z e^(1 - z) <= 1. The first is the bound. The coin draws a scale, and is
 * heads if a uniform level is below the second. */
#ifndef PC_MODELS_WEIBULL_MIXTURE_H
#define PC_MODELS_WEIBULL_MIXTURE_H

#include "barker/move.h"

#define PC_WEIBULL_BANDS 256 /* equal parts of the range of the level */

/* At every level in a band, the coin is heads if scale / theta is between the inner pair, and tails
 * unless it is between the outer pair. */
typedef struct {
    double outer_low, inner_low, inner_high, outer_high;
} pc_weibull_band;

/* All doubles, since it is given as an array of them. */
typedef struct {
    double shape, mixing_shape, mixing_rate;
    pc_weibull_band bands[PC_WEIBULL_BANDS];
} pc_weibull_mixture;

/* Checks every band against the coin's own rule. The sweep also checks some of its tosses. */
bool pc_weibull_bands_hold(const pc_weibull_mixture *model);

/* A pc_sweep_function. The state is theta, and the one move is a normal random walk. */
int pc_weibull_mixture_sweep(double *theta, double *move, double beta, int *stop, void *bitgen,
                             void *model);

#endif
