#include "check.h"
#include "special/truncated.h"

/* Draws fall below a few points as often as the masses say, for every kind of proposal. */
static void check_law(pc_truncated law, pc_stream *stream)
{
    enum { DRAWS = 40000, CUTS = 4 };
    static const double distances[CUTS] = {-0.8, 0, 0.7, 1.5};
    pc_summary whole = pc_truncated_moments(law);
    double cuts[CUTS], sd = sqrt(whole.variance);
    int below[CUTS] = {0}, inside = 0;
    for (int c = 0; c < CUTS; c++)
        cuts[c] = fmin(fmax(whole.mean + distances[c] * sd, law.lower + sd / 9), law.upper - sd / 9);
    for (int n = 0; n < DRAWS; n++) {
        double x = pc_truncated_draw(law, stream);
        inside += law.lower <= x && x <= law.upper;
        for (int c = 0; c < CUTS; c++)
            below[c] += x < cuts[c];
    }
    CHECK(inside == DRAWS);
    for (int c = 0; c < CUTS; c++) {
        pc_truncated part = {law.precision, law.slope, law.lower, cuts[c]};
        CHECK_FREQUENCY(below[c], DRAWS, exp(pc_truncated_moments(part).log_mass - whole.log_mass));
    }
}

int main(void)
{
    const pc_truncated laws[] = {
        {1, 0.3, -INFINITY, INFINITY}, {4, 1, -0.4, 2},   {1, 0, -0.3, 2},
        {1, 0, 0, INFINITY},           {1, 0.2, 0.1, 1},  {1, 0.5, 0, 0.5},
        {1, 0, 40, INFINITY},          {1, 0, -41, -40},  {1e-12, -1.4, -INFINITY, -0.7},
        {0, 2, 1, INFINITY},           {0, 0, -1, 1},     {0, -3, -1, 1},
        {1e-300, 1e-3, -0.7, 0.7},     {1, 1e8, 0, 1e-8},
    };
    pc_stream stream = pc_stream_at((pc_key){{1, 2}}, 0, 0, 0);
    for (size_t i = 0; i < sizeof laws / sizeof *laws; i++)
        check_law(laws[i], &stream);
    return finish("grid");
}
