"""Couplers of random-walk Metropolis: on a model's cubes, and dominated on the line."""

import numpy as np

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.math cimport isnan
from libc.stdint cimport uint64_t

from perfectc._core.cells cimport (
    Cube, Tape, TapeEvaluator, pc_cube, pc_cube_point, pc_evaluate_outputs, pc_evaluator, pc_interval
)
from perfectc._core.cftp cimport Coupler, pc_coupler, pc_function
from perfectc._core.common cimport PC_BOUND_VIOLATED, PC_OK, pc_status

from perfectc._errors import BoundViolationError


cdef extern from "bisection/cubes.h" nogil:
    ctypedef enum pc_coupling:
        PC_BISECTION
        PC_MULTISHIFT

    ctypedef struct pc_target:
        int dimension, side
        double first, width

    ctypedef struct pc_images:
        uint64_t evaluations

    ctypedef struct pc_path_set:
        pc_images images
        uint64_t visits

    ctypedef struct pc_cube_walk:
        const pc_cube *cube
        pc_target target
        pc_path_set set
        pc_status failure

    ctypedef struct pc_cube_walks:
        pc_cube_walk *walks
        int count
        double *state

    pc_status pc_cube_walk_open(
        pc_cube_walk *walk, const pc_cube *cube, pc_evaluator *evaluator, pc_coupling coupling,
        double sd, int side, const pc_interval *bounds,
    )
    void pc_cube_walk_close(pc_cube_walk *walk)
    pc_coupler pc_cube_coupler(pc_cube_walks *walks)


cdef extern from "bisection/dominated.h" nogil:
    ctypedef struct pc_tailed_density:
        pc_function log_density
        pc_interval centre
        double rate, log_peak

    ctypedef struct pc_probe:
        double x, log_density

    ctypedef struct pc_dominated:
        pc_tailed_density density
        pc_target target
        pc_probe inner, outer, last
        int has_bad_tail

    pc_status pc_dominated_open(
        pc_dominated *chain, pc_tailed_density density, pc_coupling coupling, double step,
        int fewest_cells,
    )
    void pc_dominated_close(pc_dominated *chain)
    pc_status pc_dominated_evaluate(pc_dominated *chain, double x, double *value)
    pc_coupler pc_dominated_coupler(pc_dominated *chain)


COUPLINGS = {"bisection": PC_BISECTION, "multishift": PC_MULTISHIFT}


cdef class CubeCoupler(Coupler):
    """See bisection/cubes.h. Each walk is a tuple of cube, side, bounds and sd."""

    cdef pc_cube_walks c
    cdef object walks, evaluators, state

    def __init__(self, walks, str coupling):
        cdef Cube cube
        cdef const double[:, ::1] bounds
        self.walks = tuple(walks)
        self.evaluators = [TapeEvaluator(walk[0].tape) for walk in walks]
        self.c.walks = <pc_cube_walk *> PyMem_Calloc(len(walks), sizeof(pc_cube_walk))
        if self.c.walks == NULL:
            raise MemoryError
        self.c.count = len(walks)
        for k, (cube, side, bounds, sd) in enumerate(walks):
            assert bounds.shape[0] == side ** len(cube.centre) + 1 and bounds.shape[1] == 2
            self.check(pc_cube_walk_open(
                &self.c.walks[k], &cube.c, &(<TapeEvaluator> self.evaluators[k]).c,
                COUPLINGS[coupling], sd, side, <const pc_interval *> &bounds[0, 0],
            ))
        self.coupler = pc_cube_coupler(&self.c)
        cdef double[::1] state = np.empty(self.coupler.state_size // sizeof(double))
        self.state, self.c.state = state, &state[0]

    def __dealloc__(self):
        for k in range(self.c.count):
            pc_cube_walk_close(&self.c.walks[k])
        PyMem_Free(self.c.walks)

    cdef int explain(self, pc_status status) except -1:
        for k in range(self.c.count):
            (<TapeEvaluator> self.evaluators[k]).check(self.c.walks[k].failure)
        return 0

    def work(self):
        """Return how many moves the first walk has considered, and how many it has evaluated."""
        return self.c.walks[0].set.visits, self.c.walks[0].set.images.evaluations


cdef class CubeOutputs:
    """The engine's `finish`: from the cubes' coordinates to the model's variables."""

    cdef readonly size_t pointer, data
    cdef object kept
    cdef TapeEvaluator evaluator
    cdef size_t[::1] cubes
    cdef double[::1] point

    def __init__(self, cubes, Tape outputs):
        self.kept, self.evaluator = tuple(cubes), TapeEvaluator(outputs)
        self.cubes = np.array([<size_t> &(<Cube?> cube).c for cube in cubes], np.uintp)
        self.point = np.empty(outputs.c.dimension)
        self.pointer, self.data = <size_t> write_outputs, <size_t> <void *> self

    @property
    def error(self):
        return self.evaluator.error

    cdef pc_status write(self, const double *u, double *record) noexcept nogil:
        cdef const pc_cube *cube
        cdef Py_ssize_t k, axis = 0
        for k in range(self.cubes.shape[0]):
            cube = <const pc_cube *> self.cubes[k]
            pc_cube_point(cube, u + axis, &self.point[axis])
            axis += cube.tape.dimension
        return pc_evaluate_outputs(&self.evaluator.c, &self.point[0], record)


cdef int write_outputs(void *u, void *record, void *bitgen, void *outputs) noexcept nogil:
    return (<CubeOutputs> outputs).write(<const double *> u, <double *> record) != PC_OK


cdef class DominatedCoupler(Coupler):
    """See bisection/dominated.h."""

    cdef pc_dominated c

    def __init__(
        self, log_density, centre, double rate, double log_peak, str coupling, double step,
        int fewest_cells,
    ):
        cdef pc_tailed_density density = pc_tailed_density(
            self.adopt(log_density), pc_interval(centre[0], centre[1]), rate, log_peak
        )
        self.check(pc_dominated_open(&self.c, density, COUPLINGS[coupling], step, fewest_cells))
        self.coupler = pc_dominated_coupler(&self.c)

    def __dealloc__(self):
        pc_dominated_close(&self.c)

    def log_density(self, double x):
        """Evaluate it, and check it against what was stated."""
        cdef double value
        self.check(pc_dominated_evaluate(&self.c, x, &value))
        return value

    cdef int explain(self, pc_status status) except -1:
        cdef pc_probe last = self.c.last, inner = self.c.inner, outer = self.c.outer
        if isnan(last.log_density):
            raise BoundViolationError(
                f"log_density is NaN at {last.x:.9g}; return -inf where the density is 0"
            )
        if last.log_density > self.c.density.log_peak:
            raise BoundViolationError(
                f"log_density is {last.log_density:.9g} at {last.x:.9g}, which is above log_peak"
            )
        if self.c.has_bad_tail:
            raise BoundViolationError(
                f"the tail condition does not hold: log_density is {inner.log_density:.9g} at"
                f" {inner.x:.9g} and {outer.log_density:.9g} at {outer.x:.9g}, so it does not fall"
                f" at the rate {self.c.density.rate:g}. Widen centre or lower rate. A tail heavier"
                " than exponential needs a change of variable, such as sinh."
            )
        if status == PC_BOUND_VIOLATED:
            raise BoundViolationError(f"the tail condition does not hold near {last.x:.9g}")
        return 0
