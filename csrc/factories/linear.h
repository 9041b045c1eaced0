/* Factories for an (a p) coin, given that a p <= 1 - slack. None gives heads unless the coin has. */
#ifndef PC_FACTORIES_LINEAR_H
#define PC_FACTORIES_LINEAR_H

#include "factories/coin.h"

typedef enum { PC_LINEAR_WIDE, PC_LINEAR_HUBER, PC_LINEAR_BERNSTEIN } pc_linear_method;

/* For a <= 1, every method tosses at most once. */
pc_status pc_linear(pc_linear_method method, double a, double slack, pc_coin *coin, bool *heads);

#endif
