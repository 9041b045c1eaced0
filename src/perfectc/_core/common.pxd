cdef extern from "common/status.h" nogil:
    ctypedef enum pc_status:
        PC_OK
        PC_STOPPED
        PC_NO_MEMORY
        PC_BOUND_VIOLATED
        PC_NOT_A_NUMBER
        PC_LIMIT_REACHED
        PC_CALLBACK_FAILED

    ctypedef int pc_stop_flag


cdef class StopFlag:
    cdef pc_stop_flag flag


cdef int check_status(pc_status status, str subject) except -1
