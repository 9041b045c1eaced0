"""Which draws belong to a model, and which can be compared."""

import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import perfectc as pc
from tests.glm.interface.support import frame, logit, model_of, refused

DATA = frame()
REPEATED = DATA.loc[DATA.index.repeat(DATA.w)]


def fit(formula, family="gaussian", data=DATA, **options):
    return pc.glm(formula, data, family, **options).sample(5, rng=1)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (("amount ~ x",), ("log(amount) ~ x",)),
        (("amount ~ x",), ("amount ~ x", "gaussian", DATA.assign(amount=DATA.amount * 1.001))),
        (("I(amount * 1e-30) ~ x",), ("I(amount * 2e-30) ~ x",)),
        (("scale(amount) ~ x",), ("scale(log(amount)) ~ x",)),
        (("amount ~ 1", "gaussian", DATA[1:]), ("amount ~ 1", "gaussian", DATA[:-1])),
        (("count ~ x", "poisson"), ("I(2 * count) ~ x", "poisson")),
        (("y ~ x", "binomial"), ("chosen ~ x", "binomial")),
        (("y ~ x", "binomial"), ("count ~ x", "poisson")),
        (("kind ~ x", "multinomial"), ("kind['bus'] ~ x", "binomial")),
    ],
)
def test_different_responses_are_not_compared(first, second):
    stored = pickle.loads(pickle.dumps(fit(*first)[:4]))
    with refused("'a'", "'b'", "different responses"):
        pc.compare(a=stored, b=fit(*second))


def test_the_same_observations_are_compared():
    backwards = DATA.assign(kind=pd.Categorical(DATA.kind, ["train", "car", "bus"]))
    single = DATA.assign(amount=DATA.amount.astype("float32"))
    long = {"trip": np.repeat(range(40), 2), "x": np.tile([0, 1], 40)}
    long["chosen"] = np.column_stack([1 - DATA.y, DATA.y]).ravel()
    for fits in [
        [
            fit("amount ~ x"),
            fit("amount ~ z", data=single[::-1]),
            fit("amount ~ x", "gamma", dispersion=0.3),
            pc.GLM(DATA.x, DATA.amount).sample(5),
        ],
        [fit("count ~ x", "poisson", weights="w"), fit("count ~ 1", "poisson", REPEATED)],
        [
            fit("count ~ x", "poisson", weights=DATA.y),
            fit("count ~ 1", "poisson", DATA[DATA.y > 0]),
        ],
        [fit("kind ~ x", "multinomial"), fit("kind ~ x", "multinomial", backwards)],
        [
            fit("y ~ x", "binomial"),
            fit("I(y == 0) ~ x", "binomial", link="probit"),
            fit("y ~ x", "multinomial"),
            fit("y ~ x", "poisson"),
            fit("cbind(1 - y, y) ~ x", "binomial"),
            fit("chosen ~ x", "conditional_logit", long, choice_sets="trip"),
        ],
        [
            fit("cbind(s, n - s) ~ x", "binomial"),
            fit("cbind(n - s, s) ~ x", "binomial"),
            fit("s ~ x", "poisson"),
        ],
    ]:
        assert len(pc.compare({str(k): draws for k, draws in enumerate(fits)})) == len(fits)


@pytest.mark.parametrize("other", [{"family": "poisson"}, {"family": "binomial", "link": "probit"}])
def test_draws_of_another_likelihood_are_refused(other):
    draws = pickle.loads(pickle.dumps(logit("y ~ x").sample(5)[:3]))
    model = pc.glm("y ~ x", DATA, **other)
    for use in (model.predict, model.log_likelihood, model.to_arviz, model.plot_coefficients):
        with refused("binomial family, logit link"):
            use(draws)


def test_draws_serve_the_same_model_on_other_data():
    draws = logit("y ~ x").sample(5)
    other = logit("y ~ x", DATA[:9], prior=pc.Normal(0, 1))
    np.testing.assert_allclose(other.predict(draws), logit("y ~ x").predict(draws)[:, :9])


def test_a_printed_model_shows_its_roles():
    text = repr(model_of("probit", offset="log(t)", weights=DATA.w, groups=None))
    assert "offset: log(t)\ntrials: n\nweights: w, values from 1 to 3\n" in text
    assert "choice_sets: trip" in repr(model_of("conditional_logit"))
    text = repr(pc.GLM(DATA.x, DATA.y, "binomial", offset=2, groups=list(DATA.site)))
    assert "offset: 2 in every row\ngroups: 3 labels\n" in text


def test_text_is_escaped_in_a_notebook():
    data = {"<b>y": DATA.y, "<b>x": np.resize(["(a)", "<script>"], 40), "<b>": DATA.x.shift()}
    model = pc.glm("`<b>y` ~ `<b>x` + offset(`<b>`)", data, "binomial", missing="drop")
    draws = model.sample(5)
    (own := pc.Model()).param("<script>", pc.Normal())
    for shown in (own, model, draws, model.marginal_effects(draws, "<b>x")):
        html = shown._repr_html_()
        assert "&lt;script&gt;" in html
        assert "<b>" not in html
        assert "<script" not in html


def test_bambis_spellings_are_answered_with_ours():
    model = logit()
    draws = model.sample(5)
    for call, kind, ours in [
        (lambda: pc.glm("y ~ x", DATA, priors={}), TypeError, "prior="),
        (lambda: pc.GLM(DATA.x, DATA.y, dropna=True), TypeError, 'missing="drop"'),
        (lambda: model.sample(10, random_seed=1), TypeError, "rng="),
        (lambda: model.sample(draws=10, tune=5), TypeError, "size=.*independent"),
        (lambda: model.predict(draws, data=DATA), TypeError, "new_data="),
        (lambda: draws.summary(var_names="x"), TypeError, "names="),
        (lambda: model.fit(), AttributeError, r"model\.sample"),
        (lambda: model.prior_predictive(), AttributeError, "sample_prior"),
        (lambda: draws.posterior, AttributeError, "to_arviz"),
    ]:
        with pytest.raises(kind, match=ours) as caught:
            call()
        assert isinstance(caught.value, pc.InputError)
    assert not hasattr(model, "fit")
    with pytest.raises(TypeError, match="unexpected keyword"):
        model.sample(10, colour=1)


def test_draws_for_the_other_event_are_refused():
    state = np.where(DATA.y, "ill", "well")
    draws = logit("state ~ x", DATA.assign(state=state)).sample(5)
    model = logit("state ~ x", DATA.assign(state=pd.Categorical(state, ["well", "ill"])))
    with refused("state = well", "state = ill"):
        model.predict(draws)


def test_draws_for_another_response_are_pointed_out():
    model = pc.glm("amount ~ x", DATA)
    with pytest.warns(UserWarning, match=r"fitted to log\(amount\)"):
        model.predict(fit("log(amount) ~ x"))
    with warnings.catch_warnings(action="error"):
        model.predict(fit("cost ~ x", data=DATA.assign(cost=DATA.amount)))


@pytest.mark.parametrize(
    "term", ["scale(x)", "center(x)", "poly(x, 2)", "bs(x, df=4)", "cr(x, df=3)", "I(x / x.max())"]
)
def test_draws_for_a_term_that_learnt_other_values_are_pointed_out(term):
    formula = f"amount ~ {term} + np.clip(z, -1, 50) + C(site)"
    draws = pickle.loads(pickle.dumps(fit(formula)))
    with pytest.warns(UserWarning, match=f"which {re.escape(repr(term))} learnt"):
        pc.glm(formula, DATA[DATA.x < 3.5]).predict(draws)
    with warnings.catch_warnings(action="error"):
        pc.glm(formula, DATA[::-1]).predict(draws)
