/* The Gibbs sampler for a normal mean and variance, as a split chain and as a weighted one.
 *
 * The data are standardised. A state is (theta, root, whether it begins a tour), where
 * root = sqrt(n) (mu - mean) is N(0, theta) given theta.
 * The drift function is W = 1 + delta root^2. */
#ifndef PC_MODELS_NORMAL_MEAN_VARIANCE_H
#define PC_MODELS_NORMAL_MEAN_VARIANCE_H

#include "models/split_variance.h"

typedef struct {
    pc_split_variance theta;
    /* Only the weighted chain reads the rest. */
    double delta, output; /* output <= W - R W */
    double small[2];      /* the integrals of g and of delta theta g */
} pc_normal_model;

/* user_data points to a pc_normal_model. */
int pc_normal_model_start(void *bitgen, double *state, void *user_data);
int pc_normal_model_step(void *bitgen, const double *state, double *next, void *user_data);
double pc_normal_model_regeneration(const double *state, const double *next, void *user_data);

int pc_normal_model_weighted_start(void *bitgen, double *state, void *user_data);
int pc_normal_model_weighted_step(void *bitgen, const double *state, double *next, void *user_data);
double pc_normal_model_output(const double *state, void *user_data);
double pc_normal_model_move(const double *state, void *user_data);

#endif
