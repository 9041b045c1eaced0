"""A false cap is caught, tolerances are those of rounding, and the set-up keeps to its limit."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import optimize, stats

import perfectc as pc
from perfectc._core.cells import CellEnvelope, Partition, TapeEvaluator, draw
from perfectc._core.common import StopFlag
from perfectc.cells import _algebra as algebra
from perfectc.cells import _claims, _monotone, _refinement
from perfectc.cells._graph import Graph
from perfectc.cells._squares import pooled
from tests.cells.test_fits import X, means_of
from tests.cells.test_posteriors import assert_evidence
from tests.support.laws import assert_follows


def falsely_capped(cap=-0.5):
    graph = Graph()
    _, edge = graph.coordinate()
    return graph.tape([algebra.capped(-algebra.square(edge), cap)], [0])


def test_a_false_cap_raises_at_a_point():
    evaluator = TapeEvaluator(falsely_capped())
    assert evaluator.log_density([1], 0) == pytest.approx((-1, -1))
    with pytest.raises(pc.BoundViolationError):
        evaluator.log_density([0.1], 0)


def test_a_false_cap_raises_on_a_cell():
    with pytest.raises(pc.BoundViolationError):
        Partition(falsely_capped(-5)).refine(100, StopFlag())


def test_a_false_cap_raises_where_the_squeeze_passes_it():
    tape = falsely_capped()
    (partition := Partition(tape)).refine(12, StopFlag())
    cells = partition.cells()
    envelope = CellEnvelope(tape, None, cells[cells["range"][:, 1] > -0.6])
    with pytest.raises(pc.BoundViolationError):
        draw([envelope], tape, (1, 2), 0, 32, [np.empty(100)], StopFlag())


def test_a_logarithm_is_enclosed_where_its_curvature_underflows():
    graph = Graph()
    tape = graph.tape([algebra.log(graph.coordinate()[0])], [0])
    _, (low, high), centre, _ = tape.enclose([[1e200, 3e200]])
    assert low <= np.log(2e200) - centre <= high


@pytest.mark.parametrize("offset", [0, 1e9])
def test_the_isotonic_bound_is_below_the_exact_least_squares(offset):
    rng = np.random.default_rng(0)
    for _ in range(30):
        y, weights = offset + rng.normal(np.arange(12) / 6), rng.lognormal(0, 2, 12)
        blocks, exact = optimize.isotonic_regression(y, weights=weights).blocks[1:-1], Fraction(0)
        for block in np.split(np.column_stack([y, weights]), blocks):
            pairs = [(Fraction(value), Fraction(weight)) for value, weight in block.tolist()]
            mean = sum(v * w for v, w in pairs) / sum(w for _, w in pairs)
            exact += sum(w * (v - mean) ** 2 for v, w in pairs)
        assert exact * (1 - 1e-6) <= _monotone._isotonic(y, weights) <= exact


def test_a_covariate_that_differs_beyond_rounding_is_not_the_same():
    """With a = -b of the order of 1e14, the means follow the wiggle."""
    wiggle = np.sign(np.sin(7 * X))
    graph, means = means_of(
        lambda a, b, _: np.exp((a - 1) * X + (b - 1) * (X * (1 + 4e-14 * wiggle)))
    )
    y = np.exp(wiggle * X / 10)[:, np.newaxis]
    assert _monotone.least_squares(graph, *pooled(means, y, np.ones(len(X)))[:3]) == 0


@pytest.mark.parametrize(("tilt", "size"), [(0, 2), (5e-15, 3)])
def test_a_mean_is_turned_away_only_if_its_ratios_agree_to_rounding(tilt, size):
    m = pc.Model()
    mu, tau = m.param("mu", pc.Normal(0, 1)), m.param("tau", pc.HalfNormal(1))
    theta = m.param("theta", pc.Normal(mu, tau))
    m.observe(pc.Poisson(pc.math.exp([theta, 0.3 * theta + 0.3 * tilt * mu])), [2, 1])
    m.sample(0)
    assert max(len(block.names) for block in m._compiled.blocks) == size


def test_a_huge_group_does_not_hide_the_spread_of_another():
    m, y = pc.Model(), np.array([1e20, 1e20, 1.0, 1.5, 0.7])
    variance = m.param("variance", pc.InverseGamma(2, 0.1))
    m.observe(pc.Normal([1e20, 1e20, 1, 1, 1], np.sqrt(variance)), y)
    assert_follows(m.sample(40_000, rng=1)["variance"], stats.invgamma(4.5, scale=0.27).cdf)


def test_a_residual_below_the_rounding_of_other_data_is_kept_under_a_known_sd():
    m, x = pc.Model(), np.array([0.0, 1, 2])
    y = np.array([1e20, 1.0, 0.5])
    m.observe(pc.Normal([1e20, 0, 0] + m.param("b", pc.Normal()) * x, 0.5), y)
    law = stats.multivariate_normal(cov=np.outer(x, x) + np.eye(3) / 4)
    assert_evidence(m.sample(1000, rng=1).log_evidence, law.logpdf([0, 1, 0.5]), 1e-9)


def test_a_fit_is_taken_as_exact_only_if_the_sd_is_far_above_what_is_left():
    m, x = pc.Model(), np.array([0.0, 1, 2])
    mean = [1e20, 0, 0] + m.param("b", pc.Normal()) * x
    m.observe(pc.Normal(mean, m.param("sd", pc.InverseGamma(2, 1))), [1e20, 1.0, 0.5])
    with pytest.raises(pc.TooExpensiveError, match="no finite bound"):
        m.sample(1)


def two_state_filter(steps):
    m = pc.Model()
    stay, come = m.param("stay", pc.Beta(1, 1)), m.param("come", pc.Beta(1, 1))
    mu, logit = m.param("mu", pc.Normal([3, 10], 1)), 0.0
    for y in np.where(np.arange(steps) // 7 % 2, 9, 3) + np.random.default_rng(0).normal(
        size=steps
    ):
        share = pc.math.expit(logit)
        m.observe(pc.Mixture([share, 1 - share], [pc.Normal(mu[0]), pc.Normal(mu[1])]), y)
        logit = logit + ((y - mu[1]) ** 2 - (y - mu[0]) ** 2) / 2
        chance = pc.math.expit(logit) * stay + pc.math.expit(-logit) * come
        logit = pc.math.log(chance) - pc.math.log(1 - chance)
    return m


@pytest.mark.parametrize("steps", [20, 100])
def test_the_search_for_undefined_regions_has_one_budget(steps, monkeypatch):
    bounded = []

    class Counted(Partition):
        def refine(self, count, stop):
            bounded.append((count - len(self)) * self.tape.size)
            super().refine(count, stop)

    monkeypatch.setattr(_claims, "Partition", Counted)
    monkeypatch.setattr(_refinement, "MOST_SECONDS", 0.01)
    with pytest.raises(pc.TooExpensiveError, match="did not tighten"):
        two_state_filter(steps).sample(1)
    assert 0 < sum(bounded) <= _claims._ALL_CELL_WORK


def test_the_statement_that_fails_is_named_among_many():
    m = pc.Model()
    x = m.param("x", pc.Normal())
    for shift in [*range(20, 60), 4.4, *range(60, 80)]:
        m.observe(pc.Normal(0, x + shift), 1)
    with pytest.raises(pc.InputError, match=r"observation 41 \(Normal\)"):
        m.sample(1)
