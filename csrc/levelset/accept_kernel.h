/* The accept loop.
 *
 * A round picks a band for each of its proposals, makes them band by band so that a group shares
 * its matrices, and hands out the accepted ones in the order in which the bands were picked. So the
 * draws are those of plain rejection sampling. Undecided proposals queue for the next stage until
 * they fill a group. */
#include "levelset/propose_kernel.h"
#include "levelset/screen_kernel.h"

enum { LONGEST_ROUND = 16384, MOST_ACCEPTED = 4096, MOST_STAGES = PC_MOST_SCREENS + 3 };
enum { REJECTED = -1 };

typedef enum { FLOOR, SCREEN, SINGLE_PASS, DOUBLE_PASS } stage_kind;

typedef struct {
    stage_kind kind;
    const pc_screen *screen;
    int used;
    int32_t position[PC_GROUP]; /* in the round */
    double level[PC_GROUP], lower[PC_GROUP], upper[PC_GROUP];
    double *z;
} stage;

typedef struct {
    lane_streams lanes;
    const pc_levelset *sampler;
    const pc_stop_flag *stop;
    stage stage[MOST_STAGES];
    double *scratch, *points;
    float *features;
    double *accepted; /* rows of beta */
    int32_t accepted_count;
    int32_t *band_end, *by_band;
    int32_t *outcome; /* for each position, REJECTED or its row in `accepted` */
    uint8_t *read_data;
} workspace;

/* ---- Brackets */

/* For each point, slope.z + z' precision z/2, and its coordinates as a row of `points`. */
static void prepare_pass(workspace *w, const stage *s, const double *less_slope, double *prior)
{
    const pc_levelset *m = w->sampler;
    triangular_product(m->precision, m->dim, s->z, w->scratch);
    for (int k = 0; k < s->used; k++) {
        prior[k] = 0;
        for (int j = 0; j < m->dim; j++) {
            double z = s->z[j * PC_GROUP + k], slope = m->gradient[j] - (less_slope ? less_slope[j] : 0);
            prior[k] += z * (slope + w->scratch[j * PC_GROUP + k] / 2);
            w->points[k * m->dim + j] = z;
        }
        w->read_data[s->position[k]] = 1;
    }
}

static pc_status apply_single_pass(workspace *w, stage *s)
{
    const pc_levelset *m = w->sampler;
    double prior[PC_GROUP], sum[PC_GROUP], square[PC_GROUP];
    if (s->used <= 2) /* it costs as much as for a whole group, so the next stage is cheaper */
        return PC_OK;
    prepare_pass(w, s, m->single_slope, prior);
    PC_TRY(PC_KERNEL(pc_single_sum)(m->likelihood, w->points, s->used, sum, w->stop));
    squared_norms(m->dim, s->z, square);
    for (int k = 0; k < s->used; k++)
        if (square[k] < m->single_radius * m->single_radius) {
            double loss = prior[k] + (sum[k] - m->single_value);
            s->lower[k] = fmax(s->lower[k], loss - m->single_margin);
            s->upper[k] = fmin(s->upper[k], loss + m->single_margin);
        }
    return PC_OK;
}

static pc_status apply_double_pass(workspace *w, stage *s)
{
    const pc_levelset *m = w->sampler;
    double prior[PC_GROUP], excess[PC_GROUP];
    prepare_pass(w, s, NULL, prior);
    PC_TRY(PC_KERNEL(pc_excess)(m->likelihood, w->points, s->used, excess, w->stop));
    for (int k = 0; k < s->used; k++) {
        double loss = prior[k] + excess[k], tolerance = m->tolerance * (1 + fabs(loss));
        if (isnan(loss))
            return PC_NOT_A_NUMBER;
        if (loss + tolerance < s->lower[k] || loss - tolerance > s->upper[k])
            return PC_BOUND_VIOLATED;
        s->lower[k] = s->upper[k] = loss;
    }
    return PC_OK;
}

static pc_status narrow(workspace *w, stage *s)
{
    switch (s->kind) {
    case SINGLE_PASS: return apply_single_pass(w, s);
    case DOUBLE_PASS: return apply_double_pass(w, s);
    default:
        if (s->screen->stripes)
            apply_screen(s->screen, w->sampler->dim, s->z, w->features, s->lower, s->upper);
        return PC_OK;
    }
}

/* ---- Verdicts */

static void accept(workspace *w, const stage *s, int lanes)
{
    const pc_levelset *m = w->sampler;
    int dim = m->dim;
    triangular_product(m->basis, dim, s->z, w->scratch);
    for (int k = 0; lanes; k++, lanes >>= 1) {
        if (!(lanes & 1))
            continue;
        double *beta = w->accepted + (size_t)w->accepted_count * dim;
        for (int j = 0; j < dim; j++)
            beta[j] = m->mode[j] + w->scratch[j * PC_GROUP + k];
        w->outcome[s->position[k]] = w->accepted_count++;
    }
}

/* Narrow the brackets of a stage's group, act on those that exclude their level, and empty it. */
static pc_status settle(workspace *w, stage *s)
{
    int dim = w->sampler->dim, all = (1 << s->used) - 1, rejected = 0, above = 0, crossed = 0;
    PC_TRY(narrow(w, s));
    EACH_VECTOR(k) {
        vd level = vd_load(s->level + k), lower = vd_load(s->lower + k), upper = vd_load(s->upper + k);
        rejected |= vd_less(level, lower) << k;
        above |= vd_less(level, upper) << k;
        crossed |= vd_less(upper, lower) << k;
    }
    if (crossed & all)
        return PC_BOUND_VIOLATED;
    if (all & ~above)
        accept(w, s, all & ~above);
    s->used = 0;
    stage *next = s + 1;
    for (int k = 0, open = all & above & ~rejected; open; k++, open >>= 1) {
        if (!(open & 1))
            continue;
        int lane = next->used++;
        next->position[lane] = s->position[k], next->level[lane] = s->level[k];
        next->lower[lane] = s->lower[k], next->upper[lane] = s->upper[k];
        for (int j = 0; j < dim; j++)
            next->z[j * PC_GROUP + lane] = s->z[j * PC_GROUP + k];
        if (next->used == PC_GROUP)
            PC_TRY(settle(w, next));
    }
    return PC_OK;
}

/* ---- Rounds */

/* A counting sort of the positions by their bands. `outcome` holds the bands meanwhile. */
static void pick_bands(workspace *w, pc_stream *shared, int32_t size)
{
    const pc_band *band = w->sampler->band;
    int bands = w->sampler->bands;
    pc_stream stream = *shared;
    memset(w->band_end, 0, (size_t)(bands + 1) * sizeof(int32_t));
    for (int32_t i = 0; i < size; i++) {
        double spot = pc_uniform(&stream) * bands;
        int column = (int)spot, moves = spot - column >= band[column].keep;
        int picked = column + moves * (band[column].alias - column);
        w->outcome[i] = picked;
        w->band_end[picked + 1]++;
    }
    *shared = stream;
    for (int b = 1; b < bands; b++)
        w->band_end[b] += w->band_end[b - 1];
    for (int32_t i = 0; i < size; i++) {
        w->by_band[w->band_end[w->outcome[i]]++] = i;
        w->outcome[i] = REJECTED;
    }
}

/* The envelope's own claim starts each bracket, so that every later stage checks it. */
static void open_brackets(const pc_levelset *m, const pc_band *band, const double *gauge, stage *s)
{
    EACH_VECTOR(k) {
        vd radius = vd_load(gauge + k), certified = vd_min(radius, vd_splat(band->radius));
        vd claim = vd_fma(vd_mul(certified, certified), vd_splat((1 - m->gamma) / 2), vd_splat(-m->gamma / 2));
        vd_store(s->lower + k, vd_if_less(radius, vd_splat(band->inner_radius), vd_splat(-m->gamma / 2), claim));
        vd_store(s->upper + k, vd_splat(INFINITY));
    }
}

static pc_status play_round(workspace *w, pc_stream *stream, int32_t size)
{
    const pc_levelset *m = w->sampler;
    stage *first = w->stage;
    pick_bands(w, stream, size);
    memset(w->read_data, 0, (size_t)size);
    w->accepted_count = 0;
    for (int32_t b = 0, done = 0; b < m->bands; b++) {
        if (first->kind == FLOOR)
            first->screen = &m->band[b].floor;
        while (done < w->band_end[b]) {
            if (*w->stop)
                return PC_STOPPED;
            double gauge[PC_GROUP];
            first->used = w->band_end[b] - done < PC_GROUP ? w->band_end[b] - done : PC_GROUP;
            memcpy(first->position, w->by_band + done, sizeof first->position);
            done += first->used;
            propose_group(m->band + b, m->dim, &w->lanes, w->scratch, first->level, gauge, first->z);
            open_brackets(m, m->band + b, gauge, first);
            PC_TRY(settle(w, first));
        }
    }
    for (stage *s = first; s->kind != DOUBLE_PASS; s++)
        if (s[1].used)
            PC_TRY(settle(w, s + 1));
    return PC_OK;
}

/* The rounds' sizes depend on the grain and never on `wanted`, so a longer run extends a shorter. */
static pc_status fill_grain(workspace *w, pc_key key, int64_t start, int64_t wanted, double *beta,
                            pc_levelset_tally *tally)
{
    const pc_levelset *m = w->sampler;
    int dim = m->dim;
    pc_stream stream = pc_stream_at(key, (uint64_t)start, 0, 0);
    w->lanes = lane_streams_at(key, (uint64_t)start, 1);
    pc_levelset_tally now = *tally;
    for (int64_t done = 0, proposed = 0; done < wanted;) {
        double each = ((double)proposed + 4 * m->proposals_per_draw) / (double)(done + 4);
        double missing = (double)(m->grain - done);
        double enough = each * fmin(missing + sqrt(missing), MOST_ACCEPTED);
        int32_t size = (int32_t)fmin(enough + 1, LONGEST_ROUND);
        PC_TRY(play_round(w, &stream, size));
        proposed += size;
        for (int32_t i = 0; i < size && done < wanted; i++) {
            now.proposals++;
            now.passes += w->read_data[i];
            if (w->outcome[i] == REJECTED)
                continue;
            const double *row = w->accepted + (size_t)w->outcome[i] * dim;
            for (int j = 0; j < dim; j++)
                *beta++ = row[j];
            done++, now.draws++;
            *tally = now;
        }
    }
    return PC_OK;
}

static int uses_floors(const pc_levelset *m)
{
    for (int b = 0; b < m->bands; b++)
        if (m->band[b].floor.stripes)
            return 1;
    return 0;
}

static void *take(char **memory, size_t bytes)
{
    void *taken = *memory;
    *memory += (bytes + 63) / 64 * 64;
    return taken;
}

/* Returns the block to free, or NULL. Only the part of `accepted` that is used is ever touched. */
static void *open_workspace(workspace *w)
{
    const pc_levelset *m = w->sampler;
    int floors = uses_floors(m), count = 0;
    size_t group = (size_t)proposal_scratch_rows(m->dim) * PC_GROUP * sizeof(double);
    size_t features = floors || m->screens ? screen_scratch_rows(m->dim) * PC_GROUP * sizeof(float) : 0;
    size_t indices = (size_t)(LONGEST_ROUND + PC_GROUP + m->bands) * sizeof(int32_t);
    size_t zeroed = (MOST_STAGES + 2) * group + 3 * indices + 1024;
    char *block = malloc(zeroed + features + LONGEST_ROUND * (1 + (size_t)m->dim * sizeof(double)));
    if (!block)
        return NULL;
    char *memory = pc_aligned(memset(block, 0, zeroed));
    if (floors)
        w->stage[count++].kind = FLOOR;
    for (int i = 0; i < m->screens; i++)
        w->stage[count++] = (stage){.kind = SCREEN, .screen = m->screen + i};
    if (m->single_radius > 0)
        w->stage[count++].kind = SINGLE_PASS;
    w->stage[count++].kind = DOUBLE_PASS;
    for (int i = 0; i < count; i++)
        w->stage[i].z = take(&memory, group);
    w->scratch = take(&memory, group), w->points = take(&memory, group);
    w->band_end = take(&memory, indices), w->by_band = take(&memory, indices);
    w->outcome = take(&memory, indices), w->features = take(&memory, features);
    w->read_data = take(&memory, LONGEST_ROUND);
    w->accepted = (void *)memory;
    return block;
}

static pc_status fill(const pc_levelset *sampler, pc_key key, int64_t start, int64_t size,
                      double *beta, pc_levelset_tally *tally, const pc_stop_flag *stop)
{
    workspace w = {.sampler = sampler, .stop = stop};
    void *block = open_workspace(&w);
    pc_status status = block ? PC_OK : PC_NO_MEMORY;
    *tally = (pc_levelset_tally){0, 0, 0};
    while (status == PC_OK && tally->draws < size) {
        int64_t done = tally->draws, wanted = size - done < sampler->grain ? size - done : sampler->grain;
        status = fill_grain(&w, key, start + done, wanted, beta + done * sampler->dim, tally);
    }
    free(block);
    return status;
}

const pc_levelset_kernels PC_KERNEL(pc_levelset) = {fill, propose_alone, bracket_alone};
