"""Assertions about Markov chains, whose errors are those of their effective sample size."""

import numpy as np

from perfectc._results.diagnostics import effective_size
from tests.support.laws import critical_z


def assert_chain_mean(values, expected, reference_error=0.0):
    """`values` is indexed as (chain, step)."""
    values = np.asarray(values, dtype=float)
    size = effective_size(values)
    assert size > 100, "the chain is too short to judge"
    se = values.std() / np.sqrt(size)
    error = abs(values.mean() - expected)
    assert error <= critical_z() * se + reference_error, f"z = {error / se}"


def assert_chain_moments(values, mean, sd, reference_error=0.0):
    assert_chain_mean(values, mean, reference_error)
    assert_chain_mean((values - mean) ** 2, sd**2, 2 * sd * reference_error)


def assert_same_chains(first, second, steps=None):
    assert first.keys() == second.keys()
    for name in first:
        np.testing.assert_array_equal(first[name][:, :steps], second[name][:, :steps])
    for name in first.stats:
        np.testing.assert_array_equal(first.stats[name][:, :steps], second.stats[name][:, :steps])
