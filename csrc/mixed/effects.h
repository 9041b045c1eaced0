/* The groups' effects, given everything else. */
#ifndef PC_MIXED_EFFECTS_H
#define PC_MIXED_EFFECTS_H

#include "common/status.h"
#include "mixed/groups.h"
#include "random/stream.h"

/* At the coefficients last given to pc_groups_predict. `effects` has an entry for each member. */
pc_status pc_draw_effects(const pc_groups *groups, double variance, pc_groups_work *work,
                          pc_stream *stream, const pc_stop_flag *stop, double *effects);

#endif
