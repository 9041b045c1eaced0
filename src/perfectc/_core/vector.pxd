cdef extern from "vector/cpu.h" nogil:
    ctypedef enum pc_path:
        PC_PATH_PORTABLE
        PC_PATH_AVX2

    pc_path pc_best_path()


cdef pc_path active_path() noexcept nogil
