# Pointers into NumPy arrays, for C structs.


cdef inline void *address(array) except? NULL:
    """The start of an array of any type, which the caller keeps alive."""
    return <void *> <size_t> array.ctypes.data


cdef inline double *doubles(array) except? NULL:
    """`address`, checked to be that of contiguous doubles."""
    if not array.flags.c_contiguous:
        raise ValueError("the array is not contiguous")
    cdef const double[::1] flat = array.reshape(-1)
    return <double *> &flat[0] if flat.shape[0] else NULL


cdef inline float *floats(array) except? NULL:
    if not array.flags.c_contiguous:
        raise ValueError("the array is not contiguous")
    cdef const float[::1] flat = array.reshape(-1)
    return <float *> &flat[0] if flat.shape[0] else NULL


cdef inline void *lend(list kept, object values, object dtype) except? NULL:
    """Point at `values` as a contiguous array, which lives as long as `kept`."""
    import numpy as np

    kept.append(np.ascontiguousarray(values, dtype))
    return address(kept[-1])


cdef inline void *workspace(list kept, object size) except? NULL:
    """Point at `size` zero bytes, which live as long as `kept`."""
    import numpy as np

    return lend(kept, np.zeros(size // 8 + 1, np.uint64), None)
