"""The kernels' form of each prior agrees with SciPy's, and is concave where it claims to be."""

import mpmath
import numpy as np
import pytest
from scipy import integrate

import perfectc as pc
from perfectc._distributions.scalar_prior import ScalarPrior
from perfectc._variance.ramps import Ramps
from tests.support.frozen import frozen

PRIORS = [
    pc.Exponential(3),
    pc.Gamma(0.4, 2),
    pc.InverseGamma(2, 5),
    pc.Weibull(3, 2),
    pc.HalfNormal(4),
    pc.LogNormal(1, 0.5),
    pc.Uniform(0.5, 3),
    pc.Beta(2, 0.6),
    pc.Normal(0, 2),
    pc.StudentT(3, 0, 2),
    pc.Cauchy(0, 5),
    pc.Laplace(0, 2),
    pc.Logistic(0, 3),
]


@pytest.mark.parametrize("prior", PRIORS, ids=repr)
def test_matches_scipy(prior):
    scalar, reference = ScalarPrior.of_scale("sd", prior), frozen(prior)
    values = np.r_[reference.ppf(np.linspace(0.01, 0.99, 21)), -7.0, 9.0]
    np.testing.assert_allclose(scalar.log_pdf(values), reference.logpdf(values), atol=1e-11)
    value = reference.ppf(0.8)
    x = float(scalar.coordinate(value))
    assert scalar.value(x) == pytest.approx(value)
    tail = integrate.quad(lambda x: np.exp(scalar.log_density(x)), x, np.inf)[0]
    assert tail == pytest.approx(0.4 if scalar.symmetric else 0.2)


@pytest.mark.parametrize("prior", PRIORS, ids=repr)
def test_tangents_lie_above(prior):
    scalar, x = ScalarPrior.of_scale("sd", prior), np.linspace(-12, 12, 201)
    anchor, height, slope = scalar.tangent(x[:-1], x[1:])
    lines = height + slope * (x[:, np.newaxis] - anchor)
    assert (lines >= scalar.log_density(x)[:, np.newaxis] - 1e-12).all()


@pytest.mark.parametrize("shape", [1e4, 1e9, 1e13])
@pytest.mark.parametrize("kind", ["gamma", "inverse", "low beta", "high beta"])
def test_large_shapes_do_not_cancel(kind, shape):
    a, b = mpmath.mpf(shape), mpmath.mpf(7 * shape)
    if "beta" in kind:
        a, b = (a, b) if kind == "low beta" else (b, a)
        prior, mode = pc.Beta(float(a), float(b)), np.log(float(a / b))
    else:
        sign = 1 if kind == "gamma" else -1
        prior, mode = (pc.Gamma if sign > 0 else pc.InverseGamma)(shape, 2), sign * np.log(shape)

    def exact(x):
        if "beta" in kind:
            return a * x - (a + b) * mpmath.log1p(mpmath.exp(x)) - mpmath.log(mpmath.beta(a, b))
        return a * sign * x - mpmath.exp(sign * x) - mpmath.loggamma(a)

    x = mode + np.r_[np.linspace(-6, 6, 13) / shape**0.5, -1.01, -0.99, 0.99, 1.01]
    _, heights, slopes = ScalarPrior.of_scale("sd", prior).tangent(x, x)
    with mpmath.workdps(50):
        right = np.array([list(mpmath.diffs(exact, mpmath.mpf(each), 1)) for each in x], float)
    last_bit = 1e-14 * shape  # the slope's change when x, or the mode, moves by its rounding
    np.testing.assert_allclose(heights, right[:, 0], rtol=1e-11, atol=6 * last_bit / shape**0.5)
    np.testing.assert_allclose(slopes, right[:, 1], rtol=1e-11, atol=last_bit)


@pytest.mark.parametrize("prior", [pc.Normal(1, 1), pc.Uniform(-1, 1), pc.Exponential([1, 2])])
def test_refuses_what_is_no_prior_on_a_scale(prior):
    with pytest.raises(pc.InputError, match="group_sd"):
        ScalarPrior.of_scale("group_sd", prior)


def test_ramp_masses():
    rows = [(0, 2, 0, 1), (0, 1, 1, 0), (-np.inf, 3, 2, 3), (1, np.inf, 0.1, 1), (4, 4, 0, 4)]
    masses = np.exp(Ramps(*np.array(rows).T).log_mass)
    np.testing.assert_allclose(masses, [2, np.e - 1, 0.5, np.inf, 1])
