#include "models/mixture_weight.h"

#include "random/variates.h"

/* Both halves rise with p in floating point too: the count, and the partial sum over one total. */
int pc_mixture_weight_update(void *state, void *bitgen, void *data)
{
    const pc_mixture_weight *model = data;
    pc_stream *stream = pc_stream_of(bitgen);
    double p = *(double *)state;
    int64_t in_first = 0, i;
    for (i = 0; i < model->count; i++) {
        double u = pc_uniform(stream);
        in_first += (u * model->second[i] * (1 - p) < (1 - u) * model->first[i] * p) |
                    (model->second[i] == 0);
    }
    double part = pc_gamma(stream, model->a);
    for (i = 0; i < in_first; i++)
        part += pc_exponential(stream);
    double total = part;
    for (; i < model->count; i++)
        total += pc_exponential(stream);
    *(double *)state = part / (total + pc_gamma(stream, model->b));
    return 0;
}
