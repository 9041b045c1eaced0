"""The exceptions."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from types import ModuleType
from typing import Any


class PerfectError(Exception):
    """Base class of perfectc's errors."""

    __module__ = "perfectc"


class InputError(PerfectError, ValueError):
    """An argument or a column cannot be used. The message names it."""

    __module__ = "perfectc"


class BoundViolationError(PerfectError):
    """A bound that exactness rests on failed, or a density was NaN. No draws are returned."""

    __module__ = "perfectc"


class Unfinished(BaseException):
    """An exception that carries the finished part of a run."""

    draws: Any = None
    _continuation: Callable[..., Any] | None = None

    def resume(self, **options: Any) -> Any:
        """Finish the run, and return what it would have returned had it not been stopped.

        Parameters
        ----------
        **options
            ``threads``, ``executor``, ``progress`` and ``timeout``, as for ``sample``.
        """
        if self._continuation is None:
            raise PerfectError(f"this run cannot be resumed: {self}")
        return self._continuation(**options)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.args, {"draws": self.draws}


class TooExpensiveError(Unfinished, PerfectError):
    """A model is out of reach, or a run passed its timeout or another stated limit.

    Attributes
    ----------
    draws : Draws or None
        After a timeout, the draws finished in order from the first. ``resume()`` finishes the rest.
    """

    __module__ = "perfectc"


class Interrupted(Unfinished, KeyboardInterrupt):
    """The ``KeyboardInterrupt`` that Ctrl-C raises during a run.

    Attributes
    ----------
    draws : Draws
        The draws finished in order from the first. ``resume()`` finishes the rest.
    """

    __module__ = "perfectc"


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        package = module.partition(".")[0]
        advice = f"this needs {package}: run `pip install {package}` (perfectc's {extra!r} extra)"
        raise ModuleNotFoundError(advice, name=package) from error
