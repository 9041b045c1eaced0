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

/* ---- Shared by the two updates */

/* below / s + above s, where s = y / (1 - y) = tan^2(x / 2) is the odds. Up to a constant, this is
 * the form of phi = (drift^2 + drift') / 2, and of any difference of two phis. */
typedef struct {
    double below, above;
} pc_wf_potential;

/* A piece's marks: s at the walls of its layer, and the means of s and 1 / s at its two ends. */
enum { PC_WF_LOW_ODDS, PC_WF_HIGH_ODDS, PC_WF_MEAN_ODDS, PC_WF_MEAN_INVERSE };

static inline double pc_wf_odds(double x)
{
    double tangent = tan(x / 2);
    return tangent * tangent;
}

/* Sets the marks of every piece. */
void pc_wf_mark(pc_diffusion *path);

pc_wf_potential pc_wf_potential_of(const double *gamma);

/* Holds every value that the potential takes on the piece's layer, rounding included. */
pc_walls pc_wf_range(pc_wf_potential potential, const pc_stretch *piece);

/* The integral of a potential over a run of pieces. The "level" on each piece is the potential's mean
 * at its ends. The integral is that of the level, plus the excess over it, less the deficit. */
enum { PC_WF_EXCESS, PC_WF_DEFICIT };

typedef struct {
    pc_diffusion *path;
    size_t first, count;
    pc_wf_potential potential;
    double *areas[2]; /* count + 1 running totals of the bounds on the excess and on the deficit */
    double trapezoid; /* the integral of the level */
} pc_wf_integral;

/* Fills in the areas and the trapezoid. */
void pc_wf_integral_prepare(pc_wf_integral *integral);

/* The coin exp(-excess) or exp(-deficit) of a sum of integrals, or the factor of it that covers the
 * shares `from` to `to` of each one's area. */
typedef struct {
    const pc_wf_integral *integrals;
    size_t count;
    int side;
    double from, to;
    const pc_stop_flag *stop;
    pc_status *status; /* set if a toss fails */
} pc_wf_factor;

int pc_wf_toss(void *bitgen, void *factor);

#endif
