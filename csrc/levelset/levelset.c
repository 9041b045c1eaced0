#include "levelset/levelset.h"

pc_status pc_levelset_fill(pc_path path, const pc_levelset *sampler, pc_key key, int64_t start,
                           int64_t size, double *beta, pc_levelset_tally *tally,
                           const pc_stop_flag *stop)
{
    return PC_SELECT(path, pc_levelset).fill(sampler, key, start, size, beta, tally, stop);
}

pc_status pc_levelset_propose(pc_path path, const pc_levelset *sampler, int band, pc_key key,
                              uint64_t draw, double *level, double *z)
{
    return PC_SELECT(path, pc_levelset).propose(sampler, band, key, draw, level, z);
}

pc_status pc_screen_bracket(pc_path path, const pc_screen *screen, int dim, const double *z,
                            double *lower, double *upper, const pc_stop_flag *stop)
{
    return PC_SELECT(path, pc_levelset).bracket(screen, dim, z, lower, upper, stop);
}
