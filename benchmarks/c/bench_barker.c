#include "barker/bridge.h"
#include "common/constants.h"
#include "factories/poisson_coin.h"
#include "measure.h"
#include "models/common_correlation.h"

static int one_in_four(void *bitgen, void *user_data)
{
    (void)user_data;
    return pc_uniform(pc_stream_of(bitgen)) < 0.25;
}

static pc_status quarter(void *context, double position, double *height)
{
    (void)context, (void)position;
    *height = 0.25;
    return PC_OK;
}

static void measure_factories(pc_stream *stream, const pc_stop_flag *stop)
{
    pc_coin coin = pc_coin_of(one_in_four, NULL, stream, stop);
    pc_contest leaves[8];
    for (int i = 0; i < 8; i++)
        leaves[i] = (pc_contest){coin, coin, 0.5};
    pc_verdict verdict;
    uint64_t loops = 0;
    bool heads = false;
    MEASURE("portkey: a toss of p = 1/4, as baseline", 1, pc_toss(&coin, &heads); sink = heads);
    MEASURE("portkey: two-coin", 1, pc_portkey(leaves, 1, &verdict, &loops));
    MEASURE("portkey: beta = 0.9", 1, pc_portkey(leaves, 0.9, &verdict, &loops));
    MEASURE("portkey: tree of 8 leaves", 1, pc_portkey_tree(leaves, 8, 1, &verdict, &loops));
    MEASURE("poisson coin: area 4, integral 1", 1,
            pc_poisson_coin(quarter, NULL, 0, 4, stream, stop, &heads); sink = heads);
}

static void measure_bridges(pc_stream *stream, const pc_stop_flag *stop)
{
    pc_bridge bridge = {1.4, 1.5, 0.06};
    pc_walls space = {0, PC_PI};
    pc_segment plain = {bridge, {1.2, 1.7}, {0, 0}}, leaving = {bridge, {1, 1.9}, {1.2, 1.7}}, a, b;
    MEASURE("bridge: draw a layer", 1, pc_bridge_layer(bridge, space, stream, &a));
    MEASURE("bridge: reveal a point", 1, pc_segment_split(plain, 0.02, stream, stop, &a, &b));
    MEASURE("bridge: reveal a point, with an inner band", 1,
            pc_segment_split(leaving, 0.02, stream, stop, &a, &b));
}

static void measure_models(pc_stream *stream)
{
    pc_bitgen bitgen = pc_bitgen_of(stream);
    static pc_common_correlation model;
    double scratch[48], hyper[2] = {1.7, -0.7};
    model.columns = 4, model.scratch = scratch;
    MEASURE("common correlation: a toss, 4 columns", 1,
            sink = pc_common_correlation_coin(hyper, &bitgen, &model));
    static pc_unit_vectors plan;
    MEASURE("common correlation: a bound, 12 columns", 1, pc_unit_vectors_plan(&plan, 12, 1.7, 1));
    MEASURE("common correlation: a toss, 12 columns", 1, sink = pc_unit_vectors_toss(&plan, stream));
}

int main(void)
{
    pc_stream stream = pc_stream_at((pc_key){{1, 2}}, 0, 0, 0);
    pc_stop_flag stop = 0;
    measure_factories(&stream, &stop);
    measure_bridges(&stream, &stop);
    measure_models(&stream);
    return 0;
}
