#include "models/beta_binomial.h"

#include "random/variates.h"

/* With n >= 1, one of the shapes is at least 1, so the sum does not underflow. */
int pc_beta_binomial_finish(void *state, void *draw, void *bitgen, void *data)
{
    const pc_beta_binomial *model = data;
    int64_t x = *(int64_t *)state;
    double successes = pc_gamma(pc_stream_of(bitgen), model->alpha + (double)x);
    double failures = pc_gamma(pc_stream_of(bitgen), model->beta + (double)(model->n - x));
    *(pc_beta_binomial_draw *)draw = (pc_beta_binomial_draw){x, successes / (successes + failures)};
    return 0;
}
