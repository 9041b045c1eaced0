#include "bisection/update.h"

void pc_update_draw(pc_update *update, pc_stream *stream, pc_coupling coupling, int dimension,
                    double sd)
{
    for (int i = 0; i < dimension; i++) {
        pc_layer slice = pc_normal_slice(stream, sd);
        update->axis[i] = coupling == PC_MULTISHIFT
                              ? pc_multishift_layers(slice)
                              : pc_bisection_layers(slice, pc_bisection_width(slice, 1), 0);
    }
    update->log_uniform = -pc_exponential(stream);
    update->outward = 0;
}

pc_status pc_target_evaluate(const pc_target *target, const double *x, int32_t cell,
                             pc_interval *log_density)
{
    PC_TRY(pc_call2(target->log_density, x, log_density));
    if (!target->settle.pointer)
        log_density->high = log_density->low;
    if (isnan(log_density->low))
        return PC_NOT_A_NUMBER;
    pc_interval bounds = target->bounds[cell];
    return log_density->high < bounds.low || log_density->low > bounds.high ? PC_BOUND_VIOLATED : PC_OK;
}

void pc_update_propose(const pc_update *update, const pc_target *target, const double *x, double *y)
{
    double low = pc_grid_edge(target, 0), high = pc_grid_edge(target, target->side);
    for (int i = 0; i < target->dimension; i++) {
        const pc_layers *layers = &update->axis[i];
        y[i] = x[i] < low     ? x[i] - update->outward
               : x[i] >= high ? x[i] + update->outward
                              : pc_image_of(layers, pc_layer_of(layers, x[i]));
    }
}

pc_status pc_update_apply(const pc_update *update, const pc_target *target, double *x)
{
    size_t bytes = (size_t)target->dimension * sizeof *x;
    pc_point from, to;
    int accepts;
    memcpy(from.x, x, bytes);
    pc_update_propose(update, target, x, to.x);
    PC_TRY(pc_target_evaluate(target, x, pc_cell_of(target, x), &from.log_density));
    PC_TRY(pc_target_evaluate(target, to.x, pc_cell_of(target, to.x), &to.log_density));
    PC_TRY(pc_update_accepts(update, target, &from, &to, &accepts));
    if (accepts)
        memcpy(x, to.x, bytes);
    return PC_OK;
}
