#include "measure.h"
#include "variance/envelope.h"
#include "variance/scalar_prior.h"

int main(void)
{
    pc_stream stream = pc_stream_at((pc_key){{1, 2}}, 0, 0, 0);
    pc_ramp gentle = {0, 1, 0.3}, steep = {0, 1, -5};
    pc_scalar_prior student = {PC_PRIOR_STUDENT, 3, 0, 0, 0, 2, 1};
    MEASURE("variance: uniform, as baseline", 1, sink = pc_uniform(&stream));
    MEASURE("variance: draw from a gentle ramp", 1, sink = pc_ramp_draw(&gentle, &stream));
    MEASURE("variance: draw from a steep ramp", 1, sink = pc_ramp_draw(&steep, &stream));
    MEASURE("variance: Student t log density", 1,
            sink = pc_scalar_prior_log_pdf(&student, pc_uniform(&stream)));
    return 0;
}
