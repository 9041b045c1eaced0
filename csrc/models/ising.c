#include "models/ising.h"

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "cftp/function.h"

/* The pull above which a spin with the uniform u is +1: it has probability 1 / (1 + exp(-2 pull)). */
static double threshold(double u) { return log(u / (1 - u)) / 2; }

void pc_ising_set_thresholds(pc_ising *model)
{
    model->thresholds[0] = -INFINITY;
    for (int i = 1; i < PC_ISING_BANDS; i++)
        model->thresholds[i] = threshold((double)i / PC_ISING_BANDS);
    model->thresholds[PC_ISING_BANDS] = INFINITY;
}

/* Even sites go first, since a spin that follows its neighbour has to wait for it. The logarithm is
 * needed only if the pull lies between the thresholds at the two ends of the uniform's band. */
int pc_ising_heat_bath(void *state, void *noise, void *data)
{
    const pc_ising *model = data;
    const int32_t sites = model->sites, *first_arc = model->first_arc; /* a spin may alias *model */
    const pc_arc *arcs = model->arcs;
    const double *strength = model->strength, *u = noise;
    int8_t *spins = state;
    for (int32_t parity = 0; parity < 2; parity++)
        for (int32_t site = parity; site < sites; site += 2) {
            double pull = 0;
            for (int32_t i = first_arc[site], end = first_arc[site + 1]; i < end; i++)
                pull += strength[arcs[i].bond] * (arcs[i].site == sites ? 1 : spins[arcs[i].site]);
            const double *band = model->thresholds + (int)(u[site] * PC_ISING_BANDS);
            int up = pull > band[1];
            if (up != (pull > band[0]))
                up = pull > threshold(u[site]);
            spins[site] = (int8_t)(2 * up - 1);
        }
    return 0;
}

/* ---- Random cluster */

typedef struct {
    const pc_ising *model;
    uint8_t *bonds;
    uint32_t *marks, last_mark;
    int32_t *queues[2];
} searcher;

typedef struct {
    int32_t *head, *tail;
    uint32_t mark;
    unsigned unsettled; /* nonzero once it has passed a bond that is open above but not below */
} side;

static int64_t padded_bonds(const pc_ising *model) { return ((int64_t)model->bonds + 3) / 4 * 4; }

int64_t pc_ising_set_size(const pc_ising *model)
{
    return padded_bonds(model) + 3 * ((int64_t)model->sites + 2) * (int64_t)sizeof(int32_t);
}

/* Visit one site. Says whether it touches the other side. Branches here would be coin tosses. */
static inline bool expand(const searcher *s, side *own, unsigned layer)
{
    const int32_t *first_arc = s->model->first_arc + *own->head++;
    const pc_arc *arc = s->model->arcs + first_arc[0], *end = s->model->arcs + first_arc[1];
    const uint8_t *bonds = s->bonds;
    uint32_t *marks = s->marks, mark = own->mark;
    unsigned met = 0;
    for (; arc < end; arc++) {
        int32_t site = arc->site;
        unsigned bond = bonds[arc->bond], open = (bond & layer) != 0;
        uint32_t found = marks[site];
        met |= open & (found == (mark ^ 1));
        own->unsettled |= bond == PC_OPEN_ABOVE;
        marks[site] = found ^ ((found ^ mark) & (0 - open));
        *own->tail = site;
        own->tail += open & (found != mark);
    }
    return met;
}

typedef enum { JOINED, APART, APART_IN_BOTH_LAYERS, UNKNOWN } verdict;

static inline verdict apart(unsigned unsettled) { return unsettled ? APART : APART_IN_BOTH_LAYERS; }

/* Search from both ends in turn, so the cost is that of the smaller cluster. A side that holds the
 * ghost cannot be searched to its end, and waits to be found by the other. */
static verdict search(searcher *s, const int32_t ends[2], unsigned layer)
{
    s->last_mark += 2;
    side a = {s->queues[0], s->queues[0], s->last_mark, 0};
    side b = {s->queues[1], s->queues[1], s->last_mark + 1, 0};
    s->marks[*a.tail++ = ends[0]] = a.mark;
    s->marks[*b.tail++ = ends[1]] = b.mark;
    for (const uint32_t *ghost = s->marks + s->model->sites;;) {
        if (*ghost != a.mark) {
            if (a.head == a.tail)
                return apart(a.unsettled);
            if (expand(s, &a, layer))
                return JOINED;
        }
        if (*ghost != b.mark) {
            if (b.head == b.tail)
                return apart(b.unsettled);
            if (expand(s, &b, layer))
                return JOINED;
        }
    }
}

typedef struct {
    uint32_t end;
    unsigned seams, unsettled;
} walker;

/* Cross the bond if it is open, and turn to the next one. */
static inline void advance(const searcher *s, walker *w, unsigned layer)
{
    unsigned bond = s->bonds[w->end / 2], open = (bond & layer) != 0;
    w->unsettled |= bond == PC_OPEN_ABOVE;
    w->seams ^= s->model->seam[w->end / 2] & (0 - open);
    w->end = (uint32_t)s->model->turn[w->end ^ open];
}

/* Walk along the cluster's boundary from each end of a closed bond, until one walker is back at the
 * bond. If it is at the other end, the two are joined. If not, it has traced a loop between them,
 * which parts them unless it winds round the torus. Boundaries are far shorter than clusters. */
static inline verdict walk(const searcher *s, uint32_t bond, unsigned layer)
{
    const int32_t *turn = s->model->turn + 2 * (size_t)bond;
    walker a = {(uint32_t)turn[0], 0, 0}, b = {(uint32_t)turn[1], 0, 0};
    while (a.end / 2 != bond && b.end / 2 != bond) {
        advance(s, &a, layer);
        advance(s, &b, layer);
    }
    bool is_b = a.end / 2 != bond;
    walker back = is_b ? b : a;
    return back.end % 2 != is_b ? JOINED : back.seams ? UNKNOWN : apart(back.unsettled);
}

static inline verdict decide(searcher *s, int32_t bond, unsigned layer)
{
    verdict found = s->model->turn ? walk(s, (uint32_t)bond, layer) : UNKNOWN;
    return found == UNKNOWN ? search(s, s->model->ends + 2 * (size_t)bond, layer) : found;
}

/* The layers in which the ends are joined. Whatever is open below is open above. */
static uint8_t layers_joined(searcher *s, int32_t bond)
{
    verdict below = decide(s, bond, PC_OPEN_BELOW);
    if (below == JOINED)
        return PC_OPEN_BELOW | PC_OPEN_ABOVE;
    return below == APART && decide(s, bond, PC_OPEN_ABOVE) == JOINED ? PC_OPEN_ABOVE : 0;
}

/* A bond opens with probability p if its ends are otherwise joined, and p / (2 - p) if not. */
int pc_ising_sweep_bonds(void *set, void *bitgen, void *data)
{
    const pc_ising *model = data;
    size_t length = (size_t)model->sites + 2;
    int32_t *workspace = (void *)((char *)set + padded_bonds(model));
    searcher s = {model, set, (uint32_t *)workspace, 0, {workspace + length, workspace + 2 * length}};
    pc_stream stream = *pc_stream_of(bitgen);
    memset(s.marks, 0, length * sizeof *s.marks);
    for (int32_t bond = 0; bond < model->bonds; bond++) {
        double u = pc_uniform(&stream), p = model->chance[bond];
        bool always = u * (2 - p) < p, if_joined = u < p;
        s.bonds[bond] = always ? PC_OPEN_BELOW | PC_OPEN_ABOVE : 0;
        if (if_joined > always) {
            if (*pc_stop_of(bitgen))
                return PC_FUNCTION_STOPPED;
            s.bonds[bond] = layers_joined(&s, bond);
        }
    }
    *pc_stream_of(bitgen) = stream;
    return 0;
}

int pc_ising_single(void *set, void *bonds, void *found, void *data)
{
    size_t count = (size_t)((const pc_ising *)data)->bonds;
    *(int64_t *)found = !memchr(set, PC_OPEN_ABOVE, count);
    memcpy(bonds, set, count);
    return 0;
}

static int32_t root_of(int32_t *parent, int32_t site)
{
    for (; parent[site] != site; site = parent[site])
        parent[site] = parent[parent[site]];
    return site;
}

/* Each cluster takes one spin: the ghost's if it holds the ghost, and otherwise by a fair coin. */
int pc_ising_colour(void *state, void *record, void *bitgen, void *data)
{
    const pc_ising *model = data;
    const uint8_t *bonds = state;
    int8_t *spins = record;
    int32_t *parent = malloc(((size_t)model->sites + 1) * sizeof *parent);
    if (!parent)
        return 1;
    for (int32_t site = 0; site <= model->sites; site++)
        parent[site] = site;
    for (size_t bond = 0; bond < (size_t)model->bonds; bond++)
        if (bonds[bond]) { /* a root is its cluster's highest site */
            int32_t a = root_of(parent, model->ends[2 * bond]);
            int32_t b = root_of(parent, model->ends[2 * bond + 1]);
            parent[a < b ? a : b] = a < b ? b : a;
        }
    for (int32_t site = model->sites - 1; site >= 0; site--) {
        int8_t coin = pc_bits(pc_stream_of(bitgen)) >> 63 ? 1 : -1;
        int32_t above = parent[site];
        spins[site] = above == site ? coin : above == model->sites ? model->ghost_spin : spins[above];
    }
    free(parent);
    return 0;
}
