#include "factories/bernstein.h"
#include "factories/linear.h"
#include "measure.h"
#include "special/binomial_mass.h"

static int toss(void *bitgen, void *p) { return pc_uniform(pc_stream_of(bitgen)) < *(double *)p; }

int main(void)
{
    pc_stop_flag never = 0;
    pc_stream stream = pc_stream_at((pc_key){{1, 2}}, 0, 0, 0);
    double p = 0.3, gap;
    bool heads;
    pc_coin coin = pc_coin_of(toss, &p, &stream, &never);
    pc_smoothed_line line = {2, 0.2};
    pc_concave f = pc_smoothed(&line);
    MEASURE("factories: one toss, as baseline", 1, pc_toss(&coin, &heads); sink = heads);
    MEASURE("factories: 2p by the wide variant", 1, pc_linear(PC_LINEAR_WIDE, 2, 0.2, &coin, &heads));
    MEASURE("factories: 2p by Huber", 1, pc_linear(PC_LINEAR_HUBER, 2, 0.2, &coin, &heads));
    MEASURE("factories: 2p by Bernstein", 1, pc_bernstein(&f, &coin, &heads));
    MEASURE("bernstein: a log-binomial", 1, sink = pc_log_binomial_mass(223232, 0x1p30, 223000));
    MEASURE("bernstein: the gap at the bend, 2^9 tosses", 1,
            pc_bernstein_gap(&f, 512, 205, &never, &gap));
    MEASURE("bernstein: the gap at the bend, 2^30 tosses", 1,
            pc_bernstein_gap(&f, 1u << 30, 429496730, &never, &gap));
    return 0;
}
