"""Posteriors by quadrature on a grid, as independent answers."""

import numpy as np
from scipy import integrate, special

from tests.support.laws import assert_follows, critical_z


class Grid:
    """A log density on the product of evenly spaced `axes`, which hold all of its mass."""

    def __init__(self, log_density, *axes):
        self.axes = axes
        logs = log_density(*np.meshgrid(*axes, indexing="ij", sparse=True))
        self.weights = special.softmax(logs)
        self.log_integral = special.logsumexp(logs) + sum(np.log(a[1] - a[0]) for a in axes)

    def marginal(self, axis):
        return self.weights.sum(axis=tuple(set(range(len(self.axes))) - {axis}))

    def assert_marginals(self, *samples):
        for axis, (points, sample) in enumerate(zip(self.axes, samples, strict=True)):
            cdf = integrate.cumulative_simpson(self.marginal(axis), initial=0)
            assert_follows(sample, lambda x, points=points, cdf=cdf: np.interp(x, points, cdf))

    def mean(self, values):
        return np.tensordot(self.weights, values, self.weights.ndim)


def assert_evidence(draws, expected, reference_se=1e-4):
    found = draws.log_evidence
    assert abs(found.value - expected) <= critical_z() * np.hypot(found.se, reference_se)
    assert found.lower - 5 * reference_se <= expected <= found.upper + 5 * reference_se
