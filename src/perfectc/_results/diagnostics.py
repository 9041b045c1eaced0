"""Diagnostics of one scalar, indexed (chain, step), after Vehtari et al. (2021).

Each is NaN if the chains are too short, or the scalar is constant.
"""

from __future__ import annotations

import math

import numpy as np

from perfectc._checks import Floats

FEWEST_STEPS = 8


def effective_size(values: Floats) -> float:
    """The effective sample size of the mean, by Geyer's initial monotone sequence."""
    from scipy.fft import next_fast_len

    if not _informative(values):
        return math.nan
    halves = _split(values)
    steps = halves.shape[1]
    within, total = _variances(halves)
    length = next_fast_len(2 * steps, real=True)
    spectrum = np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), length)
    covariance = np.fft.irfft(np.mean(np.abs(spectrum) ** 2, axis=0), length)[:steps] / steps
    correlation = 1 - (within - covariance) / total
    correlation[0] = 1
    pairs = np.minimum.accumulate(correlation[: steps - 1 : 2] + correlation[1::2])
    time = 2 * pairs[pairs > 0].sum() - 1
    return float(halves.size / max(time, 1 / math.log10(halves.size)))


def bulk_size_and_r_hat(values: Floats) -> tuple[float, float]:
    """Both use ranks, so they need no moments. R-hat compares spreads as well as centres."""
    if not _informative(values):
        return math.nan, math.nan
    scores = _normal_scores(values)
    folded = _normal_scores(np.abs(values - np.median(values)))
    return effective_size(scores), max(_r_hat(scores), _r_hat(folded))


def _informative(values: Floats) -> bool:
    return values.shape[1] >= FEWEST_STEPS and 0 < float(np.ptp(_split(values))) < math.inf


def _split(values: Floats) -> Floats:
    half = values.shape[1] // 2
    return np.concatenate([values[:, :half], values[:, -half:]])


def _variances(chains: Floats) -> tuple[float, float]:
    within = chains.var(axis=1, ddof=1).mean()
    return within, within * (1 - 1 / chains.shape[1]) + chains.mean(axis=1).var(ddof=1)


def _r_hat(values: Floats) -> float:
    if not _informative(values):
        return 1.0
    within, total = _variances(_split(values))
    return math.sqrt(total / within) if within > 1e-12 * total else math.inf


def _normal_scores(values: Floats) -> Floats:
    from scipy.special import ndtri

    _, level, ties = np.unique(values, return_inverse=True, return_counts=True)
    ranks = np.cumsum(ties) - (ties - 1) / 2
    return ndtri((ranks - 3 / 8) / (values.size + 1 / 4))[level].reshape(values.shape)
