"""The couplers. `functions` maps the name of each C member to a bound function."""

from libc.stdint cimport int64_t, uint64_t

from perfectc._core.cftp cimport Coupler, pc_coupler, pc_function, pc_past
from perfectc._core.arrays cimport lend, workspace
from perfectc._core.common cimport PC_BOUND_VIOLATED, PC_LIMIT_REACHED, StopFlag, pc_status
from perfectc._core.random cimport as_key

from perfectc._errors import BoundViolationError, TooExpensiveError


cdef extern from "cftp/finite.h" nogil:
    int PC_FINITE_BLOCK

    ctypedef struct pc_transitions:
        const int64_t *row_start
        const int64_t *column
        const double *cumulative

    ctypedef struct pc_finite:
        int64_t n, anchor
        bint monotone
        pc_transitions forward, reversed
        int64_t *live
        uint64_t *seen
        double *uniforms
        uint64_t *drawn

    pc_coupler pc_finite_coupler(pc_finite *chain)


cdef extern from "cftp/popping.h" nogil:
    ctypedef struct pc_popping:
        pc_transitions rows
        int64_t count
        const int64_t *recurrent
        int64_t *next

    pc_coupler pc_popping_coupler(pc_popping *chain)


cdef extern from "cftp/monotone.h" nogil:
    ctypedef struct pc_rule:
        pc_function update, draw, reverse, impute
        size_t noise_size
        double *noise
        const void *anchor
        const char *complaint

    ctypedef enum pc_element:
        PC_INT8
        PC_INT32
        PC_INT64
        PC_FLOAT64

    ctypedef struct pc_monotone:
        pc_rule rule
        size_t state_size
        const void *bottom
        const void *top
        pc_function order
        pc_element element
        void *lower
        void *upper
        void *spare

    pc_coupler pc_monotone_coupler(pc_monotone *chain)
    pc_status pc_monotone_audit(pc_monotone *chain, const pc_past *past, uint64_t steps)


cdef extern from "cftp/bounding.h" nogil:
    ctypedef struct pc_bounding:
        pc_rule rule
        size_t state_size, set_size
        const void *everything
        pc_function single
        void *set
        void *state

    pc_coupler pc_bounding_coupler(pc_bounding *chain)


cdef extern from "cftp/partitioned.h" nogil:
    ctypedef struct pc_partitioned:
        size_t dimension
        int64_t cell_count
        double rho
        pc_function cell_of, draw_shared, half_step, reach
        pc_function common, kernel, overlap, propose, accept, squeeze
        double *shared
        double *y
        const char *complaint

    pc_coupler pc_partitioned_coupler(pc_partitioned *chain)
    void pc_partitioned_free(pc_partitioned *chain)


cdef extern from "cftp/slice.h" nogil:
    ctypedef struct pc_slice:
        size_t dimension
        pc_function log_density, level_set
        const double *mode
        double *rung
        const char *complaint

    pc_coupler pc_slice_coupler(pc_slice *chain)


ELEMENTS = {
    "bool": PC_INT8, "int8": PC_INT8, "int32": PC_INT32, "int64": PC_INT64, "float64": PC_FLOAT64
}


cdef class _Owner(Coupler):
    """Keeps the arrays that its C struct points at, and raises that struct's complaint."""

    cdef list kept
    cdef const char **complaint

    def __cinit__(self):
        self.kept = []

    cdef int explain(self, pc_status status) except -1:
        if self.complaint != NULL and self.complaint[0] != NULL:
            kind = TooExpensiveError if status == PC_LIMIT_REACHED else BoundViolationError
            raise kind(self.complaint[0].decode())
        if status == PC_BOUND_VIOLATED:
            raise BoundViolationError(
                "the paths met at a state other than Fill's anchor: impute does not agree with"
                " update, or a set does not hold every path"
            )
        return 0

    cdef int set_rule(self, pc_rule *rule, functions, noise_size, anchor) except -1:
        rule.update = self.adopt(functions["update"])
        rule.reverse = self.adopt(functions.get("reverse"))
        rule.impute = self.adopt(functions.get("impute"))
        rule.draw = self.adopt(functions.get("noise"))
        rule.noise_size = noise_size
        rule.noise = <double *> workspace(self.kept, 8 * noise_size)
        rule.anchor = lend(self.kept, anchor, None)
        self.complaint = &rule.complaint
        return 0

    cdef int set_rows(self, pc_transitions *target, rows) except -1:
        target.row_start = <int64_t *> lend(self.kept, rows.row_start, "int64")
        target.column = <int64_t *> lend(self.kept, rows.column, "int64")
        target.cumulative = <double *> lend(self.kept, rows.cumulative, "float64")
        return 0


cdef class FiniteCoupler(_Owner):
    cdef pc_finite chain

    def __init__(self, forward, bint monotone, reversed=None, anchor=0):
        n = len(forward.row_start) - 1
        self.chain.n, self.chain.monotone, self.chain.anchor = n, monotone, anchor
        self.set_rows(&self.chain.forward, forward)
        if reversed is not None:
            self.set_rows(&self.chain.reversed, reversed)
        size = 0 if monotone else 8 * (n + PC_FINITE_BLOCK)
        self.chain.live = <int64_t *> workspace(self.kept, size)
        self.chain.seen = <uint64_t *> workspace(self.kept, size)
        self.chain.uniforms = <double *> workspace(self.kept, size)
        self.chain.drawn = <uint64_t *> workspace(self.kept, size // PC_FINITE_BLOCK)
        self.coupler = pc_finite_coupler(&self.chain)


cdef class PoppingCoupler(_Owner):
    cdef pc_popping chain

    def __init__(self, rows, recurrent):
        self.set_rows(&self.chain.rows, rows)
        self.chain.count = len(recurrent)
        self.chain.recurrent = <int64_t *> lend(self.kept, recurrent, "int64")
        self.chain.next = <int64_t *> workspace(self.kept, 8 * len(rows.row_start))
        self.coupler = pc_popping_coupler(&self.chain)


cdef class MonotoneCoupler(_Owner):
    cdef pc_monotone chain

    def __init__(self, functions, noise_size, anchor, bottom, top):
        self.set_rule(&self.chain.rule, functions, noise_size, anchor)
        self.chain.state_size = bottom.nbytes
        self.chain.bottom = lend(self.kept, bottom, None)
        self.chain.top = lend(self.kept, top, bottom.dtype)
        self.chain.order = self.adopt(functions.get("order"))
        self.chain.element = ELEMENTS[bottom.dtype.name]
        self.chain.lower = workspace(self.kept, bottom.nbytes)
        self.chain.upper = workspace(self.kept, bottom.nbytes)
        self.chain.spare = workspace(self.kept, bottom.nbytes)
        self.coupler = pc_monotone_coupler(&self.chain)

    def audit(self, key, uint64_t steps, StopFlag stop):
        cdef pc_past past
        cdef pc_status status
        past.key, past.draw, past.stop = as_key(key), 0, &stop.flag
        with nogil:
            status = pc_monotone_audit(&self.chain, &past, steps)
        self.check(status)


cdef class BoundingCoupler(_Owner):
    cdef pc_bounding chain
    cdef readonly object set

    def __init__(self, functions, noise_size, anchor, everything):
        self.set_rule(&self.chain.rule, functions, noise_size, anchor)
        self.set = everything.copy()
        self.chain.state_size, self.chain.set_size = anchor.nbytes, everything.nbytes
        self.chain.everything = lend(self.kept, everything, None)
        self.chain.single = self.adopt(functions["single"])
        self.chain.set = lend(self.kept, self.set, None)
        self.chain.state = workspace(self.kept, anchor.nbytes)
        self.coupler = pc_bounding_coupler(&self.chain)


cdef class PartitionedCoupler(_Owner):
    cdef pc_partitioned chain

    def __init__(self, functions, dimension, cell_count, shared_count, rho):
        cdef pc_partitioned *chain = &self.chain
        chain.dimension, chain.cell_count, chain.rho = dimension, cell_count, rho
        chain.cell_of = self.adopt(functions.get("cell_of"))
        chain.draw_shared = self.adopt(functions.get("draw"))
        chain.half_step = self.adopt(functions.get("move"))
        chain.reach = self.adopt(functions.get("reach"))
        chain.common = self.adopt(functions.get("common"))
        chain.kernel = self.adopt(functions.get("kernel") or functions.get("residual"))
        chain.overlap = self.adopt(functions.get("overlap"))
        chain.propose = self.adopt(functions.get("propose"))
        chain.accept = self.adopt(functions.get("accept"))
        chain.squeeze = self.adopt(functions.get("squeeze"))
        chain.shared = <double *> workspace(self.kept, 8 * shared_count)
        chain.y = <double *> workspace(self.kept, 8 * dimension)
        self.complaint = &chain.complaint
        self.coupler = pc_partitioned_coupler(chain)

    def __dealloc__(self):
        pc_partitioned_free(&self.chain)


cdef class SliceCoupler(_Owner):
    cdef pc_slice chain

    def __init__(self, functions, mode):
        self.chain.dimension = mode.size
        self.chain.log_density = self.adopt(functions["log_density"])
        self.chain.level_set = self.adopt(functions["level_set"])
        self.chain.mode = <double *> lend(self.kept, mode, "float64")
        self.chain.rung = <double *> workspace(self.kept, 8 * mode.size)
        self.complaint = &self.chain.complaint
        self.coupler = pc_slice_coupler(&self.chain)
