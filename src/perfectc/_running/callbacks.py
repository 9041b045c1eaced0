"""Compiled functions: ``scipy.LowLevelCallable`` objects that kernels call without the GIL."""

from __future__ import annotations

import ctypes
from typing import Any, NamedTuple

from perfectc._core.common import open_capsule
from perfectc._errors import InputError


class Addresses(NamedTuple):
    """Valid while `owner` lives, so a binding that keeps the pointers keeps it too."""

    function: int
    user_data: int
    owner: Any

    def __reduce__(self) -> tuple[Any, ...]:  # in another process, they are found afresh
        return _addresses_of, (self.owner,)


def is_compiled(function: object) -> bool:
    from scipy import LowLevelCallable

    return isinstance(function, LowLevelCallable)


def addresses(name: str, function: Any, signature: str) -> Addresses:
    """Unpack a ``LowLevelCallable``, after checking its C signature."""
    if _canonical(function.signature) != _canonical(signature):
        raise InputError(
            f"{name} must have the signature {signature!r}, not {function.signature!r}"
        )
    return _addresses_of(function)


def as_callback(name: str, function: Any, signature: str) -> Any:
    """Return a Python callable as it is, and a compiled one as its `Addresses`."""
    if is_compiled(function):
        return addresses(name, function, signature)
    if not callable(function):
        raise InputError(f"{name} must be a function or a scipy.LowLevelCallable, not {function!r}")
    return function


def _addresses_of(function: Any) -> Addresses:
    pointer, context = _unpack(function.function)
    if function.user_data is not None:
        context = _unpack(function.user_data)[0]
    return Addresses(pointer, context, function)


def _canonical(signature: str) -> str:
    """Spell a signature one way: ctypes, cffi and Cython each have their own."""
    long_name = "int64_t" if ctypes.sizeof(ctypes.c_long) == 8 else "int"
    text = signature.replace("const", "").replace("bitgen_t", "void").replace(" ", "")
    return text.replace("longlong", "int64_t").replace("long", long_name).replace("int32_t", "int")


def _unpack(pointer: Any) -> tuple[int, int]:
    if type(pointer).__name__ == "PyCapsule":
        return open_capsule(pointer)
    if type(pointer).__module__ == "_cffi_backend":
        import cffi

        return int(cffi.FFI().cast("uintptr_t", pointer)), 0
    return ctypes.cast(pointer, ctypes.c_void_p).value or 0, 0
