#include "grid/mixture.h"

#include <math.h>

#include "special/truncated.h"

static size_t pick(const double *cumulative, size_t count, double share)
{
    size_t first = 0;
    for (; count > 1; count -= count / 2)
        first += cumulative[first + count / 2 - 1] < share ? count / 2 : 0;
    return first;
}

pc_proposal pc_mixture_propose(const pc_mixture *mixture, pc_stream *stream, double *point)
{
    size_t dim = mixture->dim, pieces = mixture->pieces;
    size_t component = pick(mixture->cumulative, mixture->boxes * pieces, pc_uniform(stream));
    size_t box = component / pieces, frame = (size_t)mixture->frame[box];
    double plane = mixture->level[box];
    for (size_t i = 0; i < dim; i++)
        point[i] = mixture->centre[frame * dim + i];
    for (size_t a = 0; a < dim; a++) {
        size_t of_box = box * dim + a, of_frame = frame * dim + a;
        pc_truncated law = {mixture->precision[of_frame],
                            mixture->slope[of_box] + mixture->tilt[of_frame],
                            mixture->lower[of_box], mixture->upper[of_box]};
        double z = pc_truncated_draw(law, stream);
        plane += mixture->slope[of_box] * z;
        for (size_t i = 0; i < dim; i++)
            point[i] += mixture->axes[of_frame * dim + i] * z;
    }
    return (pc_proposal){box, component % pieces, plane};
}

pc_status pc_check_plane(double value, double error, double plane)
{
    if (isnan(value) || isnan(plane))
        return PC_NOT_A_NUMBER;
    return value + error < plane - 1e-12 * fabs(plane) ? PC_BOUND_VIOLATED : PC_OK;
}
