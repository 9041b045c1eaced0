import mpmath
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from perfectc._core.grid import truncated_moments

SIZES = st.floats(-8, 8).map(lambda power: 10.0**power)
SIGNED = st.builds(lambda size, sign: size * sign, SIZES, st.sampled_from([-1, 0, 1]))


def by_error_functions(precision, slope, lower, upper):
    sd, mean = 1 / mpmath.sqrt(precision), -mpmath.mpf(slope) / precision
    a, b = (lower - mean) / sd, (upper - mean) / sd
    mass = mpmath.ncdf(-a) - mpmath.ncdf(-b) if a > 0 else mpmath.ncdf(b) - mpmath.ncdf(a)
    shift = (mpmath.npdf(a) - mpmath.npdf(b)) / mass
    ends = [0 if mpmath.isinf(x) else x * mpmath.npdf(x) for x in (a, b)]
    log_mass = mpmath.log(mass * sd * mpmath.sqrt(2 * mpmath.pi)) + (mean / sd) ** 2 / 2
    variance = sd**2 * (1 + (ends[0] - ends[1]) / mass - shift**2)
    return float(log_mass), float(mean + sd * shift), float(variance)


@given(SIZES, SIGNED, st.floats(-5, 5), SIZES, st.sampled_from(["both", "lower", "upper", "none"]))
@example(1e-12, 1.5, 0.7, 1.0, "lower")  # a million standard deviations out
@example(1.0, 3.999, 0.0, 1.0, "lower")  # either side of the switch to a continued fraction
@example(1.0, 4.001, 0.0, 1.0, "lower")
@example(1.0, 0.49, 0.0, 1.0, "both")  # either side of the switch to a series
@example(1.0, 0.51, 0.0, 1.0, "both")
def test_moments_match_high_precision(precision, slope, start, width, walls):
    lower = start if walls in ("both", "lower") else -np.inf
    upper = start + width if walls in ("both", "upper") else np.inf
    with mpmath.workdps(120):
        log_mass, mean, variance = by_error_functions(precision, slope, lower, upper)
    found = truncated_moments(precision, slope, lower, upper)
    assert found[0] == pytest.approx(log_mass, rel=1e-13, abs=1e-13)
    assert found[1] == pytest.approx(mean, rel=1e-13, abs=1e-10 * variance**0.5)
    assert found[2] == pytest.approx(variance, rel=1e-9)


def test_no_precision_gives_an_exponential_law():
    np.testing.assert_allclose(truncated_moments(0, 2, 1, np.inf), [-2 - np.log(2), 1.5, 0.25])
    np.testing.assert_allclose(truncated_moments(0, 0, 1, 3), [np.log(2), 2, 1 / 3])
    assert np.all(truncated_moments(0, [-1, 0], 0, np.inf)[0] == np.inf)
