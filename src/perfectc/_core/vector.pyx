"""The build of the vector kernels that runs, chosen at import."""

import os

_NAMES = ("portable", "avx2")

cdef pc_path active = PC_PATH_PORTABLE if os.environ.get("PERFECTC_PORTABLE") else pc_best_path()


cdef pc_path active_path() noexcept nogil:
    return active


def available_paths():
    return _NAMES[: pc_best_path() + 1]


def use_path(str name):
    """Switch builds, for tests, and return the name of the one that was active."""
    global active
    previous, active = active, <pc_path> <int> available_paths().index(name)
    return _NAMES[previous]
