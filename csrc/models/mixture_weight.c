#include "models/mixture_weight.h"

#include "random/variates.h"

/* For each observation, the p above which it goes to f1; then the partial sums of n + 2 gammas. */
int pc_mixture_weight_noise(void *noise, void *bitgen, void *data)
{
    const pc_mixture_weight *model = data;
    pc_stream stream = *pc_stream_of(bitgen);
    int64_t n = model->count;
    double *thresholds = noise, *sums = thresholds + n;
    sums[0] = pc_gamma(&stream, model->a);
    for (int64_t i = 0; i < n; i++) {
        double u = pc_uniform(&stream), against = u * model->second[i];
        thresholds[i] = against > 0 ? against / (against + (1 - u) * model->first[i]) : -1;
        sums[i + 1] = sums[i] + pc_exponential(&stream);
    }
    sums[n + 1] = sums[n] + pc_gamma(&stream, model->b);
    *pc_stream_of(bitgen) = stream;
    return 0;
}

int pc_mixture_weight_update(void *state, void *noise, void *data)
{
    int64_t n = ((const pc_mixture_weight *)data)->count, in_first = 0;
    const double *thresholds = noise, *sums = thresholds + n, p = *(double *)state;
    for (int64_t i = 0; i < n; i++)
        in_first += thresholds[i] < p;
    *(double *)state = sums[in_first] / sums[n + 1];
    return 0;
}
