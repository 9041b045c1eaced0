/* One pass over the data for two vectors of points. likelihood_kernel.h includes this once for
 * each precision.
 *
 * Rows go in runs of about 32: first their products with the points, then their curves. Each run's
 * sum moves to a double, which limits the rounding error of the single-precision pass. */

#define RUN 32
#define WIDTH (2 * LANES)

/* t[i] = x_i . z for the rows from `first` to `last`, and junk for up to three more. */
static void OP(products)(const REAL *x, int dim, int64_t first, int64_t last, const REAL *z, REAL *t)
{
    for (int64_t i = first; i < last; i += 4, t += 4 * WIDTH) {
        const REAL *row[4];
        V left[4], right[4];
        PC_UNROLL
        for (int r = 0; r < 4; r++) {
            row[r] = x + (i + r < last ? i + r : i) * dim;
            left[r] = right[r] = OP(splat)(0);
        }
        for (int j = 0; j < dim; j++) {
            V z_left = OP(load)(z + j * WIDTH), z_right = OP(load)(z + j * WIDTH + LANES);
            PC_UNROLL
            for (int r = 0; r < 4; r++) {
                left[r] = OP(fma)(OP(splat)(row[r][j]), z_left, left[r]);
                right[r] = OP(fma)(OP(splat)(row[r][j]), z_right, right[r]);
            }
        }
        PC_UNROLL
        for (int r = 0; r < 4; r++) {
            OP(store)(t + r * WIDTH, left[r]);
            OP(store)(t + r * WIDTH + LANES, right[r]);
        }
    }
}

static void OP(flush)(const V *sum, double *total)
{
    REAL lane[WIDTH];
    OP(store)(lane, sum[0]);
    OP(store)(lane + LANES, sum[1]);
    for (int k = 0; k < WIDTH; k++)
        total[k] += lane[k];
}

PC_INLINE void OP(add_rows_of)(pc_curve curve, const pc_rows *rows, int dim, const REAL *z, REAL *t,
                               double *total)
{
    for (int64_t first = 0; first < rows->count; first += RUN) {
        int64_t last = first + RUN < rows->count ? first + RUN : rows->count;
        V sum[2] = {OP(splat)(0), OP(splat)(0)};
        OP(products)(rows->COLUMN(x), dim, first, last, z, t);
        for (int64_t i = first; i < last; i++)
            OP(add_row)(curve, rows, i, t + (i - first) * WIDTH, sum);
        OP(flush)(sum, total);
    }
}

/* Each curve gets a loop of its own. */
static void OP(add_rows)(const pc_rows *rows, int dim, const REAL *z, REAL *t, double *total)
{
    switch (rows->curve) {
    case PC_SOFTPLUS: OP(add_rows_of)(PC_SOFTPLUS, rows, dim, z, t, total); break;
    case PC_EXP: OP(add_rows_of)(PC_EXP, rows, dim, z, t, total); break;
    case PC_PROBIT: OP(add_rows_of)(PC_PROBIT, rows, dim, z, t, total); break;
    case PC_GUMBEL: OP(add_rows_of)(PC_GUMBEL, rows, dim, z, t, total); break;
    }
}

PC_INLINE V OP(log_sum_exp)(const REAL *eta, const REAL *t, int64_t size)
{
    V top = OP(splat)(-INFINITY), sum = OP(splat)(0);
    for (int64_t i = 0; i < size; i++)
        top = OP(max)(top, OP(add)(OP(splat)(eta[i]), OP(load)(t + i * WIDTH)));
    for (int64_t i = 0; i < size; i++) {
        V x = OP(add)(OP(splat)(eta[i]), OP(load)(t + i * WIDTH));
        sum = OP(add)(sum, OP(exp)(OP(sub)(x, top)));
    }
    return OP(add)(top, OP(log)(sum));
}

static void OP(add_sets)(const pc_rows *rows, int dim, const REAL *z, REAL *t, double *total)
{
    const int64_t *start = rows->set_start;
    for (int64_t set = 0; set < rows->sets;) {
        int64_t first = start[set], end = set;
        while (end < rows->sets && start[end] - first < RUN)
            end++;
        V sum[2] = {OP(splat)(0), OP(splat)(0)};
        OP(products)(rows->COLUMN(x), dim, first, start[end], z, t);
        for (; set < end; set++)
            for (int half = 0; half < 2; half++) {
                int64_t i = start[set];
                V value = OP(log_sum_exp)(rows->COLUMN(eta) + i, t + (i - first) * WIDTH + half * LANES,
                                          start[set + 1] - i);
                sum[half] = OP(fma)(OP(splat)(rows->COLUMN(weight)[i]), value, sum[half]);
            }
        OP(flush)(sum, total);
    }
}

pc_status PASS(const pc_likelihood *likelihood, const double *points, int64_t count, double *out,
               const pc_stop_flag *stop)
{
    int dim = likelihood->dim;
    REAL *memory = malloc((size_t)(dim + RUN + likelihood->largest_set + 5) * WIDTH * sizeof(REAL));
    if (!memory)
        return PC_NO_MEMORY;
    REAL *z = pc_aligned(memory), *t = z + dim * WIDTH;
    for (int64_t first = 0; first < count && !*stop; first += WIDTH) {
        int used = count - first < WIDTH ? (int)(count - first) : WIDTH;
        for (int k = 0; k < WIDTH; k++)
            for (int j = 0; j < dim; j++)
                z[j * WIDTH + k] = k < used ? (REAL)points[(first + k) * dim + j] : 0;
        double total[WIDTH] = {0};
        for (int b = 0; b < likelihood->blocks && !*stop; b++) {
            const pc_rows *rows = likelihood->block + b;
            (rows->sets ? OP(add_sets) : OP(add_rows))(rows, dim, z, t, total);
        }
        memcpy(out + first, total, (size_t)used * sizeof(double));
    }
    free(memory);
    return *stop ? PC_STOPPED : PC_OK;
}

#undef RUN
#undef WIDTH
#undef V
#undef REAL
#undef LANES
#undef OP
#undef COLUMN
#undef PASS
