"""Quadratics that lie above a log prior everywhere, and close to it where the posterior is."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from perfectc._checks import Floats
from perfectc._distributions.scalar_prior import ScalarPrior
from perfectc._running.supervisor import Supervisor

_SWEEPS = 3
_ROUNDING = 1e-10
# Grids, in units of a spread. Their cells grow by 2% a step, out to 1e4 and to 1e8.
_NEAR = np.sinh(np.linspace(-10, 10, 1001))
_FAR = np.sinh(np.linspace(-19, 19, 201))
# The candidates: how much of the likelihood's curvature to give up, and shifts of the centre.
_SHARES, _SHIFTS = (
    grid.ravel()
    for grid in np.meshgrid([*np.geomspace(1e-4, 0.1, 8), 0.2, 0.35, 0.5, 0.7], [-0.2, 0, 0.2])
)


class CentredPrior(NamedTuple):
    """One coefficient's prior, as a function of its distance d from `estimate`."""

    law: ScalarPrior
    estimate: float
    mode: float
    log_peak: float


class Majorant(NamedTuple):
    """The first five fields are those of a `pc_majorant_term`, for each coefficient."""

    height: Floats
    slope: Floats
    curvature: Floats
    tilt: Floats
    bend: Floats
    axes: Floats

    def log_mean(self, t: Floats) -> Floats:
        """The log of its exponential's mean, for y ~ N(0, e^t): rising and convex in t."""
        variance = np.exp(t)[..., np.newaxis]
        room = 1 - variance * self.bend
        terms = self.height + (self.tilt**2 * variance / room - np.log(room)) / 2
        return np.where(room > 1e-3, terms, np.inf).sum(axis=-1)

    def squared_shift(self, t: float) -> float:
        """What the proposal's mean adds to the residual squares, at the variance e^t."""
        return float(np.sum((self.tilt / (math.exp(-t) - self.bend)) ** 2))


def flat_majorant(priors: list[CentredPrior], inverse_root: Floats) -> Majorant:
    """The priors' largest values, as in Nygren's fictitious model."""
    peaks, zero = np.array([prior.log_peak for prior in priors]), np.zeros(len(priors))
    return Majorant(peaks + _ROUNDING * (1 + np.abs(peaks)), zero, zero, zero, zero, inverse_root)


def fitted_majorant(
    priors: list[CentredPrior], inverse_root: Floats, t: float, supervisor: Supervisor
) -> Majorant:
    """Lower the proposal's mass at the variance e^t, one coefficient at a time.

    The likelihood gives d the covariance ``e^t inverse_root inverse_root'``.
    """
    height, slope, curvature = np.zeros((3, len(priors)))
    mean, covariance = np.zeros(len(priors)), math.exp(t) * inverse_root @ inverse_root.T
    for _ in range(_SWEEPS):
        for j, prior in enumerate(priors):
            supervisor.check()
            # The proposal's law of d_j, were this coefficient's quadratic left out.
            spread = 1 / (1 / covariance[j, j] + curvature[j])
            centre = spread * (mean[j] / covariance[j, j] - slope[j])
            height[j], slope[j], curvature[j] = _best_quadratic(prior, centre, spread)
            widened = spread / (1 - curvature[j] * spread)
            gain = covariance[j] / covariance[j, j]
            mean += gain * (widened * (centre / spread + slope[j]) - mean[j])
            covariance += (widened - covariance[j, j]) * np.outer(gain, gain)
    bend, rotation = np.linalg.eigh((inverse_root.T * curvature) @ inverse_root)
    axes = inverse_root @ rotation
    return Majorant(height, slope, curvature, slope @ axes, np.maximum(bend, 0), axes)


def _best_quadratic(
    prior: CentredPrior, centre: float, spread: float
) -> tuple[float, float, float]:
    """Height, slope and curvature, to serve a likelihood like N(centre, spread)."""
    middle = centre
    for _ in range(2):  # a grid is finest at its middle, so move that to the posterior's mean
        nodes = [middle + math.sqrt(spread) * _NEAR, prior.mode + prior.law.scale * _FAR]
        d = np.sort(np.concatenate(nodes))
        log_prior = prior.law.log_pdf(prior.estimate + d)
        log_posterior = log_prior - (d - centre) ** 2 / (2 * spread)
        weights = np.exp(log_posterior - log_posterior.max()) * np.gradient(d)
        middle = weights @ d / weights.sum()

    widened = spread / (1 - _SHARES)
    proposed = middle + _SHIFTS * math.sqrt(spread)
    slope, curvature = proposed / widened - centre / spread, _SHARES / spread
    height = _least_heights(prior, d, log_prior, slope, curvature)
    best = np.argmin(height + (np.log(widened) + proposed**2 / widened) / 2)
    return height[best], slope[best], curvature[best]


def _least_heights(
    prior: CentredPrior, d: Floats, log_prior: Floats, slope: Floats, curvature: Floats
) -> Floats:
    """Heights that put each quadratic above the prior, between the nodes `d` and beyond them.

    On a cell, the prior is largest nearest its mode, and a quadratic least nearest its vertex.
    """
    low, high = np.r_[-np.inf, d], np.r_[d, np.inf]
    largest = np.maximum(np.r_[-np.inf, log_prior], np.r_[log_prior, -np.inf])
    largest[(low <= prior.mode) & (prior.mode <= high)] = prior.log_peak
    slope, curvature = slope[:, np.newaxis], curvature[:, np.newaxis]
    lowest = np.clip(-slope / curvature, low, high)
    height = (largest - lowest * (slope + curvature / 2 * lowest)).max(axis=1)
    return height + _ROUNDING * (1 + np.abs(height) + abs(prior.log_peak))
