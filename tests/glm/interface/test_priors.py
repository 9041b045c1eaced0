"""The default priors, and those that a user gives."""

import warnings

import numpy as np
import pytest

import perfectc as pc
from tests.glm.interface.support import (
    FAMILIES,
    assert_same_prior,
    frame,
    logit,
    model_of,
    refused,
)
from tests.support.laws import assert_mean

DATA = frame()


def covariance(model):
    return np.diag(model.prior.sd**2) if model.prior.cov is None else model.prior.cov


def prior_predictor(model):
    """The prior mean and covariance of the linear predictor at the fitted rows."""
    data, X = model._problem.data, model._problem.fixed.X
    X = np.kron(X, np.eye(len(model.prior.mean) // X.shape[1]))
    offset = np.repeat(data.offset, len(X) // len(data))
    if not model._problem.family.has_intercept:  # only differences matter
        X = X - X[0]
    return X @ model.prior.mean + offset, X @ covariance(model) @ X.T


def assert_same_predictor(first, second):
    for a, b in zip(first, second, strict=True):
        np.testing.assert_allclose(a, b, rtol=1e-6, atol=1e-6)


def test_the_default_is_independent_on_centred_predictors():
    model = logit("y ~ x + z")
    centring = np.array([[1, DATA.x.mean(), DATA.z.mean()], [0, 1, 0], [0, 0, 1]])
    sd = 2.5 / np.array([1, DATA.x.std(ddof=0), DATA.z.std(ddof=0)])
    np.testing.assert_allclose(centring @ model.prior.cov @ centring.T, np.diag(sd**2), atol=1e-10)
    np.testing.assert_array_equal(model.prior.mean, 0)
    assert f"sd={sd[2]:.4g}" in repr(model)
    assert_same_prior(model, logit("y ~ x + z", prior=model.prior))


@pytest.mark.parametrize("name", FAMILIES)
def test_the_default_does_not_depend_on_a_predictors_units(name):
    rescaled = model_of(name, DATA.assign(x=1000 * DATA.x + 2011))
    assert_same_predictor(prior_predictor(rescaled), prior_predictor(model_of(name)))


def test_nor_without_an_intercept():
    for formula, x in [("y ~ 0 + site + x", DATA.x + 2000), ("y ~ 0 + x", DATA.x * 1e-9)]:
        rescaled = logit(formula, DATA.assign(x=x))
        assert_same_predictor(prior_predictor(rescaled), prior_predictor(logit(formula)))


@pytest.mark.parametrize("name", ["poisson", "cloglog"])
def test_nor_on_the_units_of_exposure(name):
    rescaled = model_of(name, DATA.assign(t=365 * DATA.t))
    assert_same_predictor(prior_predictor(rescaled), prior_predictor(model_of(name)))


def test_nor_on_the_units_of_the_response():
    mean, cov = prior_predictor(model_of("gamma", DATA.assign(amount=1e6 * DATA.amount)))
    assert_same_predictor((mean - np.log(1e6), cov), prior_predictor(model_of("gamma")))
    first = model_of("grouped_gaussian")
    second = model_of("grouped_gaussian", DATA.assign(amount=100 * DATA.amount + 5))
    mean, cov = prior_predictor(second)
    assert_same_predictor(((mean - 5) / 100, cov / 1e4), prior_predictor(first))
    assert second._problem.parameters[0].prior.scale == pytest.approx(
        1e4 * first._problem.parameters[0].prior.scale
    )
    assert 1 / second._problem.random[0].scales[0].prior.rate == pytest.approx(
        100 * DATA.amount.std(ddof=0)
    )


@pytest.mark.parametrize("name", FAMILIES)
def test_nor_on_whether_rows_are_repeated_or_weighted(name):
    data = DATA.assign(w=DATA.trip % 3)
    repeated = data.loc[data.index.repeat(data.w)]
    repeated = repeated.assign(trip=2 * repeated.trip + repeated.index.duplicated())
    assert_same_prior(model_of(name, data, weights="w"), model_of(name, repeated))


def test_nor_on_whether_trials_are_summed():
    assert_same_prior(
        logit("s ~ x", trials="n"), logit("y ~ x", DATA.loc[DATA.index.repeat(DATA.n)])
    )


def test_nor_on_the_reference_class():
    slopes = model_of("multinomial").prior.cov[2:, 2:]
    to_other_reference = np.array([[-1, 0], [-1, 1]])
    np.testing.assert_allclose(to_other_reference @ slopes @ to_other_reference.T, slopes)


def test_predictions_do_not_depend_on_units():
    other = DATA.assign(x=DATA.x * 1e7, z=DATA.z + 2000)
    first, second = logit("y ~ x + z"), logit("y ~ x + z", other)
    draws = second.sample(10_000, rng=2)
    assert_mean(first.predict(first.sample(10_000, rng=1)) - second.predict(draws), 0)
    assert 0 < draws.summary().loc["x", "mean"] < 1e-6
    assert "e-0" in repr(draws)
    assert "e-0" in str(draws.summary()).partition("\nx ")[2].split()[0]


@pytest.mark.parametrize("value", [5, 1, 0, 0.1])
def test_a_constant_column_has_no_default(value):
    with refused("'x'", f"always {value}"):
        logit(data=DATA.assign(x=value))
    logit(data=DATA.assign(x=value), prior={"x": pc.Normal(0, 1)})


def test_an_empty_cell_keeps_its_prior():
    data = DATA[(DATA.site != "West") | (DATA.kind != "car")]
    with pytest.warns(UserWarning, match=r"no rows for 'site\[T.West\]:kind\[T.car\]'"):
        draws = logit("y ~ site * kind", data).sample(2000, rng=1)
    assert_mean(draws["site[T.West]:kind[T.car]"] ** 2, 2.5**2)


def test_many_empty_cells_share_one_warning():
    with pytest.warns(UserWarning, match="no rows for .* and 4 more") as caught:
        logit(
            "y ~ a * b", DATA.assign(a=np.resize(list("pqrs"), 40), b=np.resize(list("srqp"), 40))
        )
    assert len(caught) == 1


@pytest.mark.parametrize("unit", [1e-150, 1e200])
def test_a_response_in_extreme_units_is_named(unit):
    with refused("'amount'", "Rescale"):
        model_of("gaussian", DATA.assign(amount=DATA.amount * unit))


def test_other_cases_without_a_default():
    with refused("'amount'", "does not vary"):
        model_of("gaussian", DATA.assign(amount=2))
    with refused("'t'", "every choice set"):
        model_of("conditional_logit", DATA.assign(t=DATA.trip))
    with refused("'x'", "Rescale"):
        logit(data=DATA.assign(x=DATA.x * 1e200))
    with refused("'x'", "Subtract"):
        logit(data=DATA.assign(x=DATA.x + 1e9))


def test_separation_and_collinearity_sample():
    assert logit("I(x > 3) ~ x").sample(500, rng=1)["x"].min() > 0
    draws = logit("y ~ x + I(2 * x)").sample(2000, rng=1)
    assert np.corrcoef(draws["beta"].T)[1, 2] < -0.9


def test_priors_by_name():
    prior = {"site[T.West]": pc.Normal(1, 3), "site": pc.Normal(0, 0.5), "x": pc.Normal(2, 0.1)}
    model = logit(prior=prior)
    np.testing.assert_allclose(model.prior.mean[1:], [2, 0, 1])
    np.testing.assert_allclose(model.prior.cov[1:, 1:], np.diag([0.1, 0.5, 3]) ** 2, atol=1e-15)
    centre = model._problem.fixed.X.mean(axis=0)
    assert centre @ model.prior.mean == pytest.approx(0)
    assert centre @ model.prior.cov @ centre == pytest.approx(2.5**2)


def test_a_named_intercept_is_the_one_that_is_reported():
    model = logit("y ~ x", prior={"Intercept": pc.Normal(-3, 1), "x": pc.Normal(0, 2)})
    assert_same_prior(model, logit("y ~ x", prior=pc.Normal([-3, 0], [1, 2])))


def test_heavy_tailed_priors_by_name():
    prior = {"Intercept": pc.StudentT(3, 0, 10), "x": pc.StudentT(5, 1, 2)}
    whole = pc.StudentT([3, 5], [0, 1], [10, 2])
    assert_same_prior(
        pc.glm("amount ~ x", DATA, prior=prior), pc.glm("amount ~ x", DATA, prior=whole)
    )
    with refused("every coefficient"):
        pc.glm("amount ~ x", DATA, prior={"x": pc.Cauchy()})


@pytest.mark.parametrize("sd", [[1, 2], [[1], [2]], [[1, 1], [2, 2]], [1, 1, 2, 2]])
def test_a_multinomial_prior_is_by_column_or_by_coefficient(sd):
    model = model_of("multinomial", prior=pc.Normal(0, sd))
    np.testing.assert_array_equal(model.prior.sd, [1, 1, 2, 2])
    by_cov = model_of("multinomial", prior=pc.Normal(0, cov=np.diag([1, 4])))
    np.testing.assert_array_equal(by_cov.prior.cov, covariance(model))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"prior": pc.Normal(0, [1, 2])}, ["sd", "4 coefficients", "site[T.West]"]),
        ({"prior": pc.Normal(0, cov=np.eye(3))}, ["cov", "4 coefficients"]),
        ({"prior": pc.Cauchy()}, ["prior", "Normal"]),
        ({"prior": 2.5}, ["prior"]),
        ({"prior": {"X": pc.Normal()}}, ["'X'", "'x'"]),
        ({"prior": {"x": 1}}, ["prior['x']"]),
        ({"groups": "herd", "group_sd": -1}, ["group_sd"]),
        ({"groups": "herd", "group_sd": pc.Normal(1, 1)}, ["group_sd"]),
        ({"groups": "herd", "group_sd": pc.Exponential([1, 2])}, ["group_sd"]),
    ],
)
def test_bad_priors(options, words):
    with refused(*words):
        logit(**options)


def test_the_variance_prior_is_inverse_gamma():
    with refused("variance", "InverseGamma"):
        model_of("gaussian", variance=pc.Gamma(1, 1))


@pytest.mark.parametrize("prior", [None, pc.Normal(0, 1)])
@pytest.mark.parametrize(
    ("terms", "cell"),
    [
        ("site * kind", "site = North with kind = car"),
        ("site / kind", "site = North with kind = car"),
        ("C(site, contr.sum) * kind", "= North with kind = car"),
        ("site * by_car", "site = North with by_car = True"),
        ("I(site != 'North') * by_car", "= False with by_car = True"),
        ("x:site:kind", "site = North with kind = car"),
    ],
)
def test_an_empty_cell_at_a_reference_level_is_pointed_out(terms, cell, prior):
    full = DATA.assign(by_car=DATA.kind == "car")
    filled = (DATA.site != "North") | (DATA.kind != "car")
    for data, weights in [(full[filled], None), (full, filled * 1)]:
        with pytest.warns(UserWarning, match=f"no rows for .*{cell}") as caught:
            logit(f"y ~ {terms}", data, prior=prior, weights=weights)
        assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        logit(f"y ~ {terms}", full, prior=prior)
        logit("y ~ site + kind", full[filled], prior=prior)


@pytest.mark.parametrize(
    ("term", "key"),
    [
        ("I(x**2)", "I(x**2)"),
        ("{x*1e-3}", "{x*1e-3}"),
        ("z:log(x+1)", "log(x+1) : z"),
        ("`x`", "`x`"),
        ("C(y,contr.treatment(1))", "C(y,contr.treatment(1))[T.0]"),
        ('I(site=="West")', 'I(site=="West")'),
    ],
)
def test_a_key_may_be_spelt_as_in_the_formula(term, key):
    model = pc.glm(f"amount ~ {term}", DATA, prior={key: pc.Normal(7, 1)})
    assert model.prior.mean[1] == 7


def test_a_term_has_one_key():
    with refused("twice"):
        logit("y ~ I(x**2)", prior=dict.fromkeys(["I(x**2)", "I(x ** 2)"], pc.Normal(0, 1)))
