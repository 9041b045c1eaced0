#include "cftp/popping.h"

#include "random/variates.h"

enum { IN_TREE = -1 };

/* Wilson's algorithm, for walks that die with one fixed chance a step. Each death makes a root, so
 * the second ends the try. */
static pc_status grow_tree(void *self, const pc_past *past, uint64_t length, uint64_t *steps,
                           const void **state)
{
    pc_popping *chain = self;
    const pc_transitions rows = chain->rows;
    int64_t *next = chain->next;
    pc_stream stream = pc_past_stream(past, length, 0);
    double life = pc_exponential(&stream) * (double)length; /* its whole part is geometric */
    for (int64_t i = 0; i < chain->count; i++)
        next[chain->recurrent[i]] = 0;
    for (int64_t i = 0; i < chain->count; i++) {
        int64_t x = chain->recurrent[i];
        if (*past->stop)
            return PC_STOPPED;
        for (; next[x] != IN_TREE && life >= 1; life--, ++*steps) {
            if (*past->stop)
                return PC_STOPPED;
            next[x] = pc_invert(&rows, x, pc_uniform(&stream));
            x = next[x];
        }
        if (i == 0) {
            next[chain->root = x] = IN_TREE;
            life = pc_exponential(&stream) * (double)length;
        } else if (next[x] != IN_TREE)
            return PC_OK;
        for (x = chain->recurrent[i]; next[x] != IN_TREE;) { /* the last exits skip every loop */
            int64_t after = next[x];
            next[x] = IN_TREE;
            x = after;
        }
    }
    *state = &chain->root;
    return PC_OK;
}

pc_coupler pc_popping_coupler(pc_popping *chain)
{
    return (pc_coupler){.self = chain, .state_size = sizeof chain->root, .attempt = grow_tree};
}
