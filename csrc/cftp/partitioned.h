/* The multigamma and rejection couplers (Green and Murdoch 1999, section 2).
 *
 * The set is the whole space, or a finite list of points. The space is cut into cells, perhaps just
 * one, and a step can send all the states of a cell to finitely many points. */
#ifndef PC_CFTP_PARTITIONED_H
#define PC_CFTP_PARTITIONED_H

#include <stdbool.h>

#include "cftp/function.h"
#include "cftp/points.h"

/* States are doubles, a cell is an int64_t, and each probability is written to a double. */
typedef struct {
    size_t dimension;
    int64_t cell_count;
    pc_function cell_of; /* (x, cell); if absent, there is one cell */

    /* Optional: a half step that comes first, with variables that all states share. */
    pc_function draw_shared; /* (shared, bitgen) */
    pc_function half_step;   /* (x, shared): in place */
    pc_function reach;       /* (shared, cells[2]): the first and last cell that it can enter */

    /* Multigamma: the kernel from any x in a cell is at least rho times that cell's common law. */
    double rho;          /* 0 for the rejection coupler */
    pc_function common;  /* (cell, y, bitgen) */
    pc_function kernel;  /* (x, y, bitgen): the residual itself if `overlap` is absent */
    pc_function overlap; /* (cell, x, y, probability): rho common(y) / kernel(y | x) */

    /* Rejection: the kernel is proportional to a cell's proposal density times `accept`. */
    pc_function propose; /* (cell, y, bitgen) */
    pc_function accept;  /* (cell, x, y, probability) */
    pc_function squeeze; /* (cell, y, probability): at most `accept`, throughout the cell */

    double *shared, *y;    /* workspace */
    const char *complaint; /* why the last call ended in PC_BOUND_VIOLATED or PC_LIMIT_REACHED */
    bool whole;
    pc_points points, images;
    struct pc_member *members;
    size_t member_capacity;
} pc_partitioned;

pc_coupler pc_partitioned_coupler(pc_partitioned *chain);
void pc_partitioned_free(pc_partitioned *chain);

#endif
