/* The coupler of a model: a random walk on the unit cube of each independent block.
 *
 * Its state is the cubes' coordinates, end to end. */
#ifndef PC_BISECTION_CUBES_H
#define PC_BISECTION_CUBES_H

#include "bisection/coalescence.h"
#include "cells/cube.h"

typedef struct {
    const pc_cube *cube;
    pc_coupling coupling;
    double sd;
    pc_target target;
    pc_path_set set;
    pc_evaluator *evaluator; /* of the cube's tape */
    pc_status failure;       /* the evaluator's, which the coupler reports as PC_CALLBACK_FAILED */
} pc_cube_walk;

/* `side` is a power of two, and `bounds` is as in pc_target. The walk must not be moved afterwards.
 * Closing is safe if opening failed, or if the walk is all zeros. */
pc_status pc_cube_walk_open(pc_cube_walk *walk, const pc_cube *cube, pc_evaluator *evaluator,
                            pc_coupling coupling, double sd, int side, const pc_interval *bounds);
void pc_cube_walk_close(pc_cube_walk *walk);

typedef struct {
    pc_cube_walk *walks;
    int count;
    double *state; /* room for one */
} pc_cube_walks;

pc_coupler pc_cube_coupler(pc_cube_walks *walks);

#endif
