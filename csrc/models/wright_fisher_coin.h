/* The coins of the Wright-Fisher sweep: exp(-integral) of a potential along the hidden path. */
#ifndef PC_MODELS_WRIGHT_FISHER_COIN_H
#define PC_MODELS_WRIGHT_FISHER_COIN_H

#include <math.h>

#include "barker/path.h"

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

/* The integral of a potential over a run of pieces. The "level" on each piece is the potential's
 * mean at its ends. The integral is the level's, plus the excess over it, less the deficit. */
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
