"""Tapes, their bounds on cells, and rejection sampling from those cells."""

import numpy as np

cimport cython

from perfectc._core.arrays cimport address
from perfectc._core.common cimport PC_OK, StopFlag, check_status
from perfectc._core.random cimport as_key, pc_key, pc_stream_at

MAX_DIMENSION = PC_MAX_DIMENSION
ENDLESS = int(PC_ENDLESS)
FLOOR_MARGIN = PC_FLOOR_MARGIN


cdef object as_array(object values, object dtype, tuple shape):
    return np.ascontiguousarray(values, dtype).reshape(shape)


def function_value(int operation, double x):
    return pc_function_value(<pc_operation> operation, 0, x)


def cell_dtype(int d):
    """The layout of a ``pc_cell``."""
    dtype = np.dtype([
        ("log_mass", "f8"), ("log_least_mass", "f8"), ("top", "f8"), ("range", "f8", 2),
        ("rest", "f8", 2), ("axis", "i2"), ("is_sheared", "?"), ("may_floor", "?"), ("depth", "i4"),
        ("box", "f8", (d, 2)), ("slopes", "f8", (d,)), ("terms", "f8", (pc_term_count(d),)),
    ])
    assert dtype.itemsize == pc_cell_bytes(d)
    return dtype


cdef double GUESSED_WIDTH = 1e-6  # relative; no search needs more


cdef bint is_tight(pc_interval x) noexcept:
    return x.low == x.high or (x.high - x.low) / (1 + abs(x.high)) <= GUESSED_WIDTH


cdef double guess_from(pc_interval x) noexcept:
    return x.low / 2 + x.high / 2 if is_tight(x) else x.low


cdef class Tape:
    """See cells/tape.h. ``last_resort(estimates, output)`` is that of cells/evaluator.h."""

    def __init__(self, levels, operation, constant, start, operand, weight, output, last_resort=None):
        self.last_resort = last_resort
        given = (levels, operation, constant, start, operand, weight, output)
        self.arrays = tuple(as_array(a, kind, (-1,)) for a, kind in zip(given, "didiidi"))
        self.c.dimension, self.c.size = len(levels), len(operation)
        self.c.output_count = len(output)
        self.c.levels = <double *> address(self.arrays[0])
        self.c.operation = <int32_t *> address(self.arrays[1])
        self.c.constant = <double *> address(self.arrays[2])
        self.c.start = <int32_t *> address(self.arrays[3])
        self.c.operand = <int32_t *> address(self.arrays[4])
        self.c.weight = <double *> address(self.arrays[5])
        self.c.output = <int32_t *> address(self.arrays[6])

    def __reduce__(self):
        return Tape, (*self.arrays, self.last_resort)

    @property
    def levels(self):
        return self.arrays[0]

    @property
    def size(self):
        return self.c.size

    @property
    def operand_count(self):
        return len(self.arrays[4])

    def log_density(self, points):
        """To guide a search. Where only the last resort could tell, it is a lower bound."""
        cdef const double[:, ::1] at = as_array(points, "d", (-1, self.c.dimension))
        cdef TapeEvaluator evaluator = TapeEvaluator(self)
        cdef double[::1] result = np.empty(len(at))
        cdef pc_interval found
        for i in range(len(at)):
            for effort in (PC_IN_DOUBLES, PC_ANCHORED):
                evaluator.check(pc_evaluate_density(&evaluator.c, &at[i, 0], effort, &found))
                if is_tight(found):
                    break
            result[i] = guess_from(found)
        return np.asarray(result)

    def outputs(self, points):
        """To guide a search: in plain doubles, which may be far off, or NaN."""
        cdef const double[:, ::1] at = as_array(points, "d", (-1, self.c.dimension))
        cdef TapeEvaluator evaluator = TapeEvaluator(self)
        cdef double[:, ::1] result = np.empty((len(at), self.c.output_count))
        cdef Py_ssize_t i, k
        for i in range(len(at)):
            pc_tape_evaluate(&self.c, &at[i, 0], evaluator.c.estimates)
            for k in range(self.c.output_count):
                result[i, k] = evaluator.c.estimates[self.c.output[k]].value
        return np.asarray(result)

    def box_at(self, point):
        """Return the smallest box that holds a point."""
        low = np.where(self.levels, np.floor(point), point)
        return np.column_stack([low, low + (self.levels > 0)])

    def enclose(self, box):
        """Return the range, the rest, the centre and the terms of the Taylor form on a box."""
        cdef Workspace work = Workspace(self)
        sides = as_array(box, "d", (self.c.dimension, 2))
        cdef const pc_taylor *form = pc_enclose(&work.c, NULL, <pc_interval *> address(sides))
        terms = np.array([form.term[k] for k in range(pc_term_count(self.c.dimension))])
        return (form.range.low, form.range.high), (form.rest.low, form.rest.high), form.centre, terms


cdef int call_last_resort(void *data, int output, double *value) noexcept with gil:
    evaluator = <TapeEvaluator> data
    try:
        estimates = np.asarray(<double[:evaluator.tape.c.size, :2]> <double *> evaluator.c.estimates)
        value[0] = evaluator.tape.last_resort(estimates.copy(), output)
    except BaseException as error:
        evaluator.error = error
        return 1
    return 0


cdef class TapeEvaluator:
    """See cells/evaluator.h."""

    def __init__(self, Tape tape):
        self.tape = tape
        check_status(pc_evaluator_open(&self.c, &tape.c), "the model")
        if tape.last_resort is not None:
            self.c.last_resort, self.c.data = call_last_resort, <void *> self

    def __dealloc__(self):
        pc_evaluator_close(&self.c)

    cdef int check(self, pc_status status) except -1:
        if self.error is not None:
            raise self.error
        return check_status(status, "the model")

    def log_density(self, point, int effort):
        """Return an enclosure."""
        cdef const double[::1] at = as_array(point, "d", (self.tape.c.dimension,))
        cdef pc_interval found
        self.check(pc_evaluate_density(&self.c, &at[0], <pc_effort> effort, &found))
        return found.low, found.high

    def outputs(self, point):
        cdef const double[::1] at = as_array(point, "d", (self.tape.c.dimension,))
        result = np.empty(self.tape.c.output_count)
        self.check(pc_evaluate_outputs(&self.c, &at[0], <double *> address(result)))
        return result

    def enclose_outputs(self, point):
        """Return a row of lower and upper bound for each output."""
        cdef const double[::1] at = as_array(point, "d", (self.tape.c.dimension,))
        result = np.empty((self.tape.c.output_count, 2))
        pc_enclose_outputs(&self.c, &at[0], <pc_interval *> address(result))
        return result


cdef class Workspace:
    """Scratch for bounding one tape, on one thread."""

    def __init__(self, Tape tape):
        assert tape.c.dimension <= PC_MAX_DIMENSION
        self.tape = tape
        check_status(pc_workspace_open(&self.c, &tape.c), "the cell bounds")

    def __dealloc__(self):
        pc_workspace_close(&self.c)


cdef class Cube:
    """See cells/cube.h."""

    def __init__(self, Tape tape, centre, scale):
        assert tape.c.dimension <= PC_MAX_DIMENSION
        self.tape, self.centre, self.scale = tape, centre, scale
        self.c.tape = &tape.c
        for i in range(tape.c.dimension):
            self.c.centre[i], self.c.scale[i] = centre[i], scale[i]

    def __reduce__(self):
        return Cube, (self.tape, self.centre, self.scale)

    def log_density(self, points):
        """To guide a search."""
        cdef const double[:, ::1] at = as_array(points, "d", (-1, self.tape.c.dimension))
        cdef TapeEvaluator evaluator = TapeEvaluator(self.tape)
        cdef double[::1] result = np.empty(len(at))
        cdef pc_interval found
        for i in range(len(at)):
            for effort in (PC_IN_DOUBLES, PC_ANCHORED, PC_LAST_RESORT):
                evaluator.check(pc_cube_log_density(&self.c, &at[i, 0], &evaluator.c, effort, &found))
                if is_tight(found) or found.high < PC_LOG_OF_FAINT:
                    break
            result[i] = guess_from(found)
        return np.asarray(result)

    def bounds(self, boxes, double enough, double slack, int cuts):
        """Return a row of lower and upper bound for each box of shape (d, 2)."""
        cdef const double[:, :, ::1] sides = as_array(boxes, "d", (-1, self.tape.c.dimension, 2))
        cdef Workspace work = Workspace(self.tape)
        result = np.empty((len(sides), 2))
        cdef pc_interval *out = <pc_interval *> address(result)
        cdef Py_ssize_t i
        with nogil:
            for i in range(sides.shape[0]):
                out[i] = pc_cube_bounds(
                    &self.c, &work.c, <const pc_interval *> &sides[i, 0, 0], enough, slack, cuts
                )
        return result


cdef class Shear:
    """See cells/enclose.h. `box` covers the region, in the sheared axes."""

    cdef pc_shear c
    cdef readonly object origin, matrix, region, box

    def __init__(self, origin, matrix, region, box):
        self.origin, self.matrix, self.region = origin, matrix, region
        self.box = as_array(box, "d", (len(origin), 2))
        for i in range(len(origin)):
            self.c.origin[i] = origin[i]
            self.c.region[i].low, self.c.region[i].high = region[i]
            for j in range(len(origin)):
                self.c.matrix[i][j] = matrix[i, j]

    def __reduce__(self):
        return Shear, (self.origin, self.matrix, self.region, self.box)


cdef class Partition:
    """See cells/partition.h."""

    cdef pc_partition c
    cdef readonly Tape tape
    cdef readonly Shear shear

    def __init__(self, Tape tape, Shear shear=None, *, bint dives=False):
        assert tape.c.dimension <= PC_MAX_DIMENSION
        self.tape, self.shear = tape, shear
        cdef pc_interval *box = NULL if shear is None else <pc_interval *> address(shear.box)
        cdef pc_shear *axes = NULL if shear is None else &shear.c
        check_status(pc_partition_open(&self.c, &tape.c, axes, box), "the partition")
        self.c.dives = dives

    def __dealloc__(self):
        pc_partition_close(&self.c)

    def __len__(self):
        return self.c.count

    def refine(self, int64_t count, StopFlag stop):
        with nogil:
            status = pc_partition_refine(&self.c, count, &stop.flag)
        check_status(status, "the partition")

    def cells(self):
        """Return a copy of the cells."""
        return self._borrowed().copy()

    def columns(self, *names):
        """Return copies of some of the cells' fields."""
        cells = self._borrowed()
        return tuple(cells[name].copy() for name in names)

    cdef object _borrowed(self):
        """Valid only while the partition lives, and until it is next refined."""
        memory = <char[:self.c.count * self.c.stride]> self.c.cells
        return np.frombuffer(memory, cell_dtype(self.tape.c.dimension))


cdef class CellEnvelope:
    """See cells/rejection.h."""

    cdef pc_cell_envelope c
    cdef readonly Tape tape
    cdef readonly Shear shear
    cdef readonly object cells
    cdef object cumulative, guide

    def __init__(self, Tape tape, Shear shear, cells, bint audits=False):
        self.tape, self.shear = tape, shear
        self.cells = as_array(cells, cell_dtype(tape.c.dimension), (-1,))
        masses = np.cumsum(np.exp(cells["log_mass"] - cells["log_mass"].max()))
        self.cumulative = masses / masses[-1]
        starts = np.arange(len(cells) + 1) / len(cells) - 1e-15
        self.guide = np.searchsorted(self.cumulative, starts).astype(np.int32)
        self.c.tape, self.c.shear = &tape.c, NULL if shear is None else &shear.c
        self.c.cells, self.c.count, self.c.audits = <char *> address(self.cells), len(cells), audits
        self.c.cumulative = <double *> address(self.cumulative)
        self.c.guide = <int32_t *> address(self.guide)

    def __reduce__(self):
        return CellEnvelope, (self.tape, self.shear, self.cells, self.c.audits)


@cython.boundscheck(False)
@cython.wraparound(False)
def draw(envelopes, Tape outputs, words, int64_t start, int64_t grain, arrays, StopFlag stop):
    """Draw each envelope's coordinates in turn, and write their outputs across `arrays`.

    Returns the number of draws finished, and each envelope's proposals and evaluations for them.
    """
    cdef pc_key key = as_key(words)
    cdef Py_ssize_t size = len(arrays[0]), blocks = len(envelopes), done = 0, k, first
    cdef size_t[::1] sources = np.array(
        [<size_t> &(<CellEnvelope?> e).c for e in envelopes], np.uintp
    )
    rows = [array.reshape(size, -1) for array in arrays]
    cdef size_t[::1] targets = np.array(
        [row.ctypes.data + 8 * j for row in rows for j in range(row.shape[1])], np.uintp
    )
    cdef Py_ssize_t[::1] strides = np.array(
        [row.shape[1] for row in rows for _ in range(row.shape[1])], np.intp
    )
    assert len(targets) == outputs.c.output_count
    evaluators = [TapeEvaluator(tape) for tape in [*[e.tape for e in envelopes], outputs]]
    cdef size_t[::1] scratch = np.array([<size_t> &(<TapeEvaluator> e).c for e in evaluators], np.uintp)
    cdef double[::1] point = np.empty(outputs.c.dimension), result = np.empty(len(targets))
    totals = np.zeros((2, blocks, 2), np.int64)  # of finished draws, and with the one under way
    cdef pc_cell_costs *kept = <pc_cell_costs *> address(totals)
    cdef pc_cell_costs *running = kept + blocks
    cdef const pc_cell_envelope *envelope
    cdef pc_stream stream
    cdef pc_status status = PC_OK
    cdef int64_t left = 0
    with nogil:
        while done < size and status == PC_OK:
            if left == 0:
                stream, left = pc_stream_at(key, start + done, 0, 0), grain
            left -= 1
            first = 0
            for k in range(blocks):
                envelope = <const pc_cell_envelope *> sources[k]
                status = pc_cell_draw(
                    envelope, &stream, <pc_evaluator *> scratch[k], &stop.flag, &running[k],
                    &point[first],
                )
                if status != PC_OK:
                    break
                first += envelope.tape.dimension
            else:
                status = pc_evaluate_outputs(<pc_evaluator *> scratch[blocks], &point[0], &result[0])
                for k in range(outputs.c.output_count):
                    (<double *> targets[k])[done * strides[k]] = result[k]
                for k in range(blocks):
                    kept[k] = running[k]
                done += 1
    for evaluator in evaluators:
        if evaluator.error is not None:
            raise evaluator.error
    check_status(status, "the model")
    return done, totals[0]
