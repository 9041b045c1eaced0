#include "measure.h"
#include "models/exponential_metropolis.h"
#include "models/normal_mean_variance.h"
#include "models/one_way.h"
#include "regeneration/chain.h"

static pc_split_variance variance(double shape, double base, double limit)
{
    double crossing = limit / 2 / (shape * log1p(limit / (2 * base)));
    return (pc_split_variance){shape, base, limit, crossing, pc_gamma_law_of(shape)};
}

static void measure_steps(const char *label, pc_chain chain, void *model)
{
    pc_stop_flag never = 0;
    pc_stream stream = pc_stream_at((pc_key){{1, 2}}, 0, 0, 0);
    double states[10];
    bool ended = false;
    chain.start_data = chain.step_data = chain.ending_data = model;
    pc_walker walker = pc_walker_of(&chain, states, &stream, &never);
    pc_walker_start(&walker);
    MEASURE(label, 1, pc_walker_step(&walker, &ended); sink = ended);
}

#define CHAIN(size, name) \
    (pc_chain){size, name##_start, name##_step, name##_regeneration, NULL, NULL, NULL}

int main(void)
{
    double half_width = 4;
    pc_normal_model toy = {.theta = variance(5, 5.5, 5.775)};
    pc_one_way styrene = {.groups = 13, .size = 3, .spread = 3.8085,
                          .between = variance(6.6, 10, 36.4), .within = variance(19.6, 17.355, 35)};
    measure_steps("regeneration: a Metropolis step", CHAIN(1, pc_metropolis), &half_width);
    measure_steps("regeneration: a toy Gibbs step", CHAIN(3, pc_normal_model), &toy);
    measure_steps("regeneration: a collapsed styrene step", CHAIN(5, pc_one_way), &styrene);
    return 0;
}
