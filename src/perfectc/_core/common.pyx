"""The stop flag, and the exception for each status."""

from cpython.pycapsule cimport PyCapsule_GetContext, PyCapsule_GetName, PyCapsule_GetPointer

from perfectc._errors import BoundViolationError, PerfectError, TooExpensiveError


cdef class StopFlag:
    """Tells running kernels to return what they have finished."""

    def set(self):
        self.flag = 1

    def is_set(self):
        return self.flag != 0

    def __reduce__(self):
        return StopFlag, ()


cdef int check_status(pc_status status, str subject) except -1:
    """Raise for any failure. Being stopped is none: the caller returns its finished part."""
    if status == PC_NO_MEMORY:
        raise MemoryError(f"{subject} ran out of memory")
    if status == PC_BOUND_VIOLATED:
        raise BoundViolationError(f"a bound of {subject} does not hold")
    if status == PC_NOT_A_NUMBER:
        raise BoundViolationError(f"{subject} gave NaN")
    if status == PC_LIMIT_REACHED:
        raise TooExpensiveError(f"{subject} reached its limit")
    if status == PC_CALLBACK_FAILED:
        raise PerfectError(f"a compiled function given to {subject} reported an error")
    return 0


def open_capsule(capsule):
    """Return a capsule's pointer and context as addresses."""
    pointer = <size_t> PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))
    return pointer, <size_t> PyCapsule_GetContext(capsule)
