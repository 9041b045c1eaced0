"""Covers a normal prior on the levels with independent effects and a common shift."""

from __future__ import annotations

import contextlib

import numpy as np
from scipy import linalg

from perfectc._checks import Floats
from perfectc._running.supervisor import Supervisor

_MOST_STEPS = 60
_HALVINGS = 20
_LEAST_SPREAD = 1e-2  # keeps the variances from growing without need
_WASTE = 0.02  # in the log of the proposals a draw
_SHRINK = 5.0  # of the barrier, whenever a step ends near its centre


def bound_prior(atoms: Floats, spread: Floats, supervisor: Supervisor) -> tuple[Floats, Floats]:
    """Return small variances x, and `tied`, with ``tied' tied = I - inv(atoms diag(x) atoms')``.

    Each column of `atoms` is an effect, in coordinates where the prior is standard normal, and
    `spread` is about its posterior sd. Excess variance costs little where the data overrule it.
    """
    lengths = np.linalg.norm(atoms, axis=0)
    atoms = atoms / lengths
    variances = _descend(atoms, np.clip(spread * lengths, _LEAST_SPREAD, 1) ** 2, supervisor)
    # This step alone bears on exactness: whatever the search found is scaled until it covers.
    directions, sd, _ = supervisor.call(lambda _: np.linalg.svd(atoms * np.sqrt(variances)))
    tied = (directions * np.sqrt(1 - (sd[-1] / sd) ** 2)).T
    return variances / (sd[-1] * lengths) ** 2, tied


def _descend(atoms: Floats, worth: Floats, supervisor: Supervisor) -> Floats:
    """Lower ``worth . x`` among the variances that cover, by Newton's method under a barrier."""
    least = supervisor.call(lambda _: np.linalg.svd(atoms, compute_uv=False)[-1])
    x = np.full(len(worth), 2 / least**2)
    barrier = float(np.mean(worth * x))
    with contextlib.suppress(linalg.LinAlgError):  # rounding has ended the search
        root = _slack(atoms, x)
        for _ in range(_MOST_STEPS):
            supervisor.check()
            price = worth * x / barrier
            scaled = linalg.solve_triangular(root, atoms * np.sqrt(x), lower=True)
            gram = scaled.T @ scaled
            downhill = gram.diagonal() + 1 - price
            step = linalg.cho_solve(linalg.cho_factor(gram**2 + np.eye(len(x))), downhill)
            x, root = _search_line(atoms, x, root, step, price)
            if step @ downhill < 0.1 * len(x):
                if barrier * len(x) < _WASTE:
                    break
                barrier /= _SHRINK
    return x


def _search_line(
    atoms: Floats, x: Floats, root: Floats, step: Floats, price: Floats
) -> tuple[Floats, Floats]:
    """`step` and `price` are for relative changes in x."""
    step = step / max(1, -step.min() / 0.9)
    for _ in range(_HALVINGS):
        with contextlib.suppress(linalg.LinAlgError):
            moved = _slack(atoms, x * (1 + step))
            gain = 2 * np.log(moved.diagonal() / root.diagonal()).sum() + np.log1p(step).sum()
            if gain >= price @ step:
                return x * (1 + step), moved
        step = step / 2
    raise linalg.LinAlgError


def _slack(atoms: Floats, x: Floats) -> Floats:
    """Raises unless the variances `x` cover the prior."""
    scaled = atoms * np.sqrt(x)
    return np.asarray(np.linalg.cholesky(scaled @ scaled.T - np.eye(len(atoms))))
