/* Robert and Titterington's monotone Gibbs sampler for p in the mixture p f1 + (1 - p) f2. */
#ifndef PC_MODELS_MIXTURE_WEIGHT_H
#define PC_MODELS_MIXTURE_WEIGHT_H

#include <stdint.h>

typedef struct {
    int64_t count;
    const double *first, *second; /* f1 and f2 at each observation, of which the larger is 1 */
    double a, b;                  /* of the beta prior */
} pc_mixture_weight;

int pc_mixture_weight_noise(void *noise, void *bitgen, void *model); /* 2 count + 2 doubles */
int pc_mixture_weight_update(void *p, void *noise, void *model);

#endif
