"""The one-way model's envelope, against quadrature over the two variances."""

import numpy as np
import pytest
from scipy import stats

import perfectc as pc
from tests.support.contract import assert_keeps_contract
from tests.support.grids import Grid
from tests.support.laws import assert_follows, assert_mean

CASES = {
    "vague": ([0.3, 2.0, -1.0, 0.9], [1, 7, 2, 2], 6.0, (0.01, 0.01), (0.01, 0.01)),
    "bimodal": ([-3.0, 0.1, 3.2, 6.5], [2, 3, 2, 1], 3.0, (1, 0.01), (1, 0.1)),
    "equal means": ([5.0, 5.0, 5.0], [4, 9, 1], 2.0, (0.5, 0.001), (2, 1)),
    "one row each": ([1.0, 2.5, 0.2, 4.0, 3.0], [1] * 5, 0.0, (0.1, 0.1), (0.1, 0.1)),
}


def build(means, sizes, sse, between, within):
    priors = {"between": pc.InverseGamma(*between), "within": pc.InverseGamma(*within)}
    return pc.models.OneWay.from_summary(means, sizes, sse, **priors)


@pytest.mark.slow_after(2)
@pytest.mark.parametrize("case", CASES)
def test_matches_quadrature(case):
    means, sizes, sse, between, within = map(np.array, CASES[case])

    def log_density(u, t):
        v, s = np.exp(u), np.exp(t)
        w = 1 / (v[..., None] + s[..., None] / sizes)
        centre = w @ means / w.sum(-1)
        fit = (np.log(w) - w * (means - centre[..., None]) ** 2).sum(-1) - np.log(w.sum(-1))
        priors = -between[0] * u - between[1] / v - within[0] * t - within[1] / s
        return priors + (fit - (sizes - 1).sum() * t - sse / s) / 2

    draws = build(*CASES[case]).sample(200_000, rng=1)
    v, s, mu = draws["var_between"], draws["var_within"], draws["mu"]
    Grid(log_density, *[np.linspace(-12, 14, 1000)] * 2).assert_marginals(np.log(v), np.log(s))

    w = 1 / (v[:, None] + s[:, None] / sizes)
    assert_follows((mu - w @ means / w.sum(1)) * np.sqrt(w.sum(1)), stats.norm.cdf)
    precision = 1 / v[:, None] + sizes / s[:, None]
    centre = ((mu / v)[:, None] + sizes * means / s[:, None]) / precision
    scores = ((draws["effects"] - centre) * np.sqrt(precision)).ravel()
    assert_follows(scores, stats.norm.cdf)
    assert_mean(scores**2, 1)


def test_keeps_the_contract():
    assert_keeps_contract(build(*CASES["vague"]), 3000)
