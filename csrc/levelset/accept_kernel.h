/* The accept loop.
 *
 * A round picks a band for each of its proposals, makes them band by band so that a group shares
 * its matrices, and hands out the accepted ones in the order in which the bands were picked. So the
 * draws are those of plain rejection sampling. Undecided proposals queue for the next stage until
 * they fill a group. */
#include "levelset/propose_kernel.h"
#include "levelset/screen_kernel.h"

enum { LONGEST_ROUND = 16384, MOST_ACCEPTED = 4096, MOST_STAGES = PC_MOST_SCREENS + 2 };
enum { REJECTED = -1, GUIDE_BITS = 10, QUEUE = LONGEST_ROUND + 2 * PC_GROUP };

typedef struct {
    const pc_screen *screen; /* NULL for the last stage, which evaluates the loss */
    int used;
    int16_t position[PC_GROUP]; /* in the round */
    double level[PC_GROUP], lower[PC_GROUP], upper[PC_GROUP];
    double *z;
} stage;

typedef struct {
    lane_streams lanes;
    const pc_levelset *sampler;
    const pc_stop_flag *stop;
    int has_floors;
    stage stage[MOST_STAGES];
    double *scratch;
    float *screen_scratch;
    double *accepted; /* rows of beta, each padded to whole vectors */
    int accepted_count;
    int32_t guide[1 << GUIDE_BITS]; /* the first band that bits with this start can pick */
    int16_t *queue, **queue_end;    /* each band's positions */
    int16_t *outcome;               /* for each position, REJECTED or its row in `accepted` */
    uint8_t *read_data;
} workspace;

static size_t row_length(int dim) { return ((size_t)dim + VD_LANES - 1) / VD_LANES * VD_LANES; }

/* ---- Brackets */

static pc_status evaluate(workspace *w, stage *s)
{
    const pc_levelset *m = w->sampler;
    int dim = m->dim;
    double excess[PC_GROUP], *z = w->scratch;
    for (int k = 0; k < s->used; k++)
        for (int j = 0; j < dim; j++)
            z[k * dim + j] = s->z[j * PC_GROUP + k];
    PC_TRY(PC_KERNEL(pc_excess)(m->likelihood, z, s->used, excess, w->stop));
    affine_map(m->gradient, ones, m->half_precision, dim, s->z, w->scratch);
    for (int k = 0; k < s->used; k++) {
        double loss = excess[k];
        for (int j = 0; j < dim; j++)
            loss += s->z[j * PC_GROUP + k] * w->scratch[j * PC_GROUP + k];
        double tolerance = m->tolerance * (1 + fabs(loss));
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
    const pc_screen *screen = s->screen;
    if (!screen || screen->rows)
        for (int k = 0; k < s->used; k++)
            w->read_data[s->position[k]] = 1;
    if (!screen)
        return evaluate(w, s);
    /* A screen costs as much for a few points as for a group, and the loss does not. */
    if (screen->radius == 0 || (screen->rows == w->sampler->likelihood && s->used <= 3))
        return PC_OK;
    return apply_screen(screen, w->sampler->dim, s->z, w->screen_scratch, s->lower, s->upper, w->stop);
}

/* ---- Verdicts. Which lanes pass is random, so these loops avoid branching on it. */

/* Each lane is written to the next free row, which only an accepted lane keeps. */
static void accept(workspace *w, const stage *s, int lanes)
{
    const pc_levelset *m = w->sampler;
    int dim = m->dim, count = w->accepted_count;
    double *row[PC_GROUP];
    affine_map(m->mode, ones, m->basis, dim, s->z, w->scratch);
    PC_UNROLL
    for (int k = 0; k < PC_GROUP; k++) {
        int keeps = lanes >> k & 1;
        row[k] = w->accepted + (size_t)count * row_length(dim);
        w->outcome[keeps ? s->position[k] : LONGEST_ROUND] = (int16_t)count;
        count += keeps;
    }
    w->accepted_count = count;
    for (int j = 0; j < dim; j += VD_LANES) {
        EACH_VECTOR(k) {
            vd block[VD_LANES];
            EACH_LANE(i) block[i] = vd_load(w->scratch + (j + i) * PC_GROUP + k);
            vd_transpose(block);
            EACH_LANE(i) vd_store(row[k + i] + j, block[i]);
        }
    }
}

/* The position of the lowest set bit, by de Bruijn's multiplication. */
static int lowest_lane(int lanes)
{
    static const uint8_t lane[PC_GROUP] = {0, 1, 2, 5, 3, 9, 6, 11, 15, 4, 8, 10, 14, 7, 13, 12};
    return lane[((lanes & -lanes) * 0x09AF & 0xFFFF) >> 12];
}

/* Narrow the brackets of a stage's group, act on those that exclude their level, and empty it.
 * Proof: docs/levelset.md#deciding-without-the-data */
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
    for (int open = all & above & ~rejected; open; open &= open - 1) {
        int k = lowest_lane(open), lane = next->used++;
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

static void pick_bands(workspace *w, pc_stream *shared, int size)
{
    const pc_band *band = w->sampler->band;
    int16_t **end = w->queue_end;
    for (int b = 0; b < w->sampler->bands; b++)
        end[b] = w->queue + (size_t)b * QUEUE;
    pc_stream stream = *shared;
    for (int i = 0; i < size; i++) {
        uint64_t bits = pc_bits(&stream);
        int b = w->guide[bits >> (64 - GUIDE_BITS)];
        while (band[b].last_bits < bits)
            b++;
        *end[b]++ = (int16_t)i;
    }
    *shared = stream;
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

static pc_status play_round(workspace *w, pc_stream *stream, int size)
{
    const pc_levelset *m = w->sampler;
    stage *first = w->stage;
    pick_bands(w, stream, size);
    for (int i = 0; i < size; i++)
        w->outcome[i] = REJECTED;
    memset(w->read_data, 0, (size_t)size);
    w->accepted_count = 0;
    for (int b = 0; b < m->bands; b++) {
        if (w->has_floors)
            first->screen = &m->band[b].floor;
        const int16_t *end = w->queue_end[b];
        for (const int16_t *next = w->queue + (size_t)b * QUEUE; next < end; next += PC_GROUP) {
            if (*w->stop)
                return PC_STOPPED;
            double gauge[PC_GROUP];
            first->used = end - next < PC_GROUP ? (int)(end - next) : PC_GROUP;
            memcpy(first->position, next, sizeof first->position);
            propose_group(m->band + b, m->dim, &w->lanes, w->scratch, first->level, gauge, first->z);
            open_brackets(m, m->band + b, gauge, first);
            PC_TRY(settle(w, first));
        }
    }
    for (stage *s = first; s->screen; s++)
        if (s[1].used)
            PC_TRY(settle(w, s + 1));
    return PC_OK;
}

/* Copy the round's first `count` draws in order, and return how many proposals they took. */
static int hand_out(workspace *w, int count, double *beta)
{
    int dim = w->sampler->dim, proposals = 0;
    int16_t *order = w->outcome;
    for (int found = 0; found < count; proposals++) {
        int16_t row = order[found] = w->outcome[proposals];
        found += row != REJECTED;
    }
    /* Whole vectors spill into the next rows, so the last few rows are copied exactly. */
    for (int i = 0; i < count; i++, beta += dim) {
        const double *row = w->accepted + (size_t)order[i] * row_length(dim);
        if (i + VD_LANES > count)
            memcpy(beta, row, (size_t)dim * sizeof(double));
        else
            for (int j = 0; j < dim; j += VD_LANES)
                vd_store(beta + j, vd_load(row + j));
    }
    return proposals;
}

static int count_passes(const workspace *w, int proposals)
{
    int passes = 0;
    for (int i = 0; i < proposals; i++)
        passes += w->read_data[i];
    return passes;
}

/* The rounds' sizes depend on the grain and never on `wanted`, so a longer run extends a shorter. */
static pc_status fill_grain(workspace *w, pc_key key, int64_t start, int64_t wanted, double *beta,
                            pc_levelset_tally *tally)
{
    const pc_levelset *m = w->sampler;
    pc_stream stream = pc_stream_at(key, (uint64_t)start, 0, 0);
    w->lanes = lane_streams_at(key, (uint64_t)start, 1);
    const pc_levelset_tally before = *tally;
    for (int64_t done = 0, proposed = 0, passes = 0; done < wanted;) {
        double each = ((double)proposed + 4 * m->proposals_per_draw) / (double)(done + 4);
        double missing = (double)(m->grain - done);
        double enough = each * fmin(missing + sqrt(missing), MOST_ACCEPTED);
        int size = (int)fmin(enough + 1, LONGEST_ROUND);
        PC_TRY(play_round(w, &stream, size));
        int count = wanted - done < w->accepted_count ? (int)(wanted - done) : w->accepted_count;
        if (count) { /* the tally stops at the last draw */
            int used = hand_out(w, count, beta + done * m->dim);
            done += count;
            *tally = (pc_levelset_tally){before.draws + done, before.proposals + proposed + used,
                                         before.passes + passes + count_passes(w, used)};
        }
        proposed += size, passes += count_passes(w, size);
    }
    return PC_OK;
}

/* ---- The workspace */

static void *take(char **memory, size_t bytes)
{
    void *taken = *memory;
    *memory += (bytes + 63) / 64 * 64;
    return taken;
}

static size_t at_least_for(const pc_screen *screen, int dim, size_t bytes)
{
    return screen_scratch_bytes(screen, dim) > bytes ? screen_scratch_bytes(screen, dim) : bytes;
}

/* Returns the block to free, or NULL. Little of `queue` and `accepted` is ever touched. */
static void *open_workspace(workspace *w)
{
    const pc_levelset *m = w->sampler;
    size_t for_screens = 0, bands = (size_t)m->bands;
    for (int b = 0; b < m->bands; b++) {
        w->has_floors |= m->band[b].floor.radius > 0;
        for_screens = at_least_for(&m->band[b].floor, m->dim, for_screens);
    }
    for (int i = 0; i < m->screens; i++) {
        w->stage[w->has_floors + i].screen = m->screen + i;
        for_screens = at_least_for(m->screen + i, m->dim, for_screens);
    }
    for (int i = 0, b = 0; i < 1 << GUIDE_BITS; w->guide[i++] = b)
        while (m->band[b].last_bits < (uint64_t)i << (64 - GUIDE_BITS))
            b++;
    size_t group = (size_t)proposal_scratch_rows(m->dim) * PC_GROUP * sizeof(double);
    size_t zeroed = (MOST_STAGES + 1) * group + 64, positions = QUEUE * sizeof(int16_t);
    size_t accepted = (LONGEST_ROUND + 1) * row_length(m->dim) * sizeof(double);
    char *block = malloc(zeroed + for_screens + bands * sizeof(int16_t *) + (bands + 2) * positions + accepted + 128);
    if (!block)
        return NULL;
    char *memory = pc_aligned(memset(block, 0, zeroed));
    for (int i = 0; i < MOST_STAGES; i++)
        w->stage[i].z = take(&memory, group);
    w->scratch = take(&memory, group), w->screen_scratch = take(&memory, for_screens);
    w->queue_end = take(&memory, bands * sizeof(int16_t *)), w->queue = take(&memory, bands * positions);
    w->outcome = take(&memory, positions), w->read_data = take(&memory, positions);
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
