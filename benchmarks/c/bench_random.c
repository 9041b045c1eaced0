#include "measure.h"
#include "random/variates.h"

int main(void)
{
    pc_key key = {{1, 2}};
    pc_stream stream = pc_stream_at(key, 0, 0, 0);
    uint64_t step = 0;
    MEASURE("random: open a stream", 1, sink = (double)pc_stream_at(key, 0, step++, 0).a);
    MEASURE("random: uniform", 1, sink = pc_uniform(&stream));
    MEASURE("random: normal", 1, sink = pc_normal(&stream));
    MEASURE("random: exponential", 1, sink = pc_exponential(&stream));
    MEASURE("random: exponential by -log(uniform), as baseline", 1, sink = -log(pc_uniform(&stream)));
    MEASURE("random: gamma, shape 4.5", 1, sink = pc_gamma(&stream, 4.5));
    return 0;
}
