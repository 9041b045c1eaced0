"""The kernels' form of each prior agrees with SciPy's, and is concave where it claims to be."""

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


@pytest.mark.parametrize("prior", [pc.Normal(1, 1), pc.Uniform(-1, 1), pc.Exponential([1, 2])])
def test_refuses_what_is_no_prior_on_a_scale(prior):
    with pytest.raises(pc.InputError, match="group_sd"):
        ScalarPrior.of_scale("group_sd", prior)


def test_ramp_masses():
    rows = [(0, 2, 0, 1), (0, 1, 1, 0), (-np.inf, 3, 2, 3), (1, np.inf, 0.1, 1), (4, 4, 0, 4)]
    masses = np.exp(Ramps(*np.array(rows).T).log_mass)
    np.testing.assert_allclose(masses, [2, np.e - 1, 0.5, np.inf, 1])
