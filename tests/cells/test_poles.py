"""Likelihoods with no finite bound, and regions where a model is undefined."""

import numpy as np
import pytest

import perfectc as pc

X = np.arange(1.0, 7)

# Each fits exactly where x is 60 or more prior sds from its mean.
REMOTE_POLES = {
    "normal": lambda x, s: (pc.Normal(x[0], s), [60, 60, 60]),
    "only just improper": lambda x, s: (pc.Normal(x[0], s), [60.1, 60.1]),
    "laplace": lambda x, s: (pc.Laplace(x[0], s), [60, 60, 60]),
    "ties": lambda x, s: (pc.Cauchy(x[0], s), [80, 80, 80, 80, 80, 79]),
    "mixture": lambda x, s: (
        pc.Mixture([0.9, 0.1], [pc.Normal(x[0], 30), pc.Normal(x[1], s)]),
        [*np.linspace(-2, 2, 20), 60, 60, 60],
    ),
    "line": lambda x, s: (pc.Normal(x[0] + x[1] * X[:4], s), 80 + X[:4] / 2),
    "curve": lambda x, s: (pc.Normal(x[0] * np.exp(x[1] * X[:4]), s), 80 / 2 ** X[:4]),
    "ridge": lambda x, s: (pc.Normal(x[0] + x[1], s), [100, 100, 100, 100]),
    "log normal": lambda x, s: (pc.LogNormal(x[0], s), np.exp([60, 60, 60])),
    "shape": lambda x, s: (pc.Weibull(1 / s, np.exp(x[0])), np.exp([60, 60, 60])),
}
SCALES = {
    "half normal": lambda m: m.param("s", pc.HalfNormal(100)),
    "half Cauchy": lambda m: abs(m.param("s", pc.Cauchy(0, 100))),
}


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("name", REMOTE_POLES)
def test_a_remote_pole_is_refused(name, scale):
    m = pc.Model()
    m.observe(*REMOTE_POLES[name](m.param("x", pc.Normal(), shape=2), SCALES[scale](m)))
    with pytest.raises(pc.TooExpensiveError, match=r"no finite bound.*'s'"):
        m.sample(1)


@pytest.mark.parametrize(
    ("prior", "data"),
    [
        (pc.InverseGamma(0.01, 0.01), [60, 60, 60]),
        (pc.LogNormal(0, 1), [60, 60, 60]),
        (pc.Gamma(5, 0.1), [60, 60, 60]),
        (pc.HalfNormal(100), [60]),
        (pc.Gamma(0.001, 0.001), [60, 60, 60 + 1e-9]),
    ],
    ids=repr,
)
def test_an_exact_fit_is_allowed_if_the_posterior_is_proper(prior, data):
    m = pc.Model()
    m.observe(pc.Normal(m.param("x", pc.Normal()), m.param("s", prior)), data)
    assert m.sample(100, rng=1)["s"].min() > 1


THIN = {
    "slab": lambda x: abs(x.sum() - 2.5) - 1e-6,
    "rounded slab": lambda x: (x[0] - 2 * x[1] + x[2] - 1) ** 2 - 1e-7,
    "shell": lambda x: abs(x @ x - 4) - 1e-5,
    "ball": lambda x: ((x - [1, -1, 0.5]) ** 2).sum() - 1e-6,
    "sheet": lambda x: abs(x[0] * x[1] - np.exp(x[2])) - 1e-5,
}


@pytest.mark.parametrize("name", THIN)
def test_a_thin_region_where_the_model_is_undefined_is_found(name):
    m = pc.Model()
    m.observe(pc.Normal(np.sqrt(THIN[name](m.param("x", pc.Normal(), shape=3)))), 1)
    with pytest.raises(pc.InputError, match="fails for values of 'x'"):
        m.sample(1)


def test_rounding_does_not_make_a_model_undefined():
    m = pc.Model()
    x, y = m.param("x", pc.Normal(0, 1e5), shape=2)
    m.observe(pc.Normal(0, 1e5 + np.sqrt(x * x - 2 * x * y + y * y)), 1)
    m.sample(1)
