/* One kind of update in a sweep: its step size, and a tally of what it did. */
#ifndef PC_BARKER_MOVE_H
#define PC_BARKER_MOVE_H

#include "factories/portkey.h"

/* All doubles, since a user's compiled sweep sees an array of them. The layout is public. */
typedef struct {
    double step_size;
    double accepted, rejected;
    double escaped; /* rejected by the portkey, which says nothing about the step size */
    double loops, max_loops;
} pc_move;

static inline void pc_move_record(pc_move *move, pc_verdict verdict, uint64_t loops)
{
    move->accepted += verdict == PC_ACCEPTED;
    move->rejected += verdict == PC_REJECTED;
    move->escaped += verdict == PC_ESCAPED;
    move->loops += (double)loops;
    if ((double)loops > move->max_loops)
        move->max_loops = (double)loops;
}

/* Updates every variable once. `moves` is an array of pc_move. Returns a pc_status, or a negative
 * number for an error of its own. Once *stop is raised it may return at any point. */
typedef int (*pc_sweep_function)(double *state, double *moves, double beta, int *stop,
                                 void *bitgen, void *user_data);

#endif
