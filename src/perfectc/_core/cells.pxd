from libc.stdint cimport int32_t, int64_t

from perfectc._core.common cimport pc_status, pc_stop_flag
from perfectc._core.random cimport pc_stream


cdef extern from "cells/cube.h" nogil:
    enum: PC_MAX_DIMENSION
    const double PC_ENDLESS, PC_LOG_OF_FAINT

    ctypedef struct pc_interval:
        double low, high

    ctypedef struct pc_tape:
        int dimension, size, output_count
        const double *levels
        const int32_t *operation
        const double *constant
        const int32_t *start
        const int32_t *operand
        const double *weight
        const int32_t *output

    ctypedef struct pc_taylor:
        pc_interval range, rest
        double centre
        double *term

    ctypedef struct pc_shear:
        double origin[PC_MAX_DIMENSION]
        double matrix[PC_MAX_DIMENSION][PC_MAX_DIMENSION]
        pc_interval region[PC_MAX_DIMENSION]

    ctypedef struct pc_workspace:
        pass

    ctypedef struct pc_estimate:
        double value, error

    ctypedef enum pc_effort:
        PC_IN_DOUBLES
        PC_ANCHORED
        PC_LAST_RESORT

    ctypedef struct pc_evaluator:
        pc_estimate *estimates
        int (*last_resort)(void *data, int output, double *value) noexcept nogil
        void *data

    ctypedef struct pc_cube:
        const pc_tape *tape
        double centre[PC_MAX_DIMENSION]
        double scale[PC_MAX_DIMENSION]

    ctypedef enum pc_operation:
        pass

    double pc_function_value(pc_operation function, double constant, double x)
    int pc_tape_evaluate(const pc_tape *tape, const double *point, pc_estimate *nodes)
    pc_status pc_evaluator_open(pc_evaluator *evaluator, const pc_tape *tape)
    void pc_evaluator_close(pc_evaluator *evaluator)
    pc_status pc_evaluate_density(pc_evaluator *evaluator, const double *point, pc_effort effort,
                                  pc_interval *log_density)
    pc_status pc_evaluate_outputs(pc_evaluator *evaluator, const double *point, double *outputs)
    void pc_enclose_outputs(pc_evaluator *evaluator, const double *point, pc_interval *outputs)
    int pc_term_count(int d)
    size_t pc_cell_bytes(int d)
    pc_status pc_workspace_open(pc_workspace *work, const pc_tape *tape)
    void pc_workspace_close(pc_workspace *work)
    const pc_taylor *pc_enclose(pc_workspace *work, const pc_shear *shear, const pc_interval *box)
    void pc_cube_point(const pc_cube *cube, const double *u, double *point)
    pc_status pc_cube_log_density(const pc_cube *cube, const double *u, pc_evaluator *evaluator,
                                  pc_effort effort, pc_interval *log_density)
    pc_interval pc_cube_bounds(const pc_cube *cube, pc_workspace *work, const pc_interval *box,
                               double enough, double slack, int cuts)


cdef extern from "cells/partition.h" nogil:
    const double PC_FLOOR_MARGIN

    ctypedef struct pc_partition:
        int dives
        size_t stride
        int64_t count
        char *cells

    pc_status pc_partition_open(pc_partition *partition, const pc_tape *tape, const pc_shear *shear,
                                const pc_interval *sheared_box)
    void pc_partition_close(pc_partition *partition)
    pc_status pc_partition_refine(pc_partition *partition, int64_t count, const pc_stop_flag *stop)


cdef extern from "cells/rejection.h" nogil:
    ctypedef struct pc_cell_envelope:
        const pc_tape *tape
        const pc_shear *shear
        const char *cells
        int64_t count
        const double *cumulative
        const int32_t *guide
        int audits

    ctypedef struct pc_cell_costs:
        int64_t proposals, evaluations

    pc_status pc_cell_draw(const pc_cell_envelope *envelope, pc_stream *stream,
                           pc_evaluator *evaluator, const pc_stop_flag *stop, pc_cell_costs *costs,
                           double *point)


cdef class Tape:
    cdef pc_tape c
    cdef readonly tuple arrays
    cdef public object last_resort


cdef class TapeEvaluator:
    cdef pc_evaluator c
    cdef Tape tape
    cdef readonly object error
    cdef int check(self, pc_status status) except -1


cdef class Workspace:
    cdef pc_workspace c
    cdef Tape tape


cdef class Cube:
    cdef pc_cube c
    cdef readonly Tape tape
    cdef readonly object centre, scale
