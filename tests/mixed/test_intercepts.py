import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import perfectc as pc
from perfectc.glm._methods.mixed import intercepts, slabs
from tests.reference import glm_corpus, load
from tests.support.contract import assert_keeps_contract, timing_out
from tests.support.frozen import frozen
from tests.support.grids import assert_evidence
from tests.support.laws import assert_follows, assert_frequencies, assert_mean, assert_same_law

GROUPS = np.array([0, 0, 0, 1, 2, 2, 3, 3])
X = np.array([1.0, 0.2, -0.7, 1.3, 0.6, 1.5, 0.6, 1.5])
OFFSET = np.array([0.0, -0.5, 0.3, 0.0, 0.2, 0.2, 0.2, 0.2])
TRIALS = np.array([4, 1, 9, 2, 3, 1, 3, 1])
MIXED = np.array([1, 0, 6, 2, 0, 0, 0, 0])  # a group of one row and no failures; two of no events
SEPARATED = np.where(GROUPS < 2, TRIALS, 0)


def binomial(y):
    def log_likelihood(eta):
        ways = np.log(special.comb(TRIALS, y))
        return ways + y * special.log_expit(eta) + (TRIALS - y) * special.log_expit(-eta)

    return y, {"family": "binomial", "trials": TRIALS}, log_likelihood


def mean_of(eta):
    return np.exp(np.clip(eta, -300, 300))


LIKELIHOODS = {
    "logit": binomial(MIXED),
    "separated": binomial(SEPARATED),
    "poisson": (MIXED, {"family": "poisson"}, lambda e: stats.poisson.logpmf(MIXED, mean_of(e))),
    "negative_binomial": (
        MIXED,
        {"family": "negative_binomial", "dispersion": 0.4},
        lambda eta: stats.nbinom.logpmf(MIXED, 2.5, 2.5 / (2.5 + mean_of(eta))),
    ),
    "gamma": (
        MIXED + 0.2,
        {"family": "gamma", "dispersion": 0.5},
        lambda eta: stats.gamma.logpdf(MIXED + 0.2, 2, scale=mean_of(eta) / 2),
    ),
}


def tiny(name, group_sd):
    y, options, _ = LIKELIHOODS[name]
    shared = {"prior": pc.Normal(0.3, 1.5), "offset": OFFSET, "groups": GROUPS}
    return pc.GLM(X[:, np.newaxis], y, group_sd=group_sd, **shared, **options)


class Nested:
    """The tiny model's posterior, on grids of b, log sd and log |u|."""

    def __init__(self, name, group_sd):
        self.b, size = np.linspace(-7, 7, 281), np.exp(np.arange(-21, 17, 0.04))
        self.u, width = np.r_[-size[::-1], size], 0.04 * np.r_[size[::-1], size]
        if isinstance(group_sd, float):
            sd, masses = np.array([group_sd]), np.ones(1)
        else:
            self.edges = np.exp(np.arange(-12, 14, 0.05))
            sd, prior = np.sqrt(self.edges[1:] * self.edges[:-1]), frozen(group_sd)
            masses = -np.diff(np.r_[prior.sf(0), prior.sf(self.edges[1:-1]), 0]) / prior.sf(0)
        z = np.minimum(np.abs(self.u[:, np.newaxis]) / sd, 15)  # subnormal numbers are slow
        self.kernel = np.where(z < 15, stats.norm.pdf(z), 0) / sd * width[:, np.newaxis]
        eta = np.add.outer(self.b[:, np.newaxis] * X + OFFSET, self.u).transpose(0, 2, 1)
        rows = LIKELIHOODS[name][2](eta)
        logs = (rows[..., j == GROUPS].sum(axis=-1) for j in range(4))
        self.likelihoods = [np.exp(np.maximum(each, -150)) for each in logs]
        self.marginals = [each @ self.kernel for each in self.likelihoods]
        joint = np.prod(self.marginals, axis=0) * np.outer(stats.norm.pdf(self.b, 0.3, 1.5), masses)
        self.log_evidence, self.joint = np.log(joint.sum() * 0.05), joint / joint.sum()

    def effect(self, j):
        return np.sum(self.likelihoods[j] * (self.joint / self.marginals[j] @ self.kernel.T), 0)


def assert_follows_masses(sample, points, masses):
    assert_follows(sample, lambda x: np.interp(x, points, np.cumsum(masses) - masses / 2))


@pytest.mark.slow_after(2)
@pytest.mark.parametrize(
    ("name", "group_sd"),
    [
        ("logit", pc.Exponential(1)),
        ("logit", 1.7),
        ("logit", pc.Uniform(np.exp(-1), np.exp(1.5))),
        ("separated", pc.Cauchy(0, 1)),
        ("poisson", pc.Gamma(0.5, 0.3)),
        ("poisson", pc.InverseGamma(0.5, 0.2)),
        ("negative_binomial", pc.HalfNormal(2)),
        ("gamma", pc.LogNormal(0, 1)),
    ],
    ids=str,
)
def test_tiny_models_agree_with_nested_quadrature(name, group_sd):
    exact, draws = Nested(name, group_sd), tiny(name, group_sd).sample(60_000, rng=1)
    assert_follows_masses(draws["beta"][:, 0], exact.b, exact.joint.sum(axis=1))
    for j in range(4):
        assert_follows_masses(draws["effects"][:, j], exact.u, exact.effect(j))
    assert_evidence(draws, exact.log_evidence, 3e-4)
    if isinstance(group_sd, float):
        assert np.all(draws["group_sd"] == group_sd)
        return
    cdf = np.cumsum(exact.joint.sum(axis=0))
    tails = np.array([3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3])
    cuts = np.unique(np.searchsorted(cdf, [*tails, 0.5, *(1 - tails)]))
    counts = np.bincount(
        np.searchsorted(exact.edges[cuts + 1], draws["group_sd"]), None, len(cuts) + 1
    )
    assert_frequencies(counts, np.maximum(np.diff(cdf[cuts], prepend=0, append=1), 0))


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("name", glm_corpus.MIXED_SOURCES)
def test_real_data_agree_with_importance_sampling(name):
    data, reference = glm_corpus.build(glm_corpus.MIXED_SOURCES[name]), load("mixed")[name]
    prior = pc.Normal(0, data.prior_sd)
    model = pc.GLM(data.X, data.y, data.family, prior=prior, trials=data.trials, groups=data.groups)
    draws = model.sample(10_000 if len(data.y) < 3000 else 2000, rng=1)
    values = np.column_stack([draws["beta"], draws["group_sd"]])
    sd, noise = np.array(reference["sd"]), reference["ess"] ** -0.5
    assert_mean(values, reference["mean"], sd * noise)
    assert_mean((values - reference["mean"]) ** 2, sd**2, 2 * sd**2 * noise)
    assert_evidence(draws, reference["log_evidence"], reference["log_evidence_se"])
    assert draws.info.proposals < 8 * len(draws)


def simulated(groups, rows, sd=1.0, level=0.0, family="binomial", **options):
    rng = np.random.default_rng(1)
    codes = np.repeat(np.arange(groups), rows)
    design = np.column_stack([np.ones(len(codes)), rng.normal(size=len(codes))])
    eta = design @ [level, 0.5] + rng.normal(0, sd, groups)[codes]
    if family == "poisson":
        y = rng.poisson(np.exp(eta))
    else:
        y = rng.binomial(options.get("trials", 1), special.expit(eta))
    return pc.GLM(design, y, family, prior=pc.Normal(0, 10), groups=codes, **options)


HARD = {
    "one group": lambda: simulated(1, 30),
    "one row each": lambda: simulated(200, 1),
    "one row each, heavy tail": lambda: simulated(30, 1, group_sd=pc.Cauchy(0, 1)),
    "one count each": lambda: simulated(200, 1, family="poisson"),
    "no events": lambda: simulated(10, 4, level=-40),
    "no counts": lambda: simulated(10, 4, level=-40, family="poisson"),
    "no differences": lambda: simulated(200, 5, sd=0),
    "vast differences": lambda: simulated(60, 10, sd=8),
    "huge counts": lambda: simulated(20, 5, level=20, family="poisson"),
    "rare events": lambda: simulated(30, 3, level=-13, trials=np.full(90, 10**6)),
    "tiny fixed sd": lambda: simulated(20, 5, group_sd=1e-200),
    "huge fixed sd": lambda: simulated(20, 5, group_sd=1e6),
    "conflicting prior": lambda: simulated(50, 40, sd=2, group_sd=pc.HalfNormal(0.01)),
    "wide uniform prior": lambda: simulated(20, 5, group_sd=pc.Uniform(1e-300, 1e6)),
    "narrow prior": lambda: simulated(20, 5, group_sd=pc.LogNormal(0, 1e-4)),
    "prior that underflows": lambda: simulated(8, 10, sd=0.3, group_sd=pc.Gamma(1e-3, 1e-3)),
}


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("case", HARD)
def test_hard_cases_keep_the_score_identity(case):
    """In any posterior the log density's slope has mean 0: here, along each coefficient."""
    model = HARD[case]()
    draws, data = model.sample(2000, rng=1), model._problem.data
    expected = model._problem.family.trials(data) * model.predict(draws)
    scores = (data.y - expected) @ model._problem.fixed.X - draws["beta"] / 100
    if "no " not in case[:3] and case not in ("huge fixed sd", "one row each, heavy tail"):
        assert_mean(scores, 0)  # elsewhere the scores are too skewed for a z test
    assert np.isfinite(scores).all()
    assert draws.info.proposals < 3 * len(draws)


def test_a_vague_prior_on_the_coefficients():
    rng = np.random.default_rng(0)
    design, codes = np.column_stack([np.ones(300), rng.normal(size=(300, 3))]), np.arange(300) % 30
    y = rng.binomial(1, special.expit(0.4 * design[:, 1] + rng.normal(size=30)[codes]))
    vague, weak = (
        pc.GLM(design, y, "binomial", prior=pc.Normal(0, sd), groups=codes).sample(5000, rng=seed)
        for seed, sd in enumerate([1e6, 100])
    )
    assert_same_law(vague["group_sd"], weak["group_sd"])
    assert_evidence(vague, weak.log_evidence.value - 4 * np.log(1e4), weak.log_evidence.se)


@pytest.mark.parametrize("y", [[1, 0, 1, 0, 0, 0, 0, 0], [1, 0, 0, 1, 1, 0, 1, 1]])
def test_little_data_and_vague_priors_need_few_proposals(y):
    design, options = np.column_stack([np.ones(8), X]), {"group_sd": pc.StudentT(3, 0, 2.5)}
    model = pc.GLM(
        design, y, "binomial", trials=TRIALS, prior=pc.Normal(0, 1e6), groups=GROUPS, **options
    )
    assert model.sample(1000, rng=1).info.proposals < 3000


def test_groups_that_are_all_the_same_agree_with_quadrature():
    y, codes = np.tile([0, 1, 1, 0], 300), np.repeat(np.arange(300), 4)
    model = pc.GLM(np.ones((1200, 1)), y, "binomial", prior=pc.Normal(0, 1), groups=codes)
    draws = model.sample(20_000, rng=1)
    b, sd = np.linspace(-0.5, 0.5, 101), np.arange(0.0005, 0.5, 0.001)
    z, weights = np.polynomial.hermite_e.hermegauss(30)
    chance = special.expit(np.add.outer(b, np.outer(sd, z)))
    logs = 300 * np.log((chance * (1 - chance)) ** 2 @ weights / weights.sum())
    logs += stats.norm.logpdf(b)[:, np.newaxis] - sd
    assert_follows_masses(draws["group_sd"], sd, special.softmax(logs).sum(axis=0))
    assert_evidence(draws, special.logsumexp(logs) + np.log(0.01 * 0.001))


def test_a_group_without_data_gets_its_prior():
    y, trials = [1, 2, 0, 0], [3, 3, 0, 0]
    model = pc.GLM(np.ones((4, 1)), y, "binomial", trials=trials, groups=[0, 1, 2, 2])
    draws = model.sample(20_000, rng=1)
    assert_follows(draws["effects"][:, 2] / draws["group_sd"], stats.norm.cdf)


def test_weights_count_as_copies():
    copies, shared = np.array([2, 1, 3, 70, 1, 0, 2, 1]), {"prior": pc.Normal(0, 2)}
    index, design, y = np.repeat(np.arange(8), copies), X[:, np.newaxis], MIXED > 0
    weighted = pc.GLM(design, y, "binomial", groups=GROUPS, weights=copies, **shared)
    repeated = pc.GLM(design[index], y[index], "binomial", groups=GROUPS[index], **shared)
    first, second = weighted.sample(20_000, rng=1), repeated.sample(20_000, rng=2)
    assert_same_law(first["group_sd"], second["group_sd"])
    assert_evidence(first, second.log_evidence.value, second.log_evidence.se)


def test_a_formula_labels_the_effects():
    frame = pd.DataFrame({"y": [9, 7, 0, 1, 3, 3], "site": [*"zzaamm"]})
    draws = pc.glm("y ~ 1 + (1 | site)", frame, "poisson").sample(2000, rng=1)
    means = draws.summary()["mean"]
    assert means["effects[a]"] < means["effects[m]"] < means["effects[z]"]
    assert draws.info.method == "mixed"


def test_keeps_the_contract(vector_path):
    assert_keeps_contract(tiny("logit", pc.Exponential(1)), 300)


@pytest.mark.parametrize("estimate", [np.nan, -np.inf])
def test_a_slab_whose_estimate_fails_is_not_left_out(monkeypatch, estimate):
    make_slab = slabs.make_slab

    def failing_at_the_top(model, task, stop):
        slab = make_slab(model, task, stop)
        if task[1] == np.inf:
            slab.log_mass = estimate
        return slab

    def keep(model, slabs, *_):
        assert [slab.low for slab in slabs] + [np.inf] == [-np.inf] + [slab.high for slab in slabs]
        raise StopIteration

    monkeypatch.setattr(slabs, "make_slab", failing_at_the_top)
    monkeypatch.setattr(intercepts, "build_envelope", keep)
    with pytest.raises(StopIteration):
        tiny("logit", pc.Exponential(1)).sample(0)


def test_a_separating_predictor_under_a_vast_prior():
    """The likelihood is 1 on a cone, so the coefficients' length keeps its prior."""
    rng = np.random.default_rng(6)
    design, codes = np.column_stack([np.ones(40), rng.normal(size=(40, 2))]), np.arange(40) % 5
    options = {"prior": pc.Normal(0, 1e6), "groups": codes, "group_sd": 1.0}
    draws = pc.GLM(design, design[:, 1] > 0, "binomial", **options).sample(5000, rng=1)
    assert_follows(np.linalg.norm(draws["beta"], axis=1), stats.chi(3, scale=1e6).cdf)
    assert draws.info.proposals < 6 * len(draws)


@pytest.mark.parametrize(("family", "full"), [("binomial", 2), ("poisson", 0)])
def test_separated_groups_under_vast_priors(family, full):
    """Each group tells only the sign of its level, which is positive with a uniform chance."""
    codes = np.arange(15) % 5
    options = {"prior": pc.Normal(0, 1e6), "groups": codes, "group_sd": 1e6}
    draws = pc.GLM(np.ones((15, 1)), (codes < full) * 1, family, **options).sample(20_000, rng=1)
    assert_follows(special.ndtr(draws["beta"][:, 0] / 1e6), stats.beta(1 + full, 6 - full).cdf)
    assert_evidence(draws, special.betaln(1 + full, 6 - full), 1e-5)


def test_separated_groups_leave_a_vast_prior_on_their_sd_as_it_was():
    codes, prior = np.arange(15) % 5, pc.HalfNormal(1e6)
    model = pc.GLM(np.ones((15, 1)), codes < 2, "binomial", groups=codes, group_sd=prior)
    draws = model.sample(20_000, rng=1)
    assert_follows(draws["group_sd"], stats.halfnorm(scale=1e6).cdf)
    assert_evidence(draws, -5 * np.log(2), 1e-4)


def test_a_broken_plane_is_reported():
    model = tiny("poisson", pc.Exponential(1))
    model.sample(0)
    sampler = model._samplers["auto"]
    mixture = sampler.envelope.mixture
    envelope = sampler.envelope._replace(mixture=mixture._replace(level=mixture.level + 0.1))
    model._samplers["auto"] = broken = dataclasses.replace(sampler, envelope=envelope)
    broken.variables = sampler.variables
    with pytest.raises(pc.BoundViolationError):
        model.sample(1000, rng=1)


@pytest.mark.parametrize("stage", ["slabs", "planes"])
def test_a_timeout_stops_the_set_up(stage):
    with timing_out(lambda supervisor: supervisor._label == stage) as caught:
        simulated(30, 10).sample(10)
    assert len(caught.value.draws) == 0


@pytest.mark.parametrize("count", [22, 200])
def test_too_many_coefficients_are_refused_before_any_slab(monkeypatch, count):
    rng = np.random.default_rng(1)
    design, y = rng.normal(size=(1500, count)), rng.integers(2, size=1500)
    monkeypatch.delattr(intercepts, "cut_slabs")
    with pytest.raises(pc.TooExpensiveError, match=f"has {count},.* drop or combine"):
        pc.GLM(design, y, "binomial", groups=np.arange(1500) % 30).sample(1)
