#include "check.h"
#include "common/constants.h"
#include "random/variates.h"

static double bell(double x) { return exp(-x * x / 2); }
static double decay(double x) { return exp(-x); }

static void layers_have_equal_areas(const double *edge, double (*density)(double), double tail)
{
    double area = edge[1] * density(edge[1]) + tail;
    CHECK_CLOSE(edge[0] * density(edge[1]) / area, 1, 1e-13);
    for (int i = 1; i < PC_ZIGGURAT_LAYERS; i++)
        CHECK_CLOSE(edge[i] * (density(edge[i + 1]) - density(edge[i])) / area, 1, 1e-12);
    CHECK(edge[PC_ZIGGURAT_LAYERS] == 0);
}

/* The Random123 known answer for a zero key and counter. */
static void philox_matches_its_known_answer(void)
{
    pc_stream block = pc_stream_at((pc_key){{0, 0}}, 0, 0, 0);
    CHECK(block.a == 0x16554d9eca36314cu && block.b == 0xdb20fe9d672d0fdcu);
    CHECK(block.c == 0xd7e772cee186176bu && block.counter == 0x7e68b68aec7ba23bu);
}

static void tails_have_their_mass(void)
{
    pc_stream stream = pc_stream_at((pc_key){{1, 2}}, 0, 0, 0);
    long trials = 4000000, normal = 0, exponential = 0, low = 0;
    for (long i = 0; i < trials; i++) {
        normal += fabs(pc_normal(&stream)) > 3.8;
        exponential += pc_exponential(&stream) > 8;
        low += pc_below(&stream, UINT64_C(3) << 62) < UINT64_C(1) << 62;
    }
    CHECK_FREQUENCY(normal, trials, erfc(3.8 * PC_SQRT_HALF));
    CHECK_FREQUENCY(exponential, trials, exp(-8.0));
    CHECK_FREQUENCY(low, trials, 1.0 / 3);
}

int main(void)
{
    layers_have_equal_areas(pc_normal_edges, bell,
                            sqrt(PC_PI / 2) * erfc(pc_normal_edges[1] * PC_SQRT_HALF));
    layers_have_equal_areas(pc_exponential_edges, decay, decay(pc_exponential_edges[1]));
    philox_matches_its_known_answer();
    tails_have_their_mass();
    return finish("random");
}
