/* We bound from below G(t) = g(t) - tau t/3, where g(t) = 2 B(t)/t^2 = E K''(eta + S t) and S has
 * density 2(1 - s) on [0, 1]. Each side of 0 is cut into pieces, and each piece gets a bound that
 * holds on all of it. So stopping early costs tightness, never truth.
 *
 * For a row of a choice set, share log1p(B / share) takes the place of B in g. */
#include "levelset/row_bound.h"

#include <math.h>

#define SHORT 0.3    /* a side this short needs only the Taylor series */
#define SHORTEST 0.1 /* nearer to 0 than this, B(t)/t^2 would cancel */
#define MOST_DEPTH 14
#define LARGEST_POWER 600

typedef struct {
    pc_curve curve;
    double share; /* 0 for a plain row */
    double eta, tau, slack;
    pc_jet jet;
    double least_seen, seen_at; /* the least G at any point so far, which no bound can beat */
} row;

typedef struct {
    double t, g, G; /* g and G are rounded down */
    double B;       /* only for a row of a set */
} point;

static double lesser(double a, double b) { return a < b ? a : b; }
static double greater(double a, double b) { return a > b ? a : b; }

static double steepness_to(const row *r, double t)
{
    return pc_curve_steepness(r->curve, r->eta + lesser(t, 0), r->eta + greater(t, 0));
}

static void note(row *r, double t, double G)
{
    if (G < r->least_seen)
        r->least_seen = G, r->seen_at = t;
}

/* Good to 1e-10 of its size. Below the cap, B and g do not cancel or overflow. */
static point set_point_at(row *r, double t)
{
    double p = r->jet.d[0], plain = p * (1 + t * (1.0 / 3 + t * (1.0 / 12 + t / 60))), B = plain * t * t / 2;
    if (fabs(t) > 0.01) {
        B = t < 1 ? p * (expm1(t) - t) : exp(lesser(r->eta + t, LARGEST_POWER)) - p * (1 + t);
        plain = 2 * B / (t * t);
    }
    double ratio = B / r->share, g = ratio > 1e-15 ? plain * (log1p(ratio) / ratio) : plain;
    note(r, t, g - r->tau * t / 3);
    return (point){t, g, g - r->tau * t / 3, B};
}

static point point_at(row *r, double t)
{
    if (r->share)
        return set_point_at(r, t);
    /* The cap keeps g finite. Each K, with its argument's rounding, is good to 1e-15 (1 + x^2). */
    double x = r->eta + t, value = lesser(pc_curve_value(r->curve, x), 1e280);
    double tangent = r->jet.d[0] + r->jet.d[1] * t, size = value + r->jet.d[0] + fabs(r->jet.d[1] * t);
    double error = 1e-14 * lesser(1 + x * x + r->eta * r->eta, 1e4) * size;
    double g = 2 * greater(value - tangent - error, 0) / (t * t);
    point result = {t, g, g - r->tau * t / 3, 0};
    note(r, t, result.G);
    return result;
}

/* The logarithm is above its chord, a + slope B with a >= 0. That makes G at least
 * 2a/t^2 + slope 2B/t^2 - tau t/3, which meets it at each end but 0, and whose curvature is known. */
static double set_piece_bound(const row *r, point near, point far)
{
    double squeeze = near.t == 0 ? 0 : near.t / far.t, length = far.t - near.t;
    double by_growth = near.g * squeeze * squeeze - greater(r->tau * near.t, r->tau * far.t) / 3;
    if (r->eta + far.t > LARGEST_POWER)
        return by_growth;
    double room = r->share + near.B, rise = (far.B - near.B) / room;
    double slope = r->share / room * (rise > 1e-15 ? log1p(rise) / rise : 1);
    double curvature = slope * steepness_to(r, far.t) / 6, at_near = slope * near.g;
    if (near.t != 0) {
        double square = near.t * near.t, twice_a = near.g * square - 2 * slope * near.B;
        curvature += 6 * greater(twice_a, 0) / (square * square), at_near = near.G;
    }
    return greater(by_growth, lesser(at_near, far.G) - length * length * curvature / 8);
}

/* `near` is the end nearer to 0. */
static double piece_bound(const row *r, point near, point far)
{
    if (r->share)
        return set_piece_bound(r, near, far);
    /* G'' = E S^2 K''''(eta + S t) <= steepness/6, so G sags below its chord by at most this. */
    double length = far.t - near.t, sag = length * length * steepness_to(r, far.t) / 48;
    double by_curvature = lesser(near.G, far.G) - sag;
    /* B is convex, so B(t)/|t| grows with |t|. */
    double by_convexity = near.g * near.t / far.t - greater(r->tau * near.t, r->tau * far.t) / 3;
    return greater(by_curvature, by_convexity);
}

static double refine(row *r, point near, point far, int depth)
{
    double bound = piece_bound(r, near, far), length = fabs(far.t - near.t);
    double good_enough = r->least_seen - 0.002 * fabs(r->least_seen) - r->slack;
    if (bound >= good_enough || depth == MOST_DEPTH || length < 2 * SHORTEST)
        return bound;
    /* A piece that spans many scales is cut at their middle. */
    double geometric = copysign(sqrt(greater(fabs(near.t), 1) * fabs(far.t)), far.t);
    point middle = point_at(r, length > 8 * (1 + fabs(near.t)) ? geometric : (near.t + far.t) / 2);
    double outer = refine(r, middle, far, depth + 1);
    return greater(bound, lesser(outer, refine(r, near, middle, depth + 1)));
}

/* G(t) = K'' + (K''' - tau) t/3 + K'''' t^2/12, to within steepness |t|^3/60. */
static double series_bound(row *r, double t)
{
    const double *d = r->jet.d;
    double at_end = d[2] + (d[3] - r->tau) * t / 3 + d[4] * t * t / 12;
    double sag = greater(d[4], 0) * t * t / 48, rest = steepness_to(r, t) * fabs(t * t * t) / 60;
    note(r, t, at_end);
    return lesser(d[2], at_end) - sag - rest;
}

static pc_row_bound bound_row(pc_curve curve, double share, double eta, double tau, double low,
                              double high, double slack)
{
    pc_jet jet = pc_curve_jet(curve, eta);
    row r = {curve, share, eta, tau, slack, jet, jet.d[2], 0};
    point origin = {0, jet.d[2], jet.d[2], 0}, end[2] = {{low, 0, 0, 0}, {high, 0, 0, 0}};
    int by_pieces[2];
    for (int side = 0; side < 2; side++)
        if ((by_pieces[side] = share || fabs(end[side].t) > SHORT))
            end[side] = point_at(&r, end[side].t);
    double bound = INFINITY;
    for (int side = 0; side < 2; side++)
        bound = lesser(bound, by_pieces[side] ? refine(&r, origin, end[side], 0) : series_bound(&r, end[side].t));
    /* The derivatives are good to 1e-10 of their size. */
    bound -= 1e-9 * (fabs(bound) + jet.d[2] + fabs(tau) * (high - low));
    return (pc_row_bound){tau == 0 ? greater(bound, 0) : bound, r.seen_at};
}

pc_row_bound pc_bound_row(pc_curve curve, double eta, double tau, double low, double high,
                          double slack)
{
    return bound_row(curve, 0, eta, tau, low, high, slack);
}

pc_row_bound pc_bound_set_row(double share, double eta, double tau, double low, double high,
                              double slack)
{
    return bound_row(PC_EXP, share, eta, tau, low, high, slack);
}
