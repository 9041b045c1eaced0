"""A chain's own functions, in Python or compiled, bound so that a coupler can call them."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfectc._core.cftp import Callback
from perfectc._errors import InputError
from perfectc._running.callbacks import addresses, is_compiled


class Layout(NamedTuple):
    """What a pointer points at."""

    dtype: str = "float64"
    shape: tuple[int, ...] = ()


REAL, WHOLE = Layout("float64"), Layout("int64")


class Slot(NamedTuple):
    """One pointer of the compiled form. Python is passed what is read, and returns the rest."""

    layout: Layout = REAL
    read: bool = False
    written: bool = False
    random: bool = False


RNG, UNUSED = Slot(random=True), Slot()


def given(layout: Layout) -> Slot:
    return Slot(layout, read=True)


def returned(layout: Layout) -> Slot:
    return Slot(layout, written=True)


def updated(layout: Layout) -> Slot:
    return Slot(layout, read=True, written=True)


class _Compiled(NamedTuple):
    pointer: int
    data: int
    owner: object
    error: None = None


@dataclass(frozen=True)
class Function:
    """A checked function, with the name that errors call it by."""

    name: str
    function: Any
    slots: Sequence[Slot]

    def __post_init__(self) -> None:
        if self.compiled:
            self.bind()
        elif not callable(self.function):
            raise InputError(
                f"{self.name} must be a function or a scipy.LowLevelCallable, not {self.function!r}"
            )

    @property
    def compiled(self) -> bool:
        return is_compiled(self.function)

    def bind(self) -> _Compiled | Callback:
        """Return something with a `pointer` and `data`, for one thread."""
        if self.compiled:
            wanted = f"int ({', '.join(['void *'] * (len(self.slots) + 1))})"
            actual = self.function.signature
            fits = re.sub(r"\w[\w ]*\*", "void *", actual) == wanted  # whatever they point at
            return _Compiled(*addresses(self.name, self.function, actual if fits else wanted))
        slots = self.slots
        mirrors = [np.zeros(slot.layout.shape, slot.layout.dtype) for slot in slots]
        return Callback(
            self._through(mirrors),
            mirrors,
            [i for i, slot in enumerate(slots) if slot.read],
            [i for i, slot in enumerate(slots) if slot.written],
            slots.index(RNG) if RNG in slots else -1,
        )

    def _through(self, mirrors: list[NDArray[Any]]) -> Callable[[np.random.Generator], None]:
        pairs = list(zip(self.slots, mirrors, strict=True))
        readers = [m.copy if m.ndim else m.item for slot, m in pairs if slot.read]
        writers = [_writer(self.name, m) for slot, m in pairs if slot.written]
        function, takes_rng = self.function, RNG in self.slots

        def call(rng: np.random.Generator) -> None:
            arguments = [read() for read in readers]
            result = function(*arguments, rng) if takes_rng else function(*arguments)
            if len(writers) == 1:
                writers[0](result)
            else:
                for write, value in zip(writers, result, strict=True):
                    write(value)

        return call


def _writer(name: str, mirror: NDArray[Any]) -> Callable[[Any], None]:
    plain = None if mirror.ndim else {"float64": float, "int64": int}.get(mirror.dtype.name)

    def write(value: Any) -> None:
        if type(value) is not plain or (isinstance(value, int) and abs(value) >= 2**63):
            value = as_state(f"what {name} returns", value, Layout(mirror.dtype.name, mirror.shape))
        mirror[...] = value

    return write


def as_state(name: str, value: Any, layout: Layout | None = None) -> NDArray[Any]:
    """Convert to an array of numbers, with this layout if there is one. Never round or wrap."""
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "biuf" or not array.size:
        raise InputError(f"{name} must be a number or an array of numbers, not {value!r}")
    if layout is None:
        return array.copy()
    if array.shape != layout.shape:
        raise InputError(f"{name} must have shape {layout.shape}, not {array.shape}")
    if array.dtype == layout.dtype:
        return array
    with np.errstate(invalid="ignore"):
        converted = array.astype(layout.dtype)
    if converted.dtype.kind != "f" and not (converted == array).all():
        raise InputError(
            f"{name} must fit in {layout.dtype}, but is {value!r}. For real-valued states, give"
            " the chain's own states as floats."
        )
    return converted
