/* One coupled update of each kind, with the opening of its stream. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cftp/finite.h"
#include "cftp/partitioned.h"
#include "measure.h"
#include "models/ising.h"
#include "models/mixture_weight.h"
#include "models/pump.h"

enum { STATES = 64, SIDE = 64, SITES = SIDE * SIDE, BONDS = 2 * SITES, OBSERVATIONS = 500 };

static pc_stop_flag stop;
static const pc_past past = {{{1, 2}}, 0, &stop};
static uint64_t t;

static void step_from_everything(const pc_coupler *coupler)
{
    coupler->start(coupler->self, &past, ++t);
    sink = coupler->step(coupler->self, &past, t);
}

typedef int function(void *, void *, void *);

static void apply(function *update, void *state, void *model)
{
    pc_stream stream = pc_past_stream(&past, ++t, 0);
    pc_source source = pc_source_of(&past, &stream);
    sink = update(state, &source, model);
}

static void draw_and_apply(function *draw, function *update, void *state, void *model)
{
    static double noise[SITES];
    apply(draw, noise, model);
    sink = update(state, noise, model);
}

static void finite(void)
{
    static int64_t row_start[STATES + 1], column[STATES * STATES], live[STATES];
    static double cumulative[STATES * STATES], uniforms[STATES];
    static uint64_t seen[STATES], drawn[STATES];
    for (int i = 0; i < STATES * STATES; i++) {
        row_start[i / STATES + 1] = i + 1;
        column[i] = i % STATES;
        cumulative[i] = pow((i % STATES + 1.0) / STATES, 1 + i / STATES / 8.0);
    }
    pc_finite chain = {.n = STATES, .monotone = true, .forward = {row_start, column, cumulative},
                       .live = live, .seen = seen, .uniforms = uniforms, .drawn = drawn};
    pc_coupler coupler = pc_finite_coupler(&chain);
    MEASURE("cftp: 64 dense states, monotone step", 1, step_from_everything(&coupler));
    chain.monotone = false;
    coupler = pc_finite_coupler(&chain);
    MEASURE("cftp: 64 dense states, step of all, per state", STATES, step_from_everything(&coupler));
}

static void pump(void)
{
    double shapes[] = {5, 1, 5, 14, 3, 19, 1, 1, 4, 22}, shared[10], y, beta = 1;
    double times[] = {94.32, 15.72, 62.88, 125.76, 5.24, 31.44, 1.048, 1.048, 2.096, 10.48};
    for (int i = 0; i < 10; i++)
        shapes[i] += 1.802;
    pc_pump model = {.count = 10, .shapes = shapes, .times = times, .a = 18.03, .prior_rate = 1};
    pc_pump_set_cells(&model, log(2) / model.a);
    MEASURE("cftp: pump, monotone update of one state", 1,
            draw_and_apply(pc_pump_noise, pc_pump_monotone, &beta, &model));
#define OWN(name) .name = PC_FUNCTION(pc_pump_##name, &model)
    pc_partitioned chain = {.dimension = 1, .rho = 0.5, .shared = shared, .y = &y,
                            OWN(cell_of), OWN(draw_shared), OWN(half_step), OWN(reach), OWN(common),
                            OWN(kernel), OWN(overlap), OWN(propose), OWN(accept), OWN(squeeze)};
    pc_coupler coupler = pc_partitioned_coupler(&chain);
    MEASURE("cftp: pump, multigamma step of the whole space", 1, step_from_everything(&coupler));
    MEASURE("cftp: pump, multigamma step of one state", 1, coupler.follow(&chain, &past, ++t, &beta));
    chain.rho = 0;
    MEASURE("cftp: pump, rejection step of the whole space", 1, step_from_everything(&coupler));
    MEASURE("cftp: pump, rejection step of one state", 1, coupler.follow(&chain, &past, ++t, &beta));
    pc_partitioned_free(&chain);
}

static void mixture_weight(void)
{
    double first[OBSERVATIONS], second[OBSERVATIONS], p = 0.5;
    for (int i = 0; i < OBSERVATIONS; i++)
        first[i] = i % 2 ? 1 : 0.3, second[i] = i % 2 ? 0.3 : 1;
    pc_mixture_weight model = {OBSERVATIONS, first, second, 1, 1};
    MEASURE("cftp: mixture weight, per observation", OBSERVATIONS,
            draw_and_apply(pc_mixture_weight_noise, pc_mixture_weight_update, &p, &model));
}

static int uniforms(void *noise, void *bitgen, void *data)
{
    for (int site = 0; site < SITES; site++)
        ((double *)noise)[site] = pc_uniform(pc_stream_of(bitgen));
    return (void)data, 0;
}

static void critical_ising(void)
{
    static int32_t ends[2 * BONDS], turn[2 * BONDS], first_arc[SITES + 2];
    static pc_arc arcs[2 * BONDS];
    static double strength[BONDS], chance[BONDS];
    static uint8_t seam[BONDS];
    static int8_t spins[SITES];
    for (int site = 0; site < SITES; site++) {
        int row = site - site % SIDE, right = row + (site + 1) % SIDE, down = (site + SIDE) % SITES;
        int left = row + (site + SIDE - 1) % SIDE, up = (site + SITES - SIDE) % SITES;
        int neighbours[] = {right, down, left, up};
        int own_ends[] = {4 * site, 4 * site + 2, 4 * left + 1, 4 * up + 3};
        for (int i = 0; i < 4; i++) {
            int bond = own_ends[i] / 2;
            ends[own_ends[i]] = site;
            turn[own_ends[i]] = own_ends[(i + 1) % 4];
            arcs[4 * site + i] = (pc_arc){neighbours[i], bond};
            strength[bond] = log(1 + sqrt(2)) / 2, chance[bond] = 2 - sqrt(2);
        }
        seam[2 * site] = right < site, seam[2 * site + 1] = down < site ? 2 : 0;
        first_arc[site + 1] = first_arc[site + 2] = 4 * site + 4;
    }
    pc_ising model = {SITES, BONDS, ends, first_arc, arcs, strength, chance, 1, turn, seam, {0}};
    pc_ising_set_thresholds(&model);
    void *set = calloc((size_t)pc_ising_set_size(&model), 1);
    MEASURE("cftp: critical 64 x 64 Ising, heat bath, per spin", SITES,
            draw_and_apply(uniforms, pc_ising_heat_bath, spins, &model));
    MEASURE("cftp: the same, boundary walks, per bond", BONDS, apply(pc_ising_sweep_bonds, set, &model));
    model.turn = NULL;
    MEASURE("cftp: the same, cluster searches, per bond", BONDS,
            apply(pc_ising_sweep_bonds, set, &model));
    free(set);
}

int main(void)
{
    finite();
    pump();
    mixture_weight();
    critical_ising();
    return 0;
}
