import formulaic
import numpy as np
import pandas as pd
import pytest
from scipy import special

import perfectc as pc
from perfectc._running.supervisor import Supervisor
from perfectc.glm._methods.mixed import levels as factor_search
from perfectc.glm._methods.mixed.prior_bound import bound_prior
from tests.reference import glm_corpus
from tests.support.contract import assert_keeps_contract
from tests.support.grids import assert_evidence
from tests.support.laws import assert_mean, assert_same_law


def simulated(levels, rows, others, seed=1):
    rng = np.random.default_rng(seed)
    codes = rng.permutation(np.arange(rows) ** 2 * levels // rows**2)  # of unequal sizes
    Z = rng.normal(size=(rows, others))
    eta = rng.normal(0, 0.7, levels)[codes] + Z @ rng.normal(0, 0.4, others) - 0.5
    return np.eye(levels)[codes], Z, eta, rng


def standardised(D):
    return (D - D.mean(axis=0)) / D.std(axis=0)


CONTRASTS = ["Sum", "Helmert", "Diff", "Poly"]


def coded(D, contrast):
    levels = pd.DataFrame({"level": range(D.shape[1])})
    return D @ np.array(formulaic.model_matrix(f"C(level, {contrast})", levels))[:, 1:]


CODINGS = {
    "sum": lambda D, Z: [np.ones(len(D)), coded(D, "Sum"), Z],
    "sum, no intercept": lambda D, Z: [coded(D, "Sum"), Z],
    "differences": lambda D, Z: [Z, coded(D, "Diff"), np.ones(len(D))],
    "a covariate of the levels": lambda D, Z: [coded(D, "Helmert"), D @ [1, 5, 2, 2], Z],
    "treatment": lambda D, Z: [np.ones(len(D)), D[:, 1:], Z],
    "standardised": lambda D, Z: [Z, standardised(D[:, 1:]), np.full(len(D), -2.0)],
    "every level": lambda D, Z: [D, Z],
    "every level and an intercept": lambda D, Z: [np.ones(len(D)), standardised(D), Z],
    "no intercept": lambda D, Z: [D[:, 1:], Z],
    "centred, no intercept": lambda D, Z: [standardised(D[:, 1:]), Z],
    "every level centred": lambda D, Z: [D - D.mean(axis=0), Z],
    "reversed, no intercept": lambda D, Z: [1 - 3 * D[:, 1:], Z],
    "nothing else": lambda D, Z: [D],
}


def assert_agrees_with_level_sets(model, size=30_000):
    draws = model.sample(size, rng=1, method="mixed")
    other = model.sample(size, rng=2, method="levelset")
    mixer = np.random.default_rng(3).normal(size=(draws["beta"].shape[1], 3))
    whitener = np.linalg.cholesky(np.linalg.inv(np.cov(other["beta"].T)))
    views = np.column_stack([np.eye(len(mixer)), whitener, whitener @ mixer])
    for pair in zip((draws["beta"] @ views).T, (other["beta"] @ views).T, strict=True):
        assert_same_law(*pair)
    assert_evidence(draws, other.log_evidence.value, other.log_evidence.se)


@pytest.mark.slow_after(2)
@pytest.mark.parametrize("coding", CODINGS)
def test_every_coding_agrees_with_the_level_sets(coding):
    D, Z, eta, rng = simulated(4, 40, 1)
    X = np.column_stack(CODINGS[coding](D, Z))
    prior = pc.Normal(rng.normal(0, 0.3, X.shape[1]), rng.uniform(0.5, 2, X.shape[1]))
    y = rng.binomial(2, special.expit(eta))
    assert_agrees_with_level_sets(pc.GLM(X, y, "binomial", prior=prior, trials=np.full(40, 2)))


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("coding", ["standardised", "centred, no intercept", "sum"])
@pytest.mark.parametrize("family", ["poisson", "gamma"])
def test_log_links_with_a_dense_prior_agree_with_the_level_sets(family, coding):
    D, Z, eta, rng = simulated(4, 30, 1)
    X = np.column_stack(CODINGS[coding](D, Z))
    root = rng.normal(0, 0.4, (X.shape[1], X.shape[1]))
    prior = pc.Normal(0.2, cov=root @ root.T + 0.3 * np.eye(len(root)))
    options = {"prior": prior, "offset": rng.normal(0, 0.3, 30)}
    if family == "gamma":
        model = pc.GLM(X, rng.exponential(np.exp(eta)), family, dispersion=1, **options)
    else:
        model = pc.GLM(X, rng.poisson(np.exp(eta)), family, **options)
    assert_agrees_with_level_sets(model)


def frame_of(levels, rows, others):
    D, Z, eta, rng = simulated(levels, rows, others)
    y, level = rng.binomial(1, special.expit(eta)), D.argmax(axis=1)
    y[level == levels - 1] = 0
    columns = {f"x{i}": 2000 + Z[:, i] for i in range(others)}
    return pd.DataFrame({"y": y, "level": [f"L{j}" for j in level], **columns})


def test_a_formula_with_its_default_prior_agrees_with_the_level_sets():
    assert_agrees_with_level_sets(pc.glm("y ~ level + x0", frame_of(5, 60, 1), "binomial"))


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("term", ["level", "0 + level", *(f"C(level, {c})" for c in CONTRASTS)])
def test_auto_finds_the_factor_in_a_formula(term):
    model = pc.glm(f"y ~ {term} + x0 + x1", frame_of(60, 1500, 2), "binomial")
    draws = model.sample(500, rng=1)
    assert draws.info.method == "mixed"
    assert draws.info.proposals < (10 if "Diff" in term else 3) * len(draws)


def test_a_prior_that_ties_many_separated_levels_is_refused():
    D = np.eye(60)[np.arange(120) % 60]
    X, y = np.column_stack([np.ones(120), coded(D, "Diff")]), np.arange(120) % 60 < 30
    with pytest.raises(pc.TooExpensiveError, match="code the factor by indicators"):
        pc.GLM(X, y, "binomial", prior=pc.Normal(0, 5)).sample(1, rng=1, method="mixed")


@pytest.mark.parametrize("unevenness", [0, 1, 5])
def test_the_cover_and_its_remainder_make_up_the_prior(unevenness):
    rng = np.random.default_rng(1)
    whitener = np.exp(unevenness * rng.normal(size=(9, 1))) * rng.normal(size=(9, 9))
    atoms = np.column_stack([whitener, whitener.sum(axis=1)])
    with Supervisor() as supervisor:
        variances, tied = bound_prior(atoms, rng.random(10), supervisor)
    inverse = np.linalg.pinv(atoms * np.sqrt(variances))
    np.testing.assert_allclose(inverse.T @ inverse + tied.T @ tied, np.eye(9), atol=1e-7)


@pytest.mark.slow
def test_auto_reaches_churn_by_state():
    data = glm_corpus.build(glm_corpus.WIDE_SOURCES["churn_state"])
    draws = pc.GLM(data.X, data.y, "binomial", prior=pc.Normal(0, 2.5)).sample(2000, rng=1)
    assert draws.info.method == "mixed"
    beta = draws["beta"]
    scores = (data.y - special.expit(beta @ data.X.T)) @ data.X - beta / 2.5**2
    assert_mean(scores, 0)  # Stein's identities
    assert_mean(scores * (beta - beta.mean(axis=0)), -1)


def found(X):
    with Supervisor() as supervisor:
        return factor_search.find_factor(X, 2, supervisor)


def assert_same_partition(first, second):
    assert len(set(zip(first, second, strict=True))) == len(set(first)) == len(set(second))


def test_finds_the_larger_of_two_factors_among_other_binary_columns():
    D, Z, _, rng = simulated(12, 600, 2)
    other, flags = np.eye(4)[rng.integers(4, size=600)], rng.random((600, 2)) < [0.02, 0.5]
    X = np.column_stack([flags, other, standardised(D), Z, np.ones(600)])
    factor = found(X)
    assert sorted(factor.columns) == list(range(6, 18))
    assert_same_partition(factor.codes, D.argmax(axis=1))


@pytest.mark.parametrize("contrast", CONTRASTS)
def test_finds_contrasts_between_other_columns_of_few_values(contrast):
    D, Z, _, rng = simulated(12, 600, 2)
    counts, flags = rng.integers(5, size=(600, 2)), rng.random((600, 3)) < 0.5
    X = np.column_stack([np.ones(600), counts, Z, standardised(coded(D, contrast)), flags])
    factor = found(X)
    assert sorted(factor.columns) == list(range(5, 16))
    assert_same_partition(factor.codes, D.argmax(axis=1))


def test_a_wide_factor_is_read_only_a_few_times(monkeypatch):
    rng, split, reads = np.random.default_rng(0), factor_search._split_levels, []
    monkeypatch.setattr(
        factor_search, "_split_levels", lambda *given: reads.append(1) or split(*given)
    )
    codes = rng.integers([100, 40], size=(3000, 2))
    X = np.hstack([np.eye(100)[codes[:, 0]], np.eye(40)[codes[:, 1]]])
    assert_same_partition(found(X).codes, codes[:, 0])
    assert len(reads) <= X.shape[1]


def test_finds_a_level_that_holds_most_rows():
    assert len(found(np.eye(4)[[0] * 20 + [1, 2, 3]]).columns) == 4


@pytest.mark.parametrize("contrast", ["Treatment()", "Poly"])
def test_a_late_row_that_breaks_the_coding_is_noticed(contrast):
    X = coded(np.eye(5)[np.arange(999) % 5], contrast)
    X[-1, 0] += 1e-9
    columns, codes = found(X) or ([], np.zeros(999, int))
    examples = np.unique(codes, return_index=True)[1]
    assert np.array_equal(X[examples][codes][:, columns], X[:, columns])


@pytest.mark.parametrize("coding", ["treatment", "centred, no intercept"])
def test_keeps_the_contract(coding):
    D, Z, eta, rng = simulated(6, 60, 1)
    X = np.column_stack(CODINGS[coding](D, Z))
    model = pc.GLM(X, rng.poisson(np.exp(eta)), "poisson", prior=pc.Normal(0, 1))
    assert_keeps_contract(model, 300, method="mixed")
