/* Random-walk Metropolis for the balanced one-way model, as a split chain and as a weighted one.
 *
 * The walk is on t = log(E / (size F)), with all else integrated out, and each move draws E given
 * t. A state is (F, E, t, the log density of t, the chance that the last step ended the tour).
 * docs/regeneration-proof.md derives the bounds, under the names used here. */
#ifndef PC_MODELS_ONE_WAY_WALK_H
#define PC_MODELS_ONE_WAY_WALK_H

/* With o = e^t and B = o / (1 + o), the density of t is
 * o^between_shape B^half_df (1 + prior o + spread B)^-shape. */
typedef struct {
    double between_shape, half_df, shape, prior, spread;
} pc_log_odds;

typedef struct {
    pc_log_odds density;
    double size, base;     /* E is InverseGamma(shape, base (1 + prior o + spread B)) */
    double jump;           /* a proposal is uniform within this distance */
    double centre, radius; /* the small measure is uniform on this interval, the target */
    double floor, top;     /* the log density is >= floor on the target, and <= top everywhere */
    /* Only the weighted chain reads the rest. */
    double growth;          /* W = exp(growth (distance from the target)) */
    double steepness;       /* the log density falls at least this fast in the tails */
    double margin;          /* the tails begin this far within the small set */
    double inside, outside; /* R W / W is at most these, in the small set and out of it */
    double output;          /* at most W - R W */
} pc_one_way_walk;

/* user_data points to a pc_one_way_walk. W is 1 on the target, so both chains start alike. */
int pc_one_way_walk_start(void *bitgen, double *state, void *user_data);
int pc_one_way_walk_step(void *bitgen, const double *state, double *next, void *user_data);
double pc_one_way_walk_ending(const double *state, const double *next, void *user_data);

int pc_one_way_walk_weighted_step(void *bitgen, const double *state, double *next, void *user_data);
double pc_one_way_walk_output(const double *state, void *user_data);
double pc_one_way_walk_move(const double *state, void *user_data);

#endif
