#include "cells/taylor.h"

#include <string.h>

static double *causes(int d, pc_taylor *form) { return form->term + pc_term_count(d); }

static void clear_terms(int d, pc_taylor *form)
{
    memset(form->term, 0, (size_t)(pc_term_count(d) + d) * sizeof(double));
}

/* At least the sum of the sizes of the polynomial's coefficients. */
static double size_of(const pc_taylor *form)
{
    return fabs(form->centre) + form->tilt + pc_width(form->bend);
}

static double size_with_rest(const pc_taylor *form)
{
    return size_of(form) + pc_magnitude(form->rest);
}

static void drop_polynomial(int d, pc_taylor *form)
{
    memset(form->term, 0, (size_t)pc_term_count(d) * sizeof(double));
    form->rest = form->range;
    form->bend = (pc_interval){0, 0};
    form->centre = form->tilt = 0;
    double middle = form->range.low / 2 + form->range.high / 2;
    if (isfinite(middle)) {
        form->centre = middle;
        form->rest = pc_outward((pc_interval){form->range.low - middle, form->range.high - middle});
    }
}

void pc_taylor_interval(int d, pc_interval range, pc_taylor *out)
{
    clear_terms(d, out);
    out->range = range;
    drop_polynomial(d, out);
}

/* Add the coefficients' rounding `error` to the rest, and narrow the range by the polynomial. */
static void finish(int d, double error, pc_taylor *form)
{
    const double *quadratic = form->term + d;
    double tilt = 0, mixed = 0;
    pc_interval squares = {0, 0};
    for (int i = 0; i < d; i++) {
        tilt += fabs(form->term[i]);
        for (int j = 0; j < i; j++)
            mixed += fabs(*quadratic++);
        squares = pc_plus(squares, *quadratic < 0 ? (pc_interval){*quadratic, 0}
                                                  : (pc_interval){0, *quadratic});
        quadratic++;
    }
    form->tilt = tilt;
    form->bend = pc_plus(squares, (pc_interval){-mixed, mixed});
    error += PC_ROUNDING * size_of(form) + PC_TINY;
    if (!(error < INFINITY && form->rest.low <= form->rest.high)) {
        drop_polynomial(d, form);
        return;
    }
    form->rest = pc_outward(pc_plus(form->rest, (pc_interval){-error, error}));
    pc_interval polynomial = {form->centre - tilt + form->bend.low - error,
                              form->centre + tilt + form->bend.high + error};
    form->range = pc_meet(pc_outward(pc_plus(polynomial, form->rest)), form->range);
}

void pc_taylor_simplify(int d, pc_taylor *form)
{
    double rest = pc_width(form->rest), range = pc_width(form->range);
    if (rest < range)
        return;
    drop_polynomial(d, form);
    for (int i = 0; i < d && rest > range; i++)
        causes(d, form)[i] *= range / rest;
}

void pc_taylor_affine(int d, double centre, const double *slopes, pc_interval range, pc_taylor *out)
{
    clear_terms(d, out);
    memcpy(out->term, slopes, (size_t)d * sizeof(double));
    out->centre = centre;
    out->range = range;
    out->rest = (pc_interval){0, 0};
    finish(d, 0, out);
}

int pc_taylor_share(int d, const pc_taylor *x, double amount, double *shares)
{
    const double *inherited = x->term + pc_term_count(d);
    double moves[PC_MAX_DIMENSION], total = 0;
    for (int i = 0; i < d; i++)
        total += moves[i] = fabs(x->term[i]) + fabs(x->term[d + i * (i + 3) / 2]) + inherited[i];
    if (!(total > 0 && total < INFINITY))
        return 0;
    for (int i = 0; i < d; i++)
        shares[i] += amount / total * moves[i];
    return 1;
}

static void add_terms(int d, double weight, const pc_taylor *x, pc_taylor *out)
{
    int count = pc_term_count(d);
    for (int k = 0; k < count; k++)
        out->term[k] += weight * x->term[k];
    for (int k = count; k < count + d; k++)
        out->term[k] += fabs(weight) * x->term[k];
}

static void add_product_of_linear_terms(int d, double weight, const double *a, const double *b,
                                        pc_taylor *out)
{
    double *quadratic = out->term + d;
    for (int i = 0; i < d; i++) {
        double ai = weight * a[i], bi = weight * b[i];
        for (int j = 0; j < i; j++)
            *quadratic++ += ai * b[j] + bi * a[j];
        *quadratic++ += ai * b[i];
    }
}

void pc_taylor_multiply(int d, const pc_taylor *a, const pc_taylor *b, pc_taylor *out)
{
    clear_terms(d, out);
    out->range = pc_outward(pc_signed_product(a->range, b->range));
    out->centre = a->centre * b->centre;
    add_terms(d, a->centre, b, out);
    add_terms(d, b->centre, a, out);
    add_product_of_linear_terms(d, 1, a->term, b->term, out);

    /* With L linear and N the remainder, (La + Na)(Lb + Nb) = La Lb + La Nb + Na (b - centre). */
    pc_interval b_step = {b->range.low - b->centre, b->range.high - b->centre};
    pc_interval cubic =
        pc_plus(pc_product((pc_interval){-a->tilt, a->tilt}, pc_plus(b->bend, b->rest)),
                pc_product(pc_plus(a->bend, a->rest), b_step));
    out->rest =
        pc_plus(cubic, pc_plus(pc_scaled(a->rest, b->centre), pc_scaled(b->rest, a->centre)));
    pc_taylor_share(d, a, pc_width(cubic) / 2, causes(d, out));
    pc_taylor_share(d, b, pc_width(cubic) / 2, causes(d, out));
    finish(d, PC_ROUNDING * size_with_rest(a) * size_with_rest(b), out);
    pc_taylor_simplify(d, out);
}

void pc_taylor_apply(int d, pc_operation function, double constant, const pc_taylor *x,
                     pc_taylor *out)
{
    pc_interval on = pc_meet(x->range, (pc_interval){pc_function_domain(function), INFINITY});
    double at = pc_clamp(x->centre, on);
    pc_expansion e = pc_function_expand(function, constant, on, at);
    clear_terms(d, out);
    out->range = e.range;
    out->centre = e.value;
    add_terms(d, e.slope, x, out);
    add_product_of_linear_terms(d, e.half_curvature, x->term, x->term, out);

    /* With x - at = L + N, its square is L^2 + N (L + x - at). */
    double offset = x->centre - at;
    pc_interval rest = pc_plus(x->rest, (pc_interval){offset, offset});
    pc_interval other = {on.low - at - x->tilt, on.high - at + x->tilt};
    pc_interval fresh =
        pc_plus(e.rest, pc_scaled(pc_product(pc_plus(x->bend, rest), other), e.half_curvature));
    out->rest = pc_plus(fresh, pc_scaled(rest, e.slope));
    pc_taylor_share(d, x, pc_width(fresh), causes(d, out));
    double step = fabs(offset) + x->tilt + pc_width(x->bend) + pc_magnitude(x->rest);
    finish(d, PC_ROUNDING * step * (fabs(e.slope) + 2 * step * fabs(e.half_curvature)), out);
    pc_taylor_simplify(d, out);
}

void pc_taylor_either(int d, const pc_taylor *a, const pc_taylor *b, pc_taylor *out)
{
    pc_taylor_interval(d, pc_hull(a->range, b->range), out);
    pc_taylor_share(d, a, pc_width(a->range), causes(d, out));
    pc_taylor_share(d, b, pc_width(b->range), causes(d, out));
}

pc_taylor_sum pc_taylor_sum_begin(int d, double constant, pc_taylor *out)
{
    pc_taylor_sum sum = {.d = d, .size = fabs(constant), .out = out};
    clear_terms(d, out);
    out->centre = constant;
    pc_sum_add(&sum.range, (pc_interval){constant, constant});
    return sum;
}

void pc_taylor_sum_add(pc_taylor_sum *sum, double weight, const pc_taylor *x)
{
    sum->count++;
    sum->size += fabs(weight) * size_of(x);
    sum->out->centre += weight * x->centre;
    add_terms(sum->d, weight, x, sum->out);
    pc_sum_add(&sum->range, pc_between(pc_signed_times(x->range.low, weight),
                                       pc_signed_times(x->range.high, weight)));
    pc_sum_add(&sum->rest, pc_scaled(x->rest, weight));
}

void pc_taylor_sum_end(pc_taylor_sum *sum)
{
    sum->out->range = pc_sum_total(&sum->range, sum->count);
    sum->out->rest = pc_sum_total(&sum->rest, sum->count);
    finish(sum->d, pc_sum_error(sum->count) * sum->size, sum->out);
}
