"""A log-concave posterior, expanded about its mode in coordinates where its Hessian is I."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from perfectc._checks import Floats
from perfectc._core.common import StopFlag
from perfectc._core.glm import Likelihood, moments
from perfectc._distributions import Normal
from perfectc._errors import InputError
from perfectc._running.supervisor import Supervisor
from perfectc.glm._families.convex import Curve
from perfectc.glm._methods.blocks import MOST_ROUNDING, ExpandedRows, RowBlock, blocks_of
from perfectc.glm._methods.tensors import unpack
from perfectc.glm._problem import Problem

_MOST_STEPS = 300
_CONVERGED, _STALLED = 1e-7, 1e-3  # steps, in posterior standard deviations
_WHITE = 0.01  # the change of basis under which the Hessian counts as settled
_MOST_HALVINGS = 1000
_ENOUGH_FALL, _STEEP_FALL = 0.1, 0.6  # shares of the fall that the slope predicts
_RIDGE = 1e-13
_FAR = 10  # standard deviations past a typical draw


@dataclass(frozen=True)
class ExpandedPosterior:
    """With ``beta = mode + basis z``, prior times likelihood is ``exp(log_peak - loss(z)) dz``."""

    mode: Floats
    basis: Floats  # lower triangular
    prior_root: Floats  # lower triangular, with prior_precision = root' root; in z, as is all below
    gradient: Floats  # of the loss at z = 0: tiny, but never taken to be 0
    log_peak: float
    blocks: tuple[ExpandedRows, ...]

    @property
    def dim(self) -> int:
        return len(self.mode)

    @property
    def prior_precision(self) -> Floats:
        return self.prior_root.T @ self.prior_root

    @property
    def row_count(self) -> int:
        return sum(len(rows.x) for rows in self.blocks)

    @cached_property
    def rounding(self) -> float:
        """The order of the rounding error in `loss`, wherever the posterior has mass."""
        radius = math.sqrt(self.dim) + _FAR
        return sum(rows.rounding(radius) for rows in self.blocks)

    @property
    def log_laplace(self) -> float:
        """Laplace's estimate of the log of the integral of exp(-loss). It only predicts costs."""
        return self.dim / 2 * math.log(2 * math.pi)

    def loss(self, z: Floats, stop: StopFlag | None = None) -> Floats:
        """``gradient . z + z' prior_precision z / 2 + excess(z)`` for each row of `z`."""
        z = np.ascontiguousarray(z)
        excess = Likelihood(self.blocks, self.dim).evaluate(z, stop or StopFlag())
        return z @ self.gradient + np.sum(z @ self.prior_precision * z, axis=1) / 2 + excess


def merged_blocks(problem: Problem, supervisor: Supervisor) -> list[RowBlock]:
    return supervisor.call(
        lambda _: [block for rows in problem.convex_rows() for block in blocks_of(rows)]
    )


def expand_at_mode(
    problem: Problem, supervisor: Supervisor, blocks: Sequence[RowBlock] | None = None
) -> ExpandedPosterior:
    """Find the mode by damped Newton steps. Nothing exact depends on how near they come."""
    blocks = merged_blocks(problem, supervisor) if blocks is None else blocks
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        search = _Search(blocks, *normal_prior(problem), supervisor)
        search.run()
    # The prior's density in z: its own constant, times the Jacobian of z.
    log_jacobian = np.log(search.basis.diagonal()).sum() - np.log(search.root.diagonal()).sum()
    log_peak = problem.log_constant() - search.loss + log_jacobian
    log_peak -= len(search.beta) / 2 * math.log(2 * math.pi)
    rows, gradient, _, prior_root = search.expand(keep_rows=True)
    posterior = ExpandedPosterior(
        search.beta, search.basis, prior_root, gradient, float(log_peak), rows
    )
    if not posterior.rounding < MOST_ROUNDING:
        raise InputError(
            "the log-likelihood's terms are so large that rounding would hide its shape. Check that"
            " the prior and the offset do not contradict the data, or use smaller weights."
        )
    return posterior


def normal_prior(problem: Problem) -> tuple[Floats, Floats]:
    """The prior's mean, and a lower triangular root of its covariance."""
    prior, dim = problem.prior.joint, math.prod(problem.prior.shape)
    assert isinstance(prior, Normal)
    mean = np.broadcast_to(prior.mean, dim).astype(float)
    if prior.sd is None:
        return mean, np.linalg.cholesky(np.asarray(prior.cov))
    return mean, np.diag(np.broadcast_to(prior.sd, dim))


class _Search:
    """Newton's method, whitening afresh at each step so that units and collinearity do no harm."""

    def __init__(
        self, blocks: Sequence[RowBlock], mean: Floats, root: Floats, supervisor: Supervisor
    ) -> None:
        self._blocks, self._mean, self._supervisor = blocks, mean, supervisor
        self.root = self.basis = root
        self.beta = mean
        self.loss, self._noise = self._loss(mean)

    def run(self) -> None:
        self._try_least_squares()
        if not math.isfinite(self.loss):
            self._try(np.zeros_like(self.beta))
        if not math.isfinite(self.loss):
            raise _out_of_range()
        previous = math.inf
        for _ in range(_MOST_STEPS):
            _, gradient, hessian, _ = self.expand()
            whitener = self._whiten(hessian)
            step = -whitener.T @ gradient
            distance = float(np.linalg.norm(step))
            settled = np.allclose(whitener, np.eye(len(step)), rtol=0, atol=_WHITE)
            # Rounding sets a floor under the distance, which is high when the counts are huge.
            if settled and (distance < _CONVERGED or previous / 2 < distance < _STALLED):
                return
            previous = distance
            self._descend(self.basis @ step, distance**2)

    def expand(
        self, keep_rows: bool = False
    ) -> tuple[tuple[ExpandedRows, ...], Floats, Floats, Floats]:
        """Return the rows, and the gradient, Hessian and root of the prior precision in z."""
        scaled = linalg.solve_triangular(self.root, self.basis, lower=True)
        gradient = scaled.T @ self._standardised(self.beta)
        dim, kept = len(gradient), []
        packed = np.zeros(dim * (dim + 1) // 2)
        for block in self._blocks:
            self._supervisor.check()
            rows, residual, curvature = block.expand(self.beta, self.basis)
            gradient += moments(rows.x, residual, 1)
            packed += moments(rows.x, curvature, 2)
            kept += [rows] if keep_rows else []
        return tuple(kept), gradient, scaled.T @ scaled + unpack(packed, dim, 2), scaled

    def _standardised(self, beta: Floats) -> Floats:
        return linalg.solve_triangular(self.root, beta - self._mean, lower=True, check_finite=False)

    def _loss(self, beta: Floats) -> tuple[float, float]:
        """The negative log posterior, and a generous allowance for its rounding error."""
        loss = size = float(np.sum(self._standardised(beta) ** 2)) / 2
        for block in self._blocks:
            self._supervisor.check()
            block_loss, block_size = block.loss(beta)
            loss, size = loss + block_loss, size + block_size
        return (loss, 1e-14 * size) if math.isfinite(loss) else (math.inf, 0.0)

    def _whiten(self, hessian: Floats) -> Floats:
        """Change the basis by a lower triangular W with W' hessian W = I, and return W."""
        if not np.isfinite(hessian).all():
            raise _out_of_range()
        # The ridge hides what rounding has lost; the next step, better scaled, recovers it.
        ridged = hessian + np.diag(_RIDGE * len(hessian) * hessian.diagonal())
        upper = np.linalg.cholesky(ridged[::-1, ::-1])[::-1, ::-1]
        whitener = linalg.solve_triangular(upper, np.eye(len(upper))).T
        self.basis = self.basis @ whitener
        return whitener

    def _descend(self, step: Floats, slope: float) -> None:
        for halvings in range(_MOST_HALVINGS):
            length = 0.5**halvings
            loss, noise = self._loss(self.beta + length * step)
            if loss <= self.loss - _ENOUGH_FALL * length * slope + self._noise:
                break
        else:
            raise _out_of_range()
        # On the steep side of an exponential, a Newton step is far too short.
        while length >= 1 and slope > 1 and loss < self.loss - _STEEP_FALL * slope:
            further = self._loss(self.beta + 2 * length * step)
            if not further[0] < loss:
                break
            length, (loss, noise) = 2 * length, further
        self.beta, self.loss, self._noise = self.beta + length * step, loss, noise

    def _try_least_squares(self) -> None:
        """Start from a fit to each row's own best eta, if that is better than the prior mean."""
        dim = len(self.beta)
        pull, packed = np.zeros(dim), np.zeros(dim * (dim + 1) // 2)
        for block in self._blocks:
            self._supervisor.check()
            X, offset = block.design()
            target, weight = np.zeros(len(X)), block.weight
            if block.source.curve == Curve.EXP and block.set_start is None:
                weight = block.slope + np.minimum(block.weight, 1) / 2
                target = np.log(weight / block.weight)
            x = X @ self.root
            pull += moments(x, weight * (target - offset - X @ self._mean), 1)
            packed += moments(x, weight, 2)
        whitener = self._whiten(np.eye(dim) + unpack(packed, dim, 2))
        self._try(self._mean + self.basis @ (whitener.T @ pull))

    def _try(self, beta: Floats) -> None:
        loss, noise = self._loss(beta)
        if loss < self.loss:
            self.beta, self.loss, self._noise = beta, loss, noise


def _out_of_range() -> InputError:
    return InputError(
        "the likelihood overflows double precision. Rescale the largest columns of X, check the"
        " offset (it is on the link scale), or narrow the prior."
    )
