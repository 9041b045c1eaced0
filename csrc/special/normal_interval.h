/* The standard normal law on a finite interval (a, b) with |a| <= b. Reflect any other. */
#ifndef PC_SPECIAL_NORMAL_INTERVAL_H
#define PC_SPECIAL_NORMAL_INTERVAL_H

#include "random/stream.h"

/* log(Phi(b) - Phi(a)), which does not underflow however far out the interval lies. */
double pc_normal_interval_log_mass(double a, double b);

double pc_normal_interval_draw(pc_stream *stream, double a, double b);

#endif
