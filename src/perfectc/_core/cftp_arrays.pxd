cdef inline void *lend(list kept, object values, object dtype) except? NULL:
    """Point at `values` as a contiguous array, which lives as long as `kept`."""
    import numpy as np

    kept.append(np.ascontiguousarray(values, dtype))
    return <void *> <size_t> kept[-1].ctypes.data


cdef inline void *workspace(list kept, object size) except? NULL:
    """Point at `size` zero bytes, which live as long as `kept`."""
    import numpy as np

    return lend(kept, np.zeros(size // 8 + 1, np.uint64), None)
