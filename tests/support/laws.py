"""Tests of a sample against a law. Each fails a right sampler with probability about 1e-6."""

import numpy as np
from scipy import stats

THRESHOLD = 1e-6


def critical_z(comparisons=1):
    return stats.norm.isf(THRESHOLD / (2 * comparisons))


def assert_follows(sample, cdf):
    """Kolmogorov-Smirnov, for a continuous law."""
    assert stats.ks_1samp(sample, cdf, method="asymp").pvalue > THRESHOLD


def assert_same_law(first, second):
    assert stats.ks_2samp(first, second, method="asymp").pvalue > THRESHOLD


def frequency_pvalue(counts, probabilities):
    """Chi-square, with the rarest outcomes pooled until 20 of them are expected."""
    counts, probabilities = np.ravel(counts), np.ravel(probabilities)
    if counts[probabilities == 0].any():
        return 0.0
    order = np.argsort(probabilities)
    counts, expected = counts[order], counts.sum() * probabilities[order] / probabilities.sum()
    rare = max(np.searchsorted(expected, 20), np.searchsorted(np.cumsum(expected), 20) + 1)
    starts = [0, *range(rare, len(counts))]
    if len(starts) == 1:
        return 1.0
    return stats.chisquare(
        np.add.reduceat(counts, starts), np.add.reduceat(expected, starts)
    ).pvalue


def assert_frequencies(counts, probabilities):
    assert frequency_pvalue(counts, probabilities) > THRESHOLD


def assert_mean(sample, expected, reference_se=0.0):
    """Compare the mean over the first axis with `expected`, itself known to `reference_se`."""
    sample = np.asarray(sample, dtype=float)
    se = np.sqrt(sample.var(axis=0) / len(sample) + np.square(reference_se))
    error = np.abs(sample.mean(axis=0) - expected)
    assert np.all(error <= critical_z(error.size) * se), f"z = {error / se}"
