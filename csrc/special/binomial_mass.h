/* Binomial probabilities that keep their digits for any number of trials. */
#ifndef PC_SPECIAL_BINOMIAL_MASS_H
#define PC_SPECIAL_BINOMIAL_MASS_H

/* log P(X = heads), for X binomial with `trials` >= 1 trials and a mean in (0, trials). */
double pc_log_binomial_mass(double heads, double trials, double mean);

#endif
