"""How the states of a chain pass between Python and the kernels, which hold them as doubles."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from perfectc._checks import as_floats, as_number
from perfectc._errors import InputError

_EXACT_INTEGERS = 2**53


@dataclass(frozen=True)
class StateSpace:
    shape: tuple[int, ...] = ()
    dtype: str = "float64"

    @classmethod
    def of(cls, state: Any) -> StateSpace:
        shape = as_floats("the state from start", state).shape
        return cls(shape, "int64" if np.asarray(state).dtype.kind in "biu" else "float64")

    @property
    def dimension(self) -> int:
        return math.prod(self.shape)

    def pack(self, source: str, state: Any) -> bytes:
        if state is None:
            raise InputError(f"{source} gave None in place of a state")
        values = as_floats(f"the state from {source}", state, finite=False)
        if values.shape != self.shape:
            raise InputError(f"{source} gave a state of shape {values.shape}, not {self.shape}")
        if self.dtype == "int64" and not all(
            value.is_integer() and abs(value) < _EXACT_INTEGERS for value in values.ravel().tolist()
        ):
            raise InputError(
                f"states are integers below 2**53, as start first returned integers, but {source}"
                f" gave {state!r}: for real states, return floats from start"
            )
        return values.tobytes()

    def unpack(self, packed: bytes) -> Any:
        values = np.frombuffer(packed).astype(self.dtype)
        return values.reshape(self.shape) if self.shape else values.item()

    @staticmethod
    def as_probability(value: Any) -> float:
        if isinstance(value, bool | np.bool_):  # an indicator
            return float(value)
        return as_number("the regeneration probability", value, infinite=True)
