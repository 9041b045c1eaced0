/* theta ~ Beta(alpha, beta) and x ~ Binomial(n, theta). The chain on x is a finite one. */
#ifndef PC_MODELS_BETA_BINOMIAL_H
#define PC_MODELS_BETA_BINOMIAL_H

#include <stdint.h>

typedef struct {
    int64_t n;
    double alpha, beta;
} pc_beta_binomial;

typedef struct {
    int64_t x;
    double theta;
} pc_beta_binomial_draw;

/* Write x, and a fresh theta given it. */
int pc_beta_binomial_finish(void *x, void *draw, void *bitgen, void *model);

#endif
