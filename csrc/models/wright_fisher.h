/* The Wright-Fisher diffusion with mutation, seen at a few times: a Gibbs sweep over the hidden
 * path and the parameters, with no discretisation error. docs/barker-diffusions.md derives it.
 *
 * The path is x = 2 asin(sqrt(y)), which has unit noise on (0, pi). */
#ifndef PC_MODELS_WRIGHT_FISHER_H
#define PC_MODELS_WRIGHT_FISHER_H

#include "barker/move.h"
#include "barker/path.h"

typedef double (*pc_wf_prior)(double *gamma, void *user_data); /* its log density */

typedef struct {
    size_t cell_count;
    const double *durations;     /* of the cells */
    const double *knots;         /* x at their cell_count + 1 ends: data, or else a first guess */
    const uint8_t *observed;     /* for each knot; the first and the last are */
    pc_wf_prior log_prior;
    void *prior_data;
    pc_diffusion path;                /* empty until the first sweep */
    pc_diffusion fresh, next;         /* scratch, as is the rest */
    double *areas;
    size_t area_room;
} pc_wright_fisher;

/* A pc_sweep_function. The state is (gamma1, gamma2). The moves are a walk for each, which together
 * make a proposal, then the Barker step that decides on it, and that of the path. */
int pc_wright_fisher_sweep(double *gamma, double *moves, double beta, int *stop, void *bitgen,
                           void *model);

void pc_wright_fisher_free(pc_wright_fisher *model);

#endif
