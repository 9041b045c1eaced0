/* The ferromagnetic Ising model on a graph, by two monotone chains. A step of either is a sweep. */
#ifndef PC_MODELS_ISING_H
#define PC_MODELS_ISING_H

#include <stdint.h>

#define PC_ISING_BANDS 256

typedef struct {
    int32_t site, bond;
} pc_arc;

/* The field is a bond from each site to one more, the ghost, whose spin is fixed. The ghost has the
 * number `sites`, is always a bond's second end, and has no arcs of its own. */
typedef struct {
    int32_t sites, bonds;
    const int32_t *ends;      /* two for each bond */
    const int32_t *first_arc; /* sites + 2 */
    const pc_arc *arcs;
    const double *strength; /* a bond adds strength s[i] s[j] to the log weight */
    const double *chance;   /* random cluster: 1 - exp(-2 |strength|) */
    int8_t ghost_spin;      /* random cluster: the sign that the whole field has */

    /* For a graph drawn on a torus, with no field; otherwise NULL. End h is ends[h], of bond h / 2. */
    const int32_t *turn; /* the next end anticlockwise at the same site */
    const uint8_t *seam; /* for each bond, a bit for each of the torus's two cuts that it crosses */

    double thresholds[PC_ISING_BANDS + 1]; /* heat bath: at equally spaced uniforms */
} pc_ising;

/* ---- Heat bath, on int8_t spins. The ghost's spin is +1, and its bonds may have either sign. */

void pc_ising_set_thresholds(pc_ising *model);
int pc_ising_heat_bath(void *spins, void *uniforms, void *model); /* one in (0, 1) for each site */

/* ---- Random cluster. A set is a byte for each bond, with these bits, and then a workspace. */

enum { PC_OPEN_BELOW = 1, PC_OPEN_ABOVE = 2 };

int64_t pc_ising_set_size(const pc_ising *model);
int pc_ising_sweep_bonds(void *set, void *bitgen, void *model);
int pc_ising_single(void *set, void *bonds, void *found, void *model);
int pc_ising_colour(void *bonds, void *spins, void *bitgen, void *model);

#endif
