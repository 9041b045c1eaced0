/* Random-walk Metropolis for Exp(1), as a split chain. user_data points to the half-width h of the
 * uniform proposal. The small set is [0, h], and the small measure is Exp(1) restricted to it. */
#ifndef PC_MODELS_EXPONENTIAL_METROPOLIS_H
#define PC_MODELS_EXPONENTIAL_METROPOLIS_H

int pc_metropolis_start(void *bitgen, double *state, void *user_data);
int pc_metropolis_step(void *bitgen, const double *state, double *next, void *user_data);
double pc_metropolis_regeneration(const double *state, const double *next, void *user_data);

#endif
