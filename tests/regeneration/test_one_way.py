import numpy as np
import pandas as pd
import pytest

import perfectc as pc
from perfectc._core.common import StopFlag
from perfectc._running.driver import Run
from perfectc.models._one_way_bounds import Tuning, tight_chain, tune_tight
from tests.reference import load
from tests.support.contract import assert_keeps_contract, assert_same_draws, timing_out
from tests.support.laws import assert_frequencies, assert_mean, assert_same_law

REFERENCE = load("regeneration")
IG, OneWay = pc.InverseGamma, pc.models.OneWay
PRIORS = {"between": IG(0.1, 10), "within": IG(0.1, 10)}

# Few groups and short tours, so that the drift weights are far from 1 and any error in them shows.
SMALL_DESIGNS = [
    ([-1, 0.2, 2], 4, 9, IG(3, 8), IG(2, 2)),
    ([1e6, 1e6 + 50], 2, 1e3, IG(4, 9e3), IG(5, 4e3)),
    ([0.1, 0.1, 0.1, 0.1], 30, 100, IG(2, 0.5), IG(0.01, 0.01)),
    ([0, 1, 3], 1, 0, IG(6, 10), IG(6, 10)),
    ([-1.5, 1.5], 3, 4, IG(2, 1), IG(2, 1)),
    ([0, 1, 2, 3, 4], 1000, 5000, IG(0.3, 80), IG(0.1, 0.7)),
]


def styrene(**options):
    return OneWay.from_summary(*pc.datasets.styrene(), **PRIORS | options)


def small(index, **options):
    *summary, between, within = SMALL_DESIGNS[index]
    return OneWay.from_summary(*summary, between=between, within=within, **options)


def test_the_styrene_summary():
    (means, sizes, sse), data = pc.datasets.styrene(), REFERENCE["styrene_data"]
    total = (sizes * (means - means.mean()) ** 2).sum()
    assert (means.mean(), total, sse) == pytest.approx([data[k] for k in ("ybar", "SST", "SSE")])


@pytest.mark.parametrize(
    ("method", "factory", "size"),
    [("regeneration", "auto", 30_000), ("regeneration", "wide", 2000), ("auto", "auto", 100_000)],
)
def test_the_styrene_posterior(method, factory, size):
    draws = styrene(factory=factory).sample(size, rng=1, method=method)
    for name, key in [("mu", "mu"), ("var_between", "sigma_phi2"), ("var_within", "sigma_e2")]:
        exact = REFERENCE["styrene_posterior"][key]
        assert_mean(draws[name], exact["mean"])
        bins = np.digitize(draws[name], [exact["q05"], exact["q50"], exact["q95"]])
        assert_frequencies(np.bincount(bins), [0.05, 0.45, 0.45, 0.05])


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    ("index", "options", "size"),
    [
        *[(index, {}, 100_000) for index in range(4)],
        (4, {}, 5000),
        (5, {}, 50_000),
        (0, {"factory": "wide"}, 20_000),
        (1, {"bound": "drift"}, 3000),
    ],
)
def test_regeneration_agrees_with_the_envelope(index, options, size):
    model = small(index, **options)
    first = model.sample(size, rng=1, method="regeneration").to_frame()
    second = model.sample(100_000, rng=2, method="envelope").to_frame()
    assert list(first) == list(second)
    for frame in (first, second):
        frame["deviation"] = (frame["effects[0]"] - frame["mu"]) / np.sqrt(frame["var_between"])
    for name in first:
        assert_same_law(first[name], second[name])


@pytest.mark.parametrize("state", [(0, 0), (3, 5), (40, 1)])
def test_the_collapsed_step_matches_the_full_one(state):
    model, rng, size = small(0), np.random.default_rng(1), 20_000
    design, means = model._design, model._means
    walker = model._chain.split()._moves.open(StopFlag())
    collapsed = np.array([walker.step([1, 1, *state, 0])[0][:4] for _ in range(size)])

    f, e = (
        (design.bases[j] + state[j] / 2) / rng.gamma(design.shapes[j], size=size) for j in (0, 1)
    )
    mu = rng.normal(means.mean(), np.sqrt((f + e / 4) / 3))
    precision = 1 / f + 4 / e
    phi = rng.normal((mu / f + 4 * means[:, None] / e) / precision, precision**-0.5)
    w1, w2 = ((phi - mu) ** 2).sum(axis=0), 4 * ((phi - means[:, None]) ** 2).sum(axis=0)
    for column, full in zip(collapsed.T, (f, e, w1, w2), strict=True):
        assert_same_law(column, full)
    assert_same_law(collapsed[:, 2] / collapsed[:, 3], w1 / w2)


@pytest.mark.slow
def test_both_samplers_give_the_same_tour_lengths_and_squares():
    chain = small(0)._chain
    free, wide = (
        Run(lambda supervisor, f=factory: chain.sampler(f), size, seed).finish()
        for factory, size, seed in [("none", 200_000, 1), ("wide", 20_000, 2)]
    )
    assert_same_law(free.stats["tour_length"], wide.stats["tour_length"])
    for column in range(4):
        assert_same_law(free["state"][:, column], wide["state"][:, column])
    assert chain.split().check(rng=1).passed


@pytest.mark.parametrize("state", [None, [1, 1, 2, 1, 0]])
def test_a_weighted_move_is_a_plain_one_weighted_by_the_drift_function(state):
    """Tuning keeps W near 1, which would hide an error in the weighting. Here W is steep."""
    design, delta, limits, size = small(0)._design, np.array([1, 0.3]), (6, 6), 20_000
    h = delta @ design.next_squares(0.3, 0.6) + [1, 0, 0, 0]
    weighting = (*delta, 0, *h, *h * design.small_moments(limits))
    chain = design.chain(limits, styrene().tail_bound, weighting)

    def survivors(moves, seed):
        walker = moves.open(StopFlag(), (seed, 0))
        steps = (walker.step(state) if state else (walker.start(), False) for _ in range(size))
        return np.array([following[:4] for following, ended in steps if not ended])

    plain, weighted = (
        survivors(chain.split()._moves, 1),
        survivors(chain.sampler("none")._moves, 2),
    )
    weights = 1 + plain[:, 2:] @ delta
    expected = np.average(np.log(plain), axis=0, weights=weights)
    se = np.linalg.norm((np.log(plain) - expected) * weights[:, None], axis=0) / weights.sum()
    assert_mean(np.log(weighted), expected, se)


def test_the_first_state_of_a_styrene_tour_has_its_share():
    row = REFERENCE["styrene_tight"]
    tuning = Tuning((row["delta1"], row["delta2"]), (row["u1"], row["u2"]), row["t"])
    chain = tight_chain(styrene()._design, tuning)
    draws = Run(lambda supervisor: chain.sampler("none"), 10_000, 1).finish()
    assert_mean(draws.stats["tour_length"] == 1, 1 / row["E_tau"], 3e-5)


def test_an_overstated_bound_is_caught():
    chain = small(0)._chain
    parameters = list(chain.parameters)
    parameters[17] *= 2  # the probability of output
    broken = type(chain)(chain.name, chain.shape, tuple(parameters), chain.bound)
    with pytest.raises(pc.BoundViolationError, match="weighted chain does not hold"):
        Run(lambda supervisor: broken.sampler("none"), 10_000, 1).finish()


@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_the_tuning_does_not_depend_on_the_units(scale):
    means, sizes, sse = pc.datasets.styrene()
    prior = IG(0.1, 10 * scale**2)
    model = OneWay.from_summary(means * scale, sizes, sse * scale**2, between=prior, within=prior)
    assert model.tail_bound.rate == pytest.approx(styrene().tail_bound.rate)


@pytest.mark.parametrize(
    ("summary", "between", "within", "gap"),
    [
        ((np.arange(15) / 7, 1000, 15_000), IG(7, 166), IG(2, 1), 0.3),
        ((np.arange(8) / 4, 10, 70), IG(1, 500), IG(2, 1), 0.09),
        (([0, 0.5, 1.5], 3, 6), IG(0.11, 0.72), IG(1.23, 3289), 4e-6),
    ],
)
def test_the_tuning_copes_with_very_little_or_very_much_shrinkage(summary, between, within, gap):
    design = OneWay.from_summary(*summary, between=between, within=within)._design
    assert tune_tight(design).bound.rate < 1 - gap


@pytest.mark.parametrize(
    ("factory", "method"), [("auto", "regeneration"), ("wide", "regeneration"), ("auto", "auto")]
)
def test_keeps_the_contract(factory, method):
    assert_keeps_contract(styrene(factory=factory), 60, method=method)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("factory", ["none", "wide"])
def test_a_run_resumes(factory):
    model, size = styrene(factory=factory), 3000 if factory == "none" else 300
    whole = model.sample(size, rng=1, method="regeneration")
    with timing_out() as caught:
        model.sample(size, rng=1, method="regeneration")
    assert_same_draws(caught.value.resume(), whole)


def test_raw_data_give_their_summary():
    y, groups = [1, 5, 2, 3, 0, 8], ["b", "c", "a", "b", "a", "c"]
    means = pd.Series([1, 2, 6.5], ["a", "b", "c"])
    expected = OneWay.from_summary(means, 2, 8.5, **PRIORS).sample(20, rng=1, method="regeneration")
    for labels in (groups, pd.Series(groups), pd.Categorical(groups, ["a", "z", "b", "c"])):
        draws = OneWay(y, labels, **PRIORS).sample(20, rng=1, method="regeneration")
        pd.testing.assert_frame_equal(draws.to_frame(), expected.to_frame())
    assert "effects[c]" in draws.summary().index


def test_regeneration_says_when_it_cannot_run_and_the_default_still_does():
    unbalanced = OneWay.from_summary([1, 2, 4], [2, 3, 9], 5, **PRIORS)
    for model, error, message in [
        (unbalanced, pc.InputError, "balanced"),
        (styrene(between=IG(1e-3, 1e-3), bound="drift"), pc.TooExpensiveError, "bound='tight'"),
        (styrene(between=IG(1, 1e-60)), pc.TooExpensiveError, "over 1e50 apart"),
    ]:
        with pytest.raises(error, match=message):
            model.sample(10, method="regeneration")
        assert len(model.sample(10)) == 10


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: OneWay([1, np.nan], [0, 1], **PRIORS), "y must be finite"),
        (lambda: OneWay([1, 2, 3], [0, 1], **PRIORS), "groups must hold 3"),
        (lambda: OneWay([1, 2, 3], ["a", None, "b"], **PRIORS), "missing label at position 1"),
        (lambda: OneWay([1, 2], [0, 0], **PRIORS), "at least 2 groups"),
        (lambda: OneWay([], [], **PRIORS), "at least 2 groups"),
        (lambda: OneWay([1, 2], [1, "1"], **PRIORS), "distinct"),
        (lambda: OneWay(pd.Series([1, 2]), pd.Series([0, 1], [1, 0]), **PRIORS), "indexes"),
        (lambda: OneWay.from_summary([1, 2], [3], 1, **PRIORS), "sizes must be one number or 2"),
        (lambda: OneWay.from_summary([1, 2], [3, 0], 1, **PRIORS), "sizes must be at least 1"),
        (lambda: OneWay.from_summary([1, 2], 2.5, 1, **PRIORS), "sizes must be whole"),
        (lambda: OneWay.from_summary([1, 2], 3, -1, **PRIORS), "sse must not be negative"),
        (lambda: OneWay.from_summary([1, 2], 1, 1, **PRIORS), "sse must be 0"),
        (lambda: styrene(within=pc.Gamma(1, 1)), "within must be a pc.InverseGamma"),
        (lambda: styrene(between=IG([1, 2], 1)), "between must be a pc.InverseGamma"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(pc.InputError, match=message):
        make()
