#include "cells/anchored.h"

#include "cells/functions.h"

#define SMALL 0.125      /* an offset beside its anchor */
#define TINY 0x1p-60     /* below it, a series is its first term to within PC_ROUNDING */
#define LARGE 512        /* above it, e^x - 1 - x is e^x to within PC_ROUNDING */
#define SHORT_BITS 26    /* the product of two such numbers is exact */
#define SAFE_SIZE 0x1p400

static const pc_wide ZERO = {{0, 0}, 0};

static pc_wide wide(double x) { return pc_wide_of((pc_interval){x, x}); }
static pc_anchored unanchored(pc_wide x) { return (pc_anchored){0, x}; }
static pc_anchored exactly(double x) { return isinf(x) ? unanchored(wide(x)) : (pc_anchored){x, ZERO}; }
static pc_wide whole(pc_anchored x) { return x.anchor ? pc_wide_sum(wide(x.anchor), x.offset) : x.offset; }
static double size_of(pc_wide x) { return pc_magnitude(pc_wide_outer(x)); }

pc_interval pc_anchored_ends(pc_anchored x) { return pc_wide_nearest(whole(x)); }

/* An anchor is kept only while it is most of the number. */
static pc_anchored anchored(double anchor, pc_wide offset)
{
    pc_anchored x = {anchor, offset};
    return anchor == 0 || size_of(offset) <= SMALL * fabs(anchor) ? x : unanchored(whole(x));
}

static int has_bits(double x, int bits)
{
    int exponent;
    double digits = ldexp(frexp(x, &exponent), bits);
    return digits == floor(digits) && fabs(x) < SAFE_SIZE && (x == 0 || fabs(x) > 1 / SAFE_SIZE);
}

/* A constant with many bits may have been rounded, so it stands for its neighbours too. */
static pc_anchored constant(double x)
{
    return has_bits(x, SHORT_BITS) ? exactly(x) : unanchored(pc_wide_outward(wide(x)));
}

static pc_anchored negative(pc_anchored x) { return (pc_anchored){-x.anchor, pc_wide_negative(x.offset)}; }

/* The anchor may be the lesser part of the result. */
static pc_anchored partial_sum(pc_anchored a, pc_anchored b)
{
    double anchor = a.anchor + b.anchor;
    if (anchor - a.anchor == b.anchor && anchor - b.anchor == a.anchor) /* so the sum is exact */
        return (pc_anchored){anchor, pc_wide_sum(a.offset, b.offset)};
    return unanchored(pc_wide_sum(whole(a), whole(b)));
}

static pc_anchored sum(pc_anchored a, pc_anchored b)
{
    pc_anchored result = partial_sum(a, b);
    return anchored(result.anchor, result.offset);
}

static pc_anchored product(pc_anchored a, pc_anchored b)
{
    int is_exact = has_bits(a.anchor, SHORT_BITS) && has_bits(b.anchor, SHORT_BITS);
    if (a.anchor == 0 || b.anchor == 0 || !is_exact)
        return unanchored(pc_wide_product(whole(a), whole(b)));
    pc_wide offset = pc_wide_sum(pc_wide_product(wide(a.anchor), b.offset),
                                 pc_wide_product(a.offset, whole(b)));
    return anchored(a.anchor * b.anchor, offset);
}

/* 1 / (a + x) = 1/a - (x / a) / (a + x) */
static pc_anchored reciprocal(pc_anchored x)
{
    pc_wide plain = pc_wide_reciprocal(whole(x));
    if (x.anchor == 0 || !has_bits(x.anchor, 1))
        return unanchored(plain);
    return anchored(1 / x.anchor, pc_wide_product(pc_wide_product(x.offset, wide(-1 / x.anchor)), plain));
}

static pc_wide in_doubles(pc_operation function, double k, pc_wide x)
{
    return pc_wide_of(pc_function_range(function, k, pc_wide_outer(x)));
}

static pc_anchored exponential(pc_anchored x)
{
    pc_wide t = whole(x);
    if (!(size_of(t) < SMALL / 2))
        return unanchored(pc_wide_exp(t));
    if (size_of(t) < TINY)
        return (pc_anchored){1, pc_wide_outward(t)};
    pc_interval on = pc_wide_outer(t);
    return (pc_anchored){1, pc_wide_of(pc_outward((pc_interval){expm1(on.low), expm1(on.high)}))};
}

static pc_anchored logarithm(pc_anchored x)
{
    if (x.anchor != 1)
        return unanchored(pc_wide_log(whole(x)));
    if (size_of(x.offset) < TINY)
        return unanchored(pc_wide_outward(x.offset));
    return unanchored(in_doubles(PC_OP_LOG1P, 0, x.offset));
}

static pc_anchored one_plus(pc_anchored x) { return sum(exactly(1), x); }

static pc_anchored softplus(pc_anchored x)
{
    if (whole(x).fraction.low > 0)
        return sum(x, softplus(negative(x)));
    return logarithm(one_plus(exponential(x)));
}

static pc_anchored logaddexp(pc_anchored a, pc_anchored b)
{
    pc_interval first = pc_wide_outer(whole(a)), second = pc_wide_outer(whole(b));
    pc_anchored lead = sum(b, negative(a));
    if (isinf(whole(lead).fraction.low) && isinf(whole(lead).fraction.high))
        return unanchored(pc_wide_of(pc_logaddexp_range(first, second)));
    return whole(lead).fraction.low > 0 ? sum(b, softplus(negative(lead))) : sum(a, softplus(lead));
}

static pc_anchored half(pc_anchored x) { return product(exactly(0.5), x); }

static pc_anchored square(pc_anchored x)
{
    pc_anchored result = product(x, x);
    if (result.anchor == 0)
        result.offset.fraction.low = pc_greater(result.offset.fraction.low, 0);
    return result;
}

static pc_anchored roughly(pc_anchored x) { return unanchored(pc_wide_outward(whole(x))); }

static pc_anchored apply(pc_operation function, double k, pc_anchored x)
{
    pc_wide t = whole(x);
    pc_interval on = pc_wide_outer(t);
    switch (function) {
    case PC_OP_EXP: return exponential(x);
    case PC_OP_LOG: return logarithm(x);
    case PC_OP_LOG1P: return logarithm(one_plus(x));
    case PC_OP_SQUARE: return square(x);
    case PC_OP_RECIPROCAL: return reciprocal(x);
    case PC_OP_EXPIT: return reciprocal(one_plus(exponential(negative(x))));
    case PC_OP_SOFTPLUS: return softplus(x);
    case PC_OP_SINH: return half(sum(exponential(x), negative(exponential(negative(x)))));
    case PC_OP_ABS:
        if (t.fraction.low >= 0 || t.fraction.high <= 0)
            return t.fraction.low >= 0 ? x : negative(x);
        return unanchored((pc_wide){{0, pc_magnitude(t.fraction)}, t.exponent});
    case PC_OP_EXCESS:
        if (pc_magnitude(on) < TINY)
            return roughly(half(square(x)));
        if (on.low > LARGE || on.high < -1 / TINY)
            return roughly(on.low > 0 ? exponential(x) : negative(x));
        break;
    case PC_OP_STIRLING:
        if (on.low > 1 / TINY || on.high < -1 / TINY)
            return roughly(on.low > 0 ? half(x) : x);
        break;
    case PC_OP_SUPPORT:
        if (t.fraction.low >= 0 || t.fraction.high < 0)
            return exactly(t.fraction.low >= 0 ? 0 : -INFINITY);
        return unanchored(pc_wide_of((pc_interval){-INFINITY, 0}));
    default: /* max(x, k) */
        if (on.low >= k || on.high <= k)
            return on.low >= k ? x : exactly(k);
    }
    return unanchored(in_doubles(function, k, t));
}

/* The digits that all of a sum's weights share, as in c - 2c expit(k), or else 1. */
static double common_digits(const pc_tape *tape, int node)
{
    int exponent;
    double digits = fabs(frexp(tape->constant[node], &exponent));
    for (int k = tape->start[node]; k < tape->start[node + 1]; k++) {
        double own = fabs(frexp(tape->weight[k], &exponent));
        if (digits != 0 && digits != own)
            return 1;
        digits = own;
    }
    return digits > 0.5 && digits < 1 ? 2 * digits : 1;
}

static pc_anchored linear(const pc_tape *tape, int node, const pc_anchored *nodes)
{
    double unit = common_digits(tape, node);
    pc_anchored total = constant(tape->constant[node] / unit);
    for (int k = tape->start[node]; k < tape->start[node + 1]; k++)
        total = partial_sum(total, product(constant(tape->weight[k] / unit), nodes[tape->operand[k]]));
    total = anchored(total.anchor, total.offset);
    return unit == 1 ? total : product(constant(unit), total);
}

static pc_anchored chosen(pc_anchored condition, pc_anchored if_nonnegative, pc_anchored otherwise)
{
    pc_interval sign = whole(condition).fraction;
    if (sign.low >= 0 || sign.high < 0)
        return sign.low >= 0 ? if_nonnegative : otherwise;
    pc_interval either = pc_hull(pc_wide_outer(whole(if_nonnegative)), pc_wide_outer(whole(otherwise)));
    return unanchored(pc_wide_of(either));
}

static int domain_flags(pc_operation function, pc_anchored x)
{
    double least = pc_function_domain(function);
    return least == -INFINITY ? 0 : pc_domain_flags(whole(sum(x, exactly(-least))).fraction, 0);
}

int pc_tape_anchor(const pc_tape *tape, const pc_estimate *estimates, pc_anchored *nodes)
{
    int flags = 0;
    for (int node = 0; node < tape->size; node++) {
        const int32_t *operand = tape->operand + tape->start[node];
        pc_operation operation = (pc_operation)tape->operation[node];
        if (estimates[node].error == 0 || operation == PC_OP_INPUT || operation == PC_OP_EDGE) {
            nodes[node] = exactly(estimates[node].value);
        } else if (operation == PC_OP_LINEAR) {
            nodes[node] = linear(tape, node, nodes);
        } else if (operation == PC_OP_MULTIPLY) {
            nodes[node] = product(nodes[operand[0]], nodes[operand[1]]);
        } else if (operation == PC_OP_LOGADDEXP) {
            nodes[node] = logaddexp(nodes[operand[0]], nodes[operand[1]]);
        } else if (operation == PC_OP_CAPPED) {
            nodes[node] = nodes[operand[0]];
        } else if (operation == PC_OP_CHOOSE) {
            nodes[node] = chosen(nodes[operand[0]], nodes[operand[1]], nodes[operand[2]]);
        } else {
            flags |= domain_flags(operation, nodes[operand[0]]);
            nodes[node] = apply(operation, tape->constant[node], nodes[operand[0]]);
        }
    }
    return flags;
}
