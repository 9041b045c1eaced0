"""The last resort for a tape at a point: more and more precision. See docs/cells-proof.md."""

from __future__ import annotations

import contextlib
import math
import threading
import zlib
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from perfectc._checks import Floats
from perfectc._core.cells import Tape
from perfectc._errors import InputError, TooExpensiveError
from perfectc.cells._graph import CONSTANT_ROUNDING, SHORT_BITS, Op

if TYPE_CHECKING:
    from perfectc.cells._intervals import Interval

_BITS = 128, 512, 2048, 8192, 32768, 131072
_SLOWEST_PASS = 3.0  # seconds on a nominal core, counted from the tape
_ROUNDING = 2.0**-51  # the relative width at which a value is settled
_LEAST_SIZE = 2.0**-8  # a log density nearer to 0 needs no more than that of this size
_NUDGES = CONSTANT_ROUNDING, -CONSTANT_ROUNDING
_LARGE_CHANGE = 1 / 16  # of a log density; or of an output, relative
_SMALL_CHANGE = 2.0**-20  # of a log density, relative
_OUTPUT_NOISE = 2.0**-30  # an output that should be 0 may be this much, as it would in NumPy
_COORDINATE_ROUNDING = 2.0**-44
_LOST = 2.0**-20  # a relative error in doubles at which a node is named as the cause
_KINDS = {Op.LINEAR: "a sum or difference", Op.MULTIPLY: "a product", Op.EXP: "an exponential"}

_LOCK = threading.Lock()  # mpmath keeps its precision and its caches in shared objects


class _Step(NamedTuple):
    op: Op  # EDGE for a continuous coordinate, INPUT for an exact node: `constant` is the value
    constant: float
    operands: Sequence[int] = ()
    weights: Sequence[float] = ()


class _Enclosures(NamedTuple):
    nodes: dict[int, Interval]  # up to a logarithm that is undefined, or may be
    ends: tuple[float, float]  # of the result, as doubles; -inf if it is undefined
    is_undefined: bool = False

    def distance_from(self, value: float) -> float:
        return max(0.0 if end == value else abs(end - value) for end in self.ends)


class PreciseTape:
    """A tape's `last_resort`. `subjects` names the part of the model that each node is in."""

    def __init__(self, tape: Tape, subjects: Sequence[str], *, is_density: bool) -> None:
        self._arrays, self._subjects, self._is_density = tape.arrays, subjects, is_density
        self.seconds, self._most_seconds = 0.0, math.inf  # spent so far, as counted from operations

    @contextlib.contextmanager
    def limited(self, seconds: float) -> Iterator[None]:
        """Refuse once the calls within have cost this much."""
        self._most_seconds = self.seconds + seconds
        try:
            yield
        finally:
            self._most_seconds = math.inf

    def __call__(self, estimates: Floats, output: int) -> float:
        root = int(self._arrays[-1][output])
        steps = self._steps(estimates, root)
        with _LOCK:
            value = self._value(steps, root)
        if self.seconds > self._most_seconds:
            lost = (k for k in steps if not estimates[k, 1] <= _LOST * abs(estimates[k, 0]))
            reason = "needs more than a double's precision too often to be practical"
            raise self._refusal(steps, next(lost, root), reason)
        return value

    def _steps(self, estimates: Floats, root: int) -> dict[int, _Step]:
        _, operations, constants, start, operands, weights, _ = self._arrays
        steps: dict[int, _Step] = {}
        pending = list(range(len(operations))) if self._is_density else [root]
        while pending:
            if (node := pending.pop()) in steps:
                continue
            op, (value, error) = Op(operations[node]), estimates[node].tolist()
            steps[node] = _Step(Op.INPUT if error == 0 else Op.EDGE, value)
            if error != 0 and op > Op.EDGE:
                own = slice(start[node], start[node + 1])
                steps[node] = _Step(
                    op, float(constants[node]), operands[own].tolist(), weights[own].tolist()
                )
                pending += steps[node].operands
        return dict(sorted(steps.items()))

    def _value(self, steps: dict[int, _Step], root: int) -> float:
        affordable = (bits for bits in _BITS[1:] if _seconds(steps, bits) <= _SLOWEST_PASS)
        for bits in (_BITS[0], *affordable):
            found = self._enclose(steps, root, bits, 0)
            low, high = found.ends
            size = max(abs(low), _LEAST_SIZE if self._is_density else 0.0)
            if low == high or high - low <= _ROUNDING * size < math.inf:
                break
        else:
            reason = "cannot be evaluated at any practical precision"
            raise self._refusal(steps, _first_apart(found, found), reason)
        if found.is_undefined and not self._is_density:
            raise InputError(
                f"{self._subjects[max(found.nodes)]}: log, sqrt or a fractional power has a"
                " negative argument at one of the draws"
            )
        self._check_constants(steps, root, bits, found)
        return high

    def _check_constants(
        self, steps: dict[int, _Step], root: int, bits: int, found: _Enclosures
    ) -> None:
        """A value that hangs on the last bits of the constants is not the one that was meant."""
        value = found.ends[1]
        allowed = _LARGE_CHANGE * abs(value) + _OUTPUT_NOISE
        if self._is_density:
            allowed = _LARGE_CHANGE + _SMALL_CHANGE * abs(value)
        if math.isinf(value):
            allowed = 0
        for nudge in _NUDGES:
            for enough in sorted({_BITS[0], bits}):
                nudged = self._enclose(steps, root, enough, nudge)
                if (change := nudged.distance_from(value)) <= allowed:
                    break
            else:
                # A posterior as sensitive to the point is only shifted, as by rounding.
                moved = (self._enclose(other, root, bits, 0) for other in _moved(steps))
                if not change <= allowed + sum(x.distance_from(value) for x in moved) < math.inf:
                    reason = "cancels down to the rounding error of its constants"
                    raise self._refusal(steps, _first_apart(found, nudged), reason)

    def _enclose(self, steps: dict[int, _Step], root: int, bits: int, nudge: float) -> _Enclosures:
        self.seconds += _seconds(steps, bits)
        return _enclose(steps, root, bits, nudge)

    def _refusal(self, steps: dict[int, _Step], node: int, reason: str) -> TooExpensiveError:
        return TooExpensiveError(
            f"{self._subjects[node]}: at values that the posterior may take,"
            f" {_KINDS.get(steps[node].op, 'a function')} in it {reason}. Use narrower priors, or"
            " write it so that nearly equal numbers are not subtracted."
        )


def _seconds(steps: dict[int, _Step], bits: int) -> float:
    return float(len(steps) * (2.5e-5 + 1e-7 * (bits / 32) ** 1.6))


def _moved(steps: dict[int, _Step]) -> Iterator[dict[int, _Step]]:
    """The same, with each coordinate in turn moved either way by more than its rounding."""
    for old in {step for step in steps.values() if step.op == Op.EDGE}:
        for sign in (-1, 1):
            new = _Step(
                Op.EDGE, old.constant + sign * _COORDINATE_ROUNDING * (1 + abs(old.constant))
            )
            yield {node: new if step == old else step for node, step in steps.items()}


def _first_apart(first: _Enclosures, second: _Enclosures) -> int:
    """The first node that might differ much between the two, or else the last that both have."""
    shared = [node for node in first.nodes if node in second.nodes]
    for node in shared:
        x, y = first.nodes[node], second.nodes[node]
        if not (x.a == y.b and x.b == y.a) and abs(x - y).b > (abs(x) * _LARGE_CHANGE).a:
            return node
    return shared[-1]


def _enclose(steps: dict[int, _Step], root: int, bits: int, nudge: float) -> _Enclosures:
    from perfectc.cells._intervals import FUNCTIONS, LEAST_ARGUMENTS, at_least, iv  # slow to import

    def nudged(x: float) -> Interval:
        """Constants with the same digits move together, and others by unrelated amounts."""
        digits = abs(math.frexp(x)[0])
        if not nudge or math.isinf(x) or (digits * 2**SHORT_BITS).is_integer():
            return iv.mpf(x)
        return x * (1 + iv.mpf(nudge * (zlib.crc32(digits.hex().encode()) / 2**31 - 1)))

    iv.prec = bits
    nodes: dict[int, Interval] = {}
    for node, (op, constant, operands, weights) in steps.items():
        arguments = [nodes[k] for k in operands]
        if op <= Op.EDGE:
            nodes[node] = iv.mpf(constant)
        elif op == Op.LINEAR:
            terms = (nudged(weight) * x for weight, x in zip(weights, arguments, strict=True))
            nodes[node] = sum(terms, nudged(constant))
        elif op in (Op.AT_LEAST, Op.FLOORED):
            nodes[node] = at_least(arguments[0], iv.mpf(constant))
        elif op in LEAST_ARGUMENTS and arguments[0].a < LEAST_ARGUMENTS[op]:
            is_undefined = arguments[0].b < LEAST_ARGUMENTS[op]
            ends = -math.inf, -math.inf if is_undefined else math.inf
            return _Enclosures(nodes | {node: arguments[0]}, ends, is_undefined)
        else:
            nodes[node] = FUNCTIONS[op](*arguments)
    return _Enclosures(nodes, (float(nodes[root].a), float(nodes[root].b)))
