/* A gamma mixture of Weibulls, as a bound and a coin. The user data is three doubles: the Weibull
 * shape, and the shape and rate of the gamma law of its scale. */
#ifndef PC_MODELS_WEIBULL_MIXTURE_H
#define PC_MODELS_WEIBULL_MIXTURE_H

double pc_weibull_mixture_log_bound(double *theta, void *user_data);
int pc_weibull_mixture_coin(double *theta, void *bitgen, void *user_data);

#endif
