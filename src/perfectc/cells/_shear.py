"""Finds axes that follow a correlated posterior. They affect the cost, and never the law."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import Floats
from perfectc._core.cells import Shear, Tape
from perfectc._running.supervisor import Supervisor

_STARTS = 300
_FEWEST_STEPS, _NEWTON_STEPS = 20, 200
_STEP_LENGTHS = 2.0 ** np.array([2, 1, 0, -1, -2, -4, -6, -9, -13, -18])  # as shares of Newton's
_LEAST_RISE = 1e-6  # of the log density in one step
_REGION_SDS = 12.0, 1000.0  # the second suits a ridge that stays straight
_LEAST_SHEAR = 0.3  # in sds; a smaller one loosens intervals for little gain
_LEAST_GAIN = 1.5  # in the volume of a cell that fits the posterior


def middles(cells: NDArray[Any], shear: Shear | None) -> Floats:
    """A point of each cell: its middle, or its finite end."""
    low, high = cells["box"][..., 0], cells["box"][..., 1]
    edges = np.clip(0, low, high)
    points = np.where(
        np.isfinite(high - low), np.nan_to_num(low) / 2 + np.nan_to_num(high) / 2, edges
    )
    if shear is not None:
        points[cells["is_sheared"]] = shear.origin + points[cells["is_sheared"]] @ shear.matrix.T
    return points


def find_shears(
    tape: Tape, cells: NDArray[Any], most_steps: int, supervisor: Supervisor
) -> list[Shear]:
    """Whiten the highest mode found from the plain `cells` so far, if that is worth while."""
    if len(tape.levels) == 1 or tape.levels.any():
        return []
    starts = middles(cells[:: max(1, len(cells) // _STARTS)], None)
    starts = np.vstack([starts, middles(cells[[cells["log_least_mass"].argmax()]], None)])
    with np.errstate(all="ignore"):
        start = starts[np.nan_to_num(tape.log_density(starts), nan=-np.inf).argmax()]
        try:
            mode, precision = _climb(tape, start, most_steps, supervisor)
            root = np.linalg.cholesky(np.linalg.inv(precision))
        except np.linalg.LinAlgError:
            return []
        sd = np.linalg.norm(root, axis=1)
        if not _LEAST_GAIN < np.prod(sd / root.diagonal()) < np.inf:
            return []
    root[abs(root) < _LEAST_SHEAR * root.diagonal()[:, np.newaxis]] = 0
    matrix = np.tril(root / root.diagonal(), -1) + np.eye(len(sd))
    return [_shear(mode, matrix, count * sd) for count in _REGION_SDS]


def _shear(mode: Floats, matrix: Floats, half_widths: Floats) -> Shear:
    region = np.column_stack([mode - half_widths, mode + half_widths])
    # By forward substitution, with a wide margin for rounding.
    reach = 1.01 * (region[:, 1] - region[:, 0]) / 2 + 1e-13 * abs(mode)
    for i in range(len(reach)):
        reach[i] += abs(matrix[i, :i]) @ reach[:i]
    return Shear(mode, matrix, region, np.column_stack([-reach, reach]))


def _derivatives(tape: Tape, point: Floats) -> tuple[Floats, Floats]:
    """The gradient and minus the Hessian, read from the Taylor form on a tiny box."""
    d, step = len(point), 1e-9 * (abs(point) + 1e-3)
    terms = tape.enclose(np.column_stack([point - step, point + step]))[3]
    quadratic = np.zeros((d, d))
    quadratic[np.tril_indices(d)] = terms[d:]
    return terms[:d] / step, -(quadratic + quadratic.T) / np.outer(step, step)


def _climb(
    tape: Tape, point: Floats, most_steps: int, supervisor: Supervisor
) -> tuple[Floats, Floats]:
    """Newton's method, with the curvature made positive and a search along each step."""
    height = tape.log_density(point)[0]
    for _ in range(min(max(most_steps, _FEWEST_STEPS), _NEWTON_STEPS)):
        supervisor.check()
        gradient, precision = _derivatives(tape, point)
        scale = 1 / np.sqrt(np.maximum(abs(precision.diagonal()), 1e-3))
        values, vectors = np.linalg.eigh(precision * np.outer(scale, scale))
        step = scale * (vectors @ (vectors.T @ (scale * gradient) / np.maximum(abs(values), 1e-14)))
        trials = point + np.outer(_STEP_LENGTHS, step)
        heights = np.nan_to_num(tape.log_density(trials), nan=-np.inf)
        if not heights.max() > height + _LEAST_RISE:
            break
        point, height = trials[heights.argmax()], heights.max()
    return point, precision
