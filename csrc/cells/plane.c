#include "cells/plane.h"

#define SWEEPS 4
#define LEAST_SLOPE 1e-4 /* a gentler one would cost a draw more than 13 bits of precision */

typedef double matrix[PC_MAX_DIMENSION][PC_MAX_DIMENSION];

/* The symmetric A for which the quadratic terms are u'Au. */
static void unpack(int d, const pc_taylor *form, matrix a)
{
    const double *quadratic = form->term + d;
    for (int i = 0; i < d; i++) {
        for (int j = 0; j < i; j++)
            a[i][j] = a[j][i] = *quadratic++ / 2;
        a[i][i] = *quadratic++;
    }
}

/* Cholesky's factorisation of diag(lift) - A. If it runs to the end, that matrix is within
 * (d + 1) roundoffs times its trace of a positive definite one. */
static int is_concave(int d, matrix a, const double *lift, double share)
{
    matrix root;
    for (int i = 0; i < d; i++) {
        for (int j = 0; j <= i; j++) {
            double entry = (i == j ? share * lift[i] + DBL_MIN : 0) - a[i][j];
            for (int k = 0; k < j; k++)
                entry -= root[i][k] * root[j][k];
            if (i == j && !(entry > 0))
                return 0;
            root[i][j] = i == j ? sqrt(entry) : entry / root[j][j];
        }
    }
    return 1;
}

/* On the cube, u'Au <= u'Au + sum of lift_i (1 - u_i^2). Make that concave, and return the sum of
 * the lifts. Diagonal dominance always suffices, and a share of it often does. */
static double make_concave(int d, matrix a)
{
    double lift[PC_MAX_DIMENSION], share = 0, total = 0;
    for (int i = 0; i < d; i++) {
        lift[i] = a[i][i];
        for (int j = 0; j < d; j++)
            lift[i] += j == i ? 0 : fabs(a[i][j]);
        lift[i] = pc_greater(lift[i], 0);
    }
    while (share < 1 && !is_concave(d, a, lift, share))
        share = share == 0 ? 1 / 64.0 : 4 * share;
    for (int i = 0; i < d; i++) {
        a[i][i] -= share * lift[i];
        total += share * lift[i];
    }
    return total;
}

static double row_times(int d, const double *row, const double *u)
{
    double sum = 0;
    for (int j = 0; j < d; j++)
        sum += row[j] * u[j];
    return sum;
}

/* The best tangent touches at the mean of its own law. That mean is near s / (2 + |s|) for slope s,
 * so solve b + 2 a u = 2 u / (1 - |u|), for a <= 0. */
static double touching_point(double a, double b)
{
    double middle = fabs(b) - 2 * a + 2;
    double u = 2 * b / (middle + sqrt(pc_greater(middle * middle + 8 * a * fabs(b), 0)));
    return pc_clamp(u, (pc_interval){-1, 1});
}

pc_plane pc_plane_above(int d, const pc_taylor *form)
{
    matrix a;
    unpack(d, form, a);
    double lift = make_concave(d, a), touch[PC_MAX_DIMENSION] = {0};
    for (int sweep = 0; sweep < SWEEPS; sweep++) {
        for (int i = 0; i < d; i++) {
            touch[i] = 0;
            touch[i] = touching_point(a[i][i], form->term[i] + 2 * row_times(d, a[i], touch));
        }
    }

    /* By concavity, u'Au <= 2 t'Au - t'At for any t. */
    pc_plane plane = {.top = form->centre + lift};
    for (int i = 0; i < d; i++) {
        double pull = row_times(d, a[i], touch), slope = form->term[i] + 2 * pull;
        plane.top += fabs(slope) - touch[i] * pull;
        plane.slope[i] = fabs(slope) < LEAST_SLOPE ? 0 : slope;
    }
    double size = fabs(form->centre) + form->tilt + 4 * d * (pc_width(form->bend) + lift);
    plane.top = pc_round_up(plane.top + PC_ROUNDING * size + form->rest.high);
    return plane.top < INFINITY ? plane : (pc_plane){.top = INFINITY};
}

double pc_plane_log_mean(int d, const pc_plane *plane)
{
    double log_mean = plane->top;
    for (int i = 0; i < d; i++) {
        double fall = 2 * fabs(plane->slope[i]);
        log_mean += fall > 0 ? log(-expm1(-fall) / fall) : 0;
    }
    return log_mean;
}

double pc_plane_mean_gap(int d, const pc_plane *plane, const pc_taylor *form)
{
    const double *quadratic = form->term + d;
    double mean[PC_MAX_DIMENSION], gap = plane->top - form->centre - form->rest.low;
    for (int i = 0; i < d; i++) {
        /* Under exp(s u), the mean is coth(s) - 1 / s, and that of u^2 is 1 - 2 mean / s. */
        double s = plane->slope[i];
        double ratio = fabs(s) < 0.01 ? 1 / 3.0 - s * s / 45 : (1 / tanh(s) - 1 / s) / s;
        mean[i] = s * ratio;
        gap += (s - form->term[i]) * mean[i] - fabs(s);
        for (int j = 0; j < i; j++)
            gap -= *quadratic++ * mean[i] * mean[j];
        gap -= *quadratic++ * (1 - 2 * ratio);
    }
    /* The two moments are good to 1e-10. */
    return gap + 1e-9 * (form->tilt + pc_width(form->bend)) +
           PC_ROUNDING * (fabs(plane->top) + fabs(form->centre));
}
