"""Writing a model: expressions, mistakes, and the promises of every sampler."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import perfectc as pc
from perfectc.cells import _refinement
from tests.support.contract import assert_keeps_contract, timing_out


@pytest.fixture
def m():
    return pc.Model()


def curve():
    m, t = pc.Model(), np.arange(5.0)
    rate, shift = m.param("rate", pc.Gamma(2, 1)), m.param("shift", pc.Normal(0, 5))
    m.observe(pc.Normal(shift + pc.math.exp(-rate * t), 0.1), [2, 1.6, 1.4, 1.2, 1.1])
    m.param("other", pc.Dirichlet([1, 2]))
    m.derive("half_life", np.log(2) / rate)
    return m


@pytest.mark.parametrize("model", [curve, lambda: pc.models.ABO([9, 3, 1, 10])])
def test_contract(model):
    assert_keeps_contract(model(), 1000)


COLUMN = np.array([0.5, 2.0, 3.0])
EXPRESSIONS = [
    lambda x, s: x[0] * COLUMN - s / COLUMN + 1,
    lambda x, s: COLUMN / s - x / (x - 7) + (+x) ** 0,
    lambda x, s: x**3 - x**-2 + s**0.3 + 2**x + s ** x[1] + np.array([0, 1, 2]) ** s,
    lambda x, s: pc.math.log(s * s**2) + pc.math.log1p(s) - pc.math.sqrt(s + x * x),
    lambda x, s: pc.math.abs(x) * abs(-s) + np.square(3 * x + 1),
    lambda x, s: pc.math.log(1 - pc.math.expit(x)) + pc.math.log1p(-pc.math.expit(s * x)),
    lambda x, s: s * np.exp(x) / (2 + 3 * np.exp(x)) + 1 / (1 + np.exp(-x)) + s / (s + np.exp(x)),
    lambda x, s: np.log(2 * np.exp(x) + s) + np.log1p(np.exp(x)) + np.exp(np.log(1 / (1 + x**2))),
    lambda x, s: np.log(-(-s - 1) * pc.math.expit(x)) + special.expit(x) + x / (1 - np.exp(x)),
    lambda x, s: np.outer(COLUMN, COLUMN) @ x + x @ np.eye(3) + x @ x + np.sum(x) + sum(x),
    lambda x, s: (x[:, None] * x).sum(axis=0)[[2, 0, 0]] + pc.math.exp([s, 1, x[2]]),
    lambda x, s: pd.Series(COLUMN) * s + x[pd.Series([0, 0, 1])] + np.float64(2) * x,
    lambda x, s: sum(np.exp(x / k) for k in range(1, 50)),
]


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_expressions_agree_with_numpy(m, expression):
    x, s = m.param("x", pc.Normal(), shape=3), m.param("s", pc.Gamma(3, 2))
    m.derive("value", expression(x, s))
    draws = m.sample(20, rng=1)
    expected = [expression(*pair) for pair in zip(draws["x"], draws["s"], strict=True)]
    np.testing.assert_allclose(draws["value"], expected, rtol=1e-10, atol=1e-11)


def test_a_change_to_the_model_renews_the_set_up(m):
    x = m.param("x", pc.Normal())
    assert abs(m.sample(100, rng=1)["x"].mean()) < 1
    m.observe(pc.Normal(x, 0.1), 5)
    assert m.sample(100, rng=1)["x"].mean() > 4
    assert repr(m) == "Model\n  x ~ Normal\n  observation 1 (Normal)"


def test_a_refused_line_leaves_the_model_usable(m):
    with pytest.raises(pc.InputError):
        m.param("x", pc.Mixture([0.5, 0.5], [pc.Normal(), pc.Poisson(1)]))
    x = m.param("x", pc.Normal())
    m.observe(pc.Normal(x, 1), [])
    m.observe(pc.Normal(x * np.ones(2), 1), np.zeros((2, 1)))
    assert m.sample(3).keys() == ["x"]


MISTAKES = {
    "already used": lambda m, x: m.derive("x", x),
    "non-empty string": lambda m, x: m.param(3, pc.Normal()),
    "prior of 'y': expected a distribution": lambda m, x: m.param("y", pc.Normal),
    "does not fit the shape": lambda m, x: m.param("y", pc.Normal([0, 1]), shape=3),
    "shape must be a whole number": lambda m, x: m.param("y", pc.Normal(), shape=0),
    "InverseWishart cannot": lambda m, x: m.param("y", pc.InverseWishart(3, np.eye(2))),
    "another Model": lambda m, x: x + pc.Model().param("y", pc.Normal()),
    "no single value": lambda m, x: x > 0,
    "sin cannot be applied": lambda m, x: np.sin(x),
    r"shapes \(2,\) and \(3,\)": lambda m, x: x * np.ones(2) + np.ones(3),
    "must be finite": lambda m, x: x * np.nan,
    "divides by zero": lambda m, x: x / np.arange(2),
    "infinite whatever": lambda m, x: pc.math.log(0 * x),
    r"observation 1 \(Normal\): data must be finite": lambda m, x: m.observe(
        pc.Normal(x), [1, np.nan]
    ),
    "does not fit the data": lambda m, x: m.observe(pc.Normal(x * np.ones(3)), [1, 2]),
    "data must be numbers": lambda m, x: m.observe(pc.Normal(), x),
    "whole and not negative, but is 2.5": lambda m, x: m.observe(pc.Poisson(x * x), [1, 2.5]),
    "must be positive, but is 0": lambda m, x: m.observe(pc.Gamma(x * x, 1), [1, 0]),
    "cannot occur": lambda m, x: m.observe(pc.Binomial(5, pc.math.expit(x)), 7),
    "n must be a whole number": lambda m, x: m.observe(pc.Binomial(x * x, 0.5), 1),
    "add up to its n": lambda m, x: m.observe(pc.Multinomial(5, [0.5, 0.5]), [1, 1]),
    "all discrete or all": lambda m, x: m.observe(
        pc.Mixture([0.5, 0.5], [pc.Normal(x), pc.Poisson(1)]), 1
    ),
    "2 weights for 1": lambda m, x: pc.Mixture([0.5, 0.5], [pc.Normal()]),
    "sum of Mixture's weights": lambda m, x: pc.Mixture([0.5, 0.4], [pc.Normal()] * 2),
    "either p or mean": lambda m, x: pc.NegativeBinomial(3),
    "sd must be positive.*'x'": lambda m, x: m.observe(pc.Normal(0, x + 2), 1),
    "prior of 'y'.*scale must be positive.*'x'": lambda m, x: m.param("y", pc.Cauchy(0, x + 2)),
    "p must be between 0 and 1": lambda m, x: m.observe(pc.Bernoulli(x * x), 1),
    "p must sum to 1": lambda m, x: m.observe(pc.Multinomial(2, [pc.math.expit(x), 0.5]), [1, 1]),
    "'root': log, sqrt": lambda m, x: m.derive("root", pc.math.sqrt(x)),
    "impossible for all values of 'x'": lambda m, x: m.observe(pc.Uniform(0, pc.math.expit(x)), 2),
    "A, B, AB and O": lambda m, x: pc.models.ABO([1, 2, 3]),
    "no parameters": lambda m, x: pc.Model().sample(1),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes_are_named(m, message):
    with pytest.raises(pc.InputError, match=message):
        MISTAKES[message](m, m.param("x", pc.Normal()))
        m.sample(1)


SELDOM_UNDEFINED = [
    (pc.Uniform(-0.002, 1), lambda x: pc.Normal(0, x)),
    (pc.Uniform(0, 1.0001), lambda x: pc.Bernoulli(x)),
    (pc.Normal(4.5, 1), lambda x: pc.Poisson(x)),
    (pc.Cauchy(1000, 1), lambda x: pc.Normal(0, 3 + pc.math.log(x) ** 3 / 1e9)),
    (pc.Normal(), lambda x: pc.Normal(pc.math.sqrt(abs(x - 2.5) - 1e-3))),
    (pc.Normal([6, 0], 1), lambda x: pc.Normal(0, x[0] + x[1])),
]


@pytest.mark.parametrize(("prior", "likelihood"), SELDOM_UNDEFINED)
def test_a_small_share_of_the_prior_is_not_dropped(m, prior, likelihood):
    m.observe(likelihood(m.param("x", prior)), 1)
    with pytest.raises(pc.InputError, match="fails for values of 'x'"):
        m.sample(1)


def test_a_model_may_be_undefined_far_in_the_tails(m):
    m.observe(pc.Normal(0, m.param("x", pc.Normal(6, 1))), 1)
    assert m.sample(100, rng=1)["x"].min() > 0


UNBOUNDED = [
    lambda mu, s: (pc.Normal(mu, s), 1.3),
    lambda mu, s: (pc.Normal(0, s), [0, 0]),
    lambda mu, s: (pc.Laplace(mu, s), [2, 2, 2]),
    lambda mu, s: (pc.Normal(mu * np.arange(4), s), 2 * np.arange(4)),
    lambda mu, s: (pc.Mixture([0.5, 0.5], [pc.Normal(0, 3), pc.Normal(mu, s)]), [-1, 0.5, 2, 4]),
]


@pytest.mark.parametrize("likelihood", UNBOUNDED)
def test_an_unbounded_likelihood_names_its_parameter(m, likelihood):
    m.observe(*likelihood(m.param("mu", pc.Normal()), m.param("spread", pc.HalfNormal())))
    with pytest.raises(pc.TooExpensiveError, match=r"no finite bound.*shrinks to 0.*'spread'"):
        m.sample(1)


TIED = np.r_[np.linspace(3, 7, 30), 5, 5, 5]
REMOTE_POLES = [
    (pc.HalfNormal(50), lambda mu, s: (pc.Normal(mu, s), [20, 20, 20])),
    (
        pc.HalfNormal(),
        lambda mu, s: (pc.Mixture([0.5, 0.5], [pc.Normal(), pc.Normal(mu, s)]), TIED),
    ),
    (
        pc.LogNormal(0, 10),
        lambda mu, s: (pc.Mixture([0.5, 0.5], [pc.Normal(), pc.Normal(mu, s)]), TIED),
    ),
]


@pytest.mark.parametrize(("prior", "likelihood"), REMOTE_POLES)
def test_a_pole_whose_mass_is_below_the_rounding_error_is_refused(m, prior, likelihood):
    m.observe(*likelihood(m.param("mu", pc.Normal()), m.param("spread", prior)))
    with pytest.raises(pc.TooExpensiveError, match=r"no finite bound.*'spread'"):
        m.sample(1)


def tangled(count):
    m = pc.Model()
    x = m.param("x", pc.Normal(), shape=count)
    m.observe(pc.Normal((x * x).sum(), 1e-6), 3)
    return m


@pytest.mark.parametrize("family", [pc.Normal, pc.LogNormal, pc.HalfNormal, pc.Poisson])
def test_a_long_array_of_independent_parameters_is_split(m, family):
    m.observe(family(m.param("x", pc.Gamma(2, 1), shape=40)), np.full(40, 3))
    assert m.sample(5, rng=1)["x"].shape == (5, 40)


def test_too_many_parameters():
    with pytest.raises(pc.TooExpensiveError, match="'x' make 9 unknowns"):
        tangled(9).sample(1)


def test_bounds_that_do_not_tighten(monkeypatch):
    monkeypatch.setattr(_refinement, "MOST_SECONDS", 0.1)
    with pytest.raises(pc.TooExpensiveError, match=r"did not tighten.*along 'x'"):
        tangled(6).sample(1)


def test_a_scale_that_keeps_the_bounds_loose_gets_advice(m, monkeypatch):
    monkeypatch.setattr(_refinement, "MOST_SECONDS", 0.05)
    monkeypatch.setattr(_refinement, "_TRIAL_SECONDS", 0.01)
    size, a, b = m.param("x", pc.LogNormal(0, 2), shape=3)
    t, y = np.arange(1.0, 8), [4, 7, 6, 6.5, 4, 3, 3.3]
    m.observe(pc.Normal(size * (np.exp(-a * t) - np.exp(-b * t)), m.param("s", pc.HalfNormal())), y)
    with pytest.raises(pc.TooExpensiveError, match="through 's', so a Uniform prior"):
        m.sample(1)


def test_a_timeout_stops_the_set_up():
    m = tangled(6)
    with timing_out(lambda _: m._compiled is not None):
        m.sample(1)
    assert not m._compiled.covers


@pytest.mark.parametrize("cuts", [0, 30])
def test_bounds_on_the_cube_hold(cuts):
    m, rng = curve(), np.random.default_rng(0)
    m.sample(0)
    cube = m._compiled.covers[0].cube()
    boxes = np.sort(rng.uniform(-0.2, 1.2, (200, 2, 2)).clip(0, 1) ** 3, axis=2)
    boxes = boxes[(np.diff(boxes) > 0).all(axis=(1, 2))]
    for box, (low, high) in zip(boxes, cube.bounds(boxes, -np.inf, 0.1, cuts), strict=True):
        values = cube.log_density(box[:, 0] + np.diff(box).T * rng.beta(0.3, 0.3, (50, 2)))
        assert low <= values.min()
        assert values.max() <= high


def test_a_formula_is_sent_to_glm():
    for call in (lambda: pc.Model("y ~ x", {}), lambda: pc.Model(formula="y ~ x")):
        with pytest.raises(TypeError, match=r"pc\.glm") as caught:
            call()
        assert isinstance(caught.value, pc.InputError)
