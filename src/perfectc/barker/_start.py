"""Finds a start for a user's target."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from perfectc._checks import Floats
from perfectc._core.barker import TargetSweep
from perfectc._core.common import StopFlag
from perfectc._errors import BoundViolationError, InputError

_TRIES, _CANDIDATES = 20_000, 50
_MOVES = 400  # of each coordinate, to tell a discrete proposal from a continuous one
_FEWEST_MOVES = 10
_MOST_UNREPEATED = 0.05  # the share of a discrete proposal's values that come only once
_MOST_LATTICE_POINTS = 1e5  # any doubles lie on some finer lattice
_NUDGE = 1e-6
# What a right function may raise at a wild point, which the chain itself would never visit.
_OUT_OF_DOMAIN = (ArithmeticError, LookupError, ValueError, BoundViolationError)


class StartSearch:
    def __init__(
        self, sweep: TargetSweep, size: int, rng: np.random.Generator, stop: StopFlag
    ) -> None:
        self._sweep, self._size, self._rng, self._stop = sweep, size, rng, stop

    def best(self, adjust: Callable[[Floats], Floats] = np.asarray) -> Floats:
        """Try points at many scales. A high bound alone may be where the coin is never heads."""
        found: list[tuple[float, Floats]] = []
        failures, first_failure, rng = 0, None, self._rng
        for _ in range(_TRIES):
            x = 10 ** rng.triangular(-4, 0, 4) * rng.standard_normal(self._size)
            x = adjust(np.abs(x) if rng.random() < 0.5 else x)
            try:
                with np.errstate(all="ignore"):
                    value = self._sweep.log_bound_at(x)
                    if value > -math.inf and self._sweep.toss_at(x):
                        found.append((value, x))
            except InputError:
                raise
            except _OUT_OF_DOMAIN as error:
                failures, first_failure = failures + 1, first_failure or error
            if self._stop.is_set():
                return x
            if len(found) == _CANDIDATES:
                break
        if found:
            return max(found, key=lambda pair: pair[0])[1]
        if first_failure and failures == _TRIES:  # so the fault is the function's own
            raise first_failure
        raise InputError(
            f"none of {_TRIES:,} points had a finite log_bound and a coin that showed heads:"
            " give start"
        ) from first_failure

    def for_own_proposal(self) -> Floats:
        """A discrete proposal may keep the start's offset for ever, so it cannot be random."""
        refusal = None
        try:
            x = self.best()
        except InputError as error:  # a mass function, such as SciPy's, is 0 off the whole numbers
            refusal, x = error, self.best(np.round) + self._rng.uniform(0.1, 0.4, self._size)
        discrete = {i: y for i, y in self._moves_from(x).items() if _is_discrete(x[i], y)}
        if not discrete or self._stop.is_set():
            if refusal and not self._stop.is_set():
                raise refusal
            return x
        nearby, choices = self._moves_from(x * (1 + _NUDGE)), {}
        for i, values in discrete.items():
            jumps = values - x[i]
            if _is_whole(values) or (self._size == 1 and _generates_the_integers(jumps)):
                continue
            if not np.isin(nearby.get(i, []), values).any() and not self._stop.is_set():
                raise InputError(
                    "the proposal makes discrete moves, so the start fixes which states the chain"
                    " can reach: give start"
                )
            choices[i] = np.unique(values)  # they do not depend on x

        def onto_the_states(point: Floats) -> Floats:
            point[list(discrete)] = point[list(discrete)].round() + 0.0  # never -0.0
            for i, values in choices.items():
                point[i] = self._rng.choice(values)
            return point

        return self.best(onto_the_states)

    def _moves_from(self, x: Floats) -> dict[int, Floats]:
        """Return the new values that many proposals from x give each coordinate."""
        values, total = defaultdict(list), 0
        for _ in range(_TRIES):
            y = self._sweep.proposal_from(x)
            for i in np.flatnonzero(y != x).tolist():
                values[i].append(y[i])
                total += 1
            if total >= _MOVES * self._size or self._stop.is_set():
                break
        return {i: np.array(moved) for i, moved in values.items()}


def _is_discrete(start: float, values: Floats) -> bool:
    """Whether the values are whole, or whole jumps, or keep repeating, or lie on a lattice."""
    if _is_whole(values) or _is_whole(values - start):
        return True
    if len(values) < _FEWEST_MOVES:
        return False
    distinct, counts = np.unique(values, return_counts=True)
    if np.count_nonzero(counts == 1) <= _MOST_UNREPEATED * len(values):
        return True
    gaps = np.diff(np.union1d(distinct, [start]))
    gaps /= gaps.min()
    return bool(gaps.sum() < _MOST_LATTICE_POINTS and _is_whole(gaps))


def _is_whole(values: Floats) -> bool:
    """Up to rounding. Tiny values of a continuous proposal do not count as zeros."""
    whole = values.round()
    return bool(np.abs(values - whole).max() < 1e-7 and ((whole != 0) | (values == 0)).all())


def _generates_the_integers(jumps: Floats) -> bool:
    return _is_whole(jumps) and math.gcd(*map(round, jumps.tolist())) == 1
