"""The models' C functions, in the form that a user's compiled functions take."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from typing import Any

from scipy import LowLevelCallable


class KernelFunction(LowLevelCallable):
    """``LowLevelCallable(*locate(*arguments))``, which keeps its arguments alive, and pickles."""

    def __new__(cls, locate: Callable[..., tuple[Any, Any]], *arguments: Any) -> KernelFunction:
        self = super().__new__(cls, *locate(*arguments))
        self._recipe = locate, *arguments
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return KernelFunction, self._recipe


class Kernel:
    """A model's C struct, which pickles as the arguments that build it."""

    def __init__(self, binding: Callable[..., Any], *arguments: Any) -> None:
        self._recipe = binding, *arguments
        self.struct = binding(*arguments)

    def __getitem__(self, name: str) -> KernelFunction:
        return KernelFunction(self._locate, name)

    def _locate(self, name: str) -> tuple[Any, Any]:
        address, count, data = self.struct.functions()[name]
        prototype = ctypes.CFUNCTYPE(ctypes.c_int, *[ctypes.c_void_p] * (count + 1))
        return prototype(address), ctypes.c_void_p(data)

    def __reduce__(self) -> tuple[Any, ...]:
        return Kernel, self._recipe
