# The ready-made split chains, as capsules for ``scipy.LowLevelCallable``.

from cpython.pycapsule cimport PyCapsule_New
from libc.stdint cimport uint64_t

from perfectc._core.random cimport as_key, pc_key, pc_stream, pc_stream_at
from perfectc._core.regeneration cimport (
    pc_chance_function, pc_ending_function, pc_start_function, pc_step_function,
)


cdef extern from "models/exponential_metropolis.h" nogil:
    int pc_metropolis_start(void *, double *, void *)
    int pc_metropolis_step(void *, const double *, double *, void *)
    double pc_metropolis_regeneration(const double *, const double *, void *)


cdef extern from "models/normal_mean_variance.h" nogil:
    int pc_normal_model_start(void *, double *, void *)
    int pc_normal_model_step(void *, const double *, double *, void *)
    double pc_normal_model_regeneration(const double *, const double *, void *)
    int pc_normal_model_weighted_start(void *, double *, void *)
    int pc_normal_model_weighted_step(void *, const double *, double *, void *)
    double pc_normal_model_output(const double *, void *)
    double pc_normal_model_move(const double *, void *)


cdef extern from "models/one_way.h" nogil:
    int pc_one_way_start(void *, double *, void *)
    int pc_one_way_step(void *, const double *, double *, void *)
    double pc_one_way_regeneration(const double *, const double *, void *)
    int pc_one_way_weighted_start(void *, double *, void *)
    int pc_one_way_weighted_step(void *, const double *, double *, void *)
    double pc_one_way_restart(const double *, const double *, void *)
    double pc_one_way_output(const double *, void *)
    double pc_one_way_move(const double *, void *)
    double pc_one_way_effects(pc_stream *, const double *, size_t, double, double, double, double *)


cdef extern from "models/one_way_walk.h" nogil:
    int pc_one_way_walk_start(void *, double *, void *)
    int pc_one_way_walk_step(void *, const double *, double *, void *)
    double pc_one_way_walk_ending(const double *, const double *, void *)
    int pc_one_way_walk_weighted_step(void *, const double *, double *, void *)
    double pc_one_way_walk_output(const double *, void *)
    double pc_one_way_walk_move(const double *, void *)


cdef tuple chain(pc_start_function start, pc_step_function step, pc_ending_function ending):
    return (
        PyCapsule_New(<void *> start, "int (void *, double *, void *)", NULL),
        PyCapsule_New(<void *> step, "int (void *, double *, double *, void *)", NULL),
        PyCapsule_New(<void *> ending, "double (double *, double *, void *)", NULL),
    )


cdef tuple chances(pc_chance_function output, pc_chance_function move):
    return (
        PyCapsule_New(<void *> output, "double (double *, void *)", NULL),
        PyCapsule_New(<void *> move, "double (double *, void *)", NULL),
    )


# Each has start, step and the probability of ending; a weighted chain also has its chances.
CHAINS = {
    "metropolis": chain(pc_metropolis_start, pc_metropolis_step, pc_metropolis_regeneration),
    "normal": chain(pc_normal_model_start, pc_normal_model_step, pc_normal_model_regeneration),
    "one_way": chain(pc_one_way_start, pc_one_way_step, pc_one_way_regeneration),
    "one_way_walk": chain(pc_one_way_walk_start, pc_one_way_walk_step, pc_one_way_walk_ending),
    "weighted_normal": chain(
        pc_normal_model_weighted_start, pc_normal_model_weighted_step, pc_normal_model_regeneration
    ) + chances(pc_normal_model_output, pc_normal_model_move),
    "weighted_one_way": chain(
        pc_one_way_weighted_start, pc_one_way_weighted_step, pc_one_way_restart
    ) + chances(pc_one_way_output, pc_one_way_move),
    "weighted_one_way_walk": chain(
        pc_one_way_walk_start, pc_one_way_walk_weighted_step, pc_one_way_walk_ending
    ) + chances(pc_one_way_walk_output, pc_one_way_walk_move),
}


def one_way_effects(
    key, uint64_t start, const double[::1] means, double size, const double[::1] between,
    const double[::1] within, double[::1] mu, double[:, ::1] effects,
):
    """Complete the draws whose variances are given, each from a second stream at its position."""
    cdef pc_key words = as_key(key)
    cdef pc_stream stream
    cdef Py_ssize_t i
    with nogil:
        for i in range(between.shape[0]):
            stream = pc_stream_at(words, start + i, 0, 1)
            mu[i] = pc_one_way_effects(
                &stream, &means[0], means.shape[0], size, between[i], within[i], &effects[i, 0]
            )
