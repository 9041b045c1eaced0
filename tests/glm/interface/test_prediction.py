"""Predictions, simulated responses and log-likelihoods."""

import functools
import multiprocessing
import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import special, stats

import perfectc as pc
from perfectc.glm._fitted import predict
from perfectc.glm._methods import choose
from tests.glm.interface.support import FAMILIES, frame, logit, model_of, refused, with_value
from tests.support.contract import assert_keeps_contract
from tests.support.laws import assert_follows, assert_mean

DATA = frame()
RICH = "y ~ scale(x) + poly(z, 2) + site + C(w)"


@functools.cache
def fitted(name):
    model = logit(RICH) if name == "rich" else model_of(name)
    return model, model.sample(2000, rng=1)


def by_hand(name, draws):
    """The linear predictor, its mean and the response's law, from SciPy."""
    eta = draws["Intercept"][:, None] + np.outer(draws["x"], DATA.x)
    if "site" in FAMILIES[name][0]:
        eta += sum(np.outer(draws[f"site[T.{s}]"], DATA.site == s) for s in ("South", "West"))
    if "offset" in FAMILIES[name][0]:
        eta += np.log(DATA.t.to_numpy())
    if "herd" in FAMILIES[name][0]:
        eta += np.column_stack([draws[f"effects[{herd}]"] for herd in DATA.herd])
    if "gaussian" in name:
        return eta, eta, stats.norm(eta, np.sqrt(draws["variance"])[:, None]).logpdf(DATA.amount)
    chances = {"logit": stats.logistic, "probit": stats.norm, "cloglog": stats.gumbel_l}
    if name in chances:
        y, n = (DATA.s, DATA.n) if name == "probit" else (DATA.y, 1)
        return eta, chances[name].cdf(eta), stats.binom(n, chances[name].cdf(eta)).logpmf(y)
    mean = np.exp(eta)
    if name == "gamma":
        return eta, mean, stats.gamma(4, scale=mean / 4).logpdf(DATA.amount)
    law = stats.nbinom(2.5, 2.5 / (2.5 + mean)) if "negative" in name else stats.poisson(mean)
    return eta, mean, law.logpmf(DATA["count"])


@pytest.mark.parametrize("name", sorted(FAMILIES.keys() - {"multinomial", "conditional_logit"}))
def test_against_scipy(name):
    model, draws = fitted(name)
    eta, mean, log_density = by_hand(name, draws)
    np.testing.assert_allclose(model.predict(draws, scale="link"), eta, atol=1e-12)
    np.testing.assert_allclose(model.predict(draws), mean, atol=1e-12)
    likely = log_density > -15  # beyond that, SciPy's route through probabilities loses digits
    np.testing.assert_allclose(model.log_likelihood(draws)[likely], log_density[likely], atol=1e-8)
    trials = DATA.n.to_numpy() if name == "probit" else 1
    assert_mean(model.posterior_predictive(draws, rng=2) - trials * mean, 0)


def test_multinomial_by_hand():
    model, draws = fitted("multinomial")
    eta = draws["beta"][:, None, 0] + draws["beta"][:, None, 1] * DATA.x.to_numpy()[:, None]
    chances = special.softmax(np.pad(eta, [(0, 0), (0, 0), (1, 0)]), axis=2)
    np.testing.assert_allclose(model.predict(draws), chances)
    codes = [model.classes.index(kind) for kind in DATA.kind]
    np.testing.assert_allclose(model.log_likelihood(draws), np.log(chances[:, range(40), codes]))
    assert_mean((model.posterior_predictive(draws, rng=2)[..., None] == range(3)) - chances, 0)


def test_conditional_logit_by_hand():
    model, draws = fitted("conditional_logit")
    eta = draws["beta"] @ DATA[["x", "t"]].to_numpy().T
    chances = special.softmax(eta.reshape(-1, 10, 4), axis=2).reshape(-1, 40)
    np.testing.assert_allclose(model.predict(draws), chances)
    np.testing.assert_allclose(model.log_likelihood(draws), np.log(chances[:, DATA.chosen]))
    assert_mean(model.posterior_predictive(draws, rng=2) - chances, 0)
    np.testing.assert_allclose(model.predict(draws, DATA[["x", "t"]], scale="link"), eta)


@pytest.mark.parametrize("name", FAMILIES)
def test_new_rows_are_treated_as_the_fitted_ones(name):
    model, draws = fitted(name)
    np.testing.assert_allclose(model.predict(draws, DATA[4:8]), model.predict(draws)[:, 4:8])
    np.testing.assert_allclose(model.log_likelihood(draws, DATA), model.log_likelihood(draws))
    simulate = functools.partial(model.posterior_predictive, draws, rng=1)
    np.testing.assert_array_equal(simulate(DATA), simulate())
    assert model.predict(draws, DATA[:0]).shape[:2] == (2000, 0)
    assert model.predict(model.sample(0)).shape[:2] == (0, 40)


@pytest.mark.parametrize(
    ("new", "rows"),
    [
        (DATA[7:8], [7]),
        (DATA.iloc[7], [7]),
        (DATA.iloc[7].to_dict(), [7]),
        (DATA.drop(columns="y")[::-1], slice(None, None, -1)),
        (DATA[DATA.columns[::-1]].assign(y=np.nan), slice(None)),
        (DATA.assign(site=pd.Categorical(DATA.site, ["West", "?", "South", "North"])), slice(None)),
        (DATA.astype({"w": str}), slice(None)),
        (DATA.astype({"w": float, "z": "category"}), slice(None)),
        (pl.from_pandas(DATA[:2]), [0, 1]),
    ],
)
def test_new_rows_in_any_form(new, rows):
    model, draws = fitted("rich")
    np.testing.assert_allclose(model.predict(draws, new), model.predict(draws)[:, rows])


@pytest.mark.parametrize(
    ("column", "value", "shown"),
    [
        ("site", "East", "'East'"),
        ("site", "north", "'north'"),
        ("w", 9, "9"),
        ("x", np.nan, "NaN"),
        ("x", np.inf, "inf"),
        ("x", "?", "'?'"),
        ("site", None, "None"),
    ],
)
def test_bad_new_rows(column, value, shown):
    model, draws = fitted("rich")
    with refused(f"'{column}'", shown):
        model.predict(draws, with_value(DATA, column, value))
    with refused("new_data", f"'{column}'"):
        model.predict(draws, DATA.drop(columns=column))


def test_an_unseen_level_of_an_expression():
    model = logit("y ~ C(z // 30)")
    with refused("z // 30", "33"):
        model.predict(model.sample(5, rng=1), {"z": [999]})


@pytest.mark.parametrize("formula", ["y ~ I(x - x.cummin())", "y ~ z + offset(x / x.rank())"])
def test_a_term_that_depends_on_other_rows_is_not_recomputed(formula):
    model = logit(formula)
    with refused("other rows"):
        model.predict(model.sample(5, rng=1), DATA[:3])


def test_new_rows_need_what_the_fit_had():
    model, draws = fitted("poisson")
    with refused("offset", "log(t)"):
        model.predict(draws, DATA[["x"]])
    rates = model.predict(draws, DATA[["x"]], offset=0)
    np.testing.assert_allclose(rates * DATA.t.to_numpy(), model.predict(draws))
    model, draws = fitted("probit")
    with refused("trials"):
        model.posterior_predictive(draws, DATA[["x"]])
    with refused("offset", "without"):
        model.predict(draws, DATA, offset=DATA.t)
    with refused("trials", "new_data"):
        model.posterior_predictive(draws, trials=5)


def test_predictions_from_arrays():
    X = DATA[["x", "t"]]
    for given in (X, X.to_numpy()):
        model = pc.GLM(given, DATA["count"], "poisson", offset=np.ones(40), groups=DATA.site)
        draws = model.sample(20, rng=1)
        full, more = model.predict(draws), {"offset": 1, "groups": ["South"]}
        for new in (X[1:2], X.to_numpy()[1], X.to_numpy()[1:2].tolist()):
            np.testing.assert_allclose(model.predict(draws, new, **more), full[:, 1:2])
        with refused("offset"):
            model.predict(draws, X, groups=DATA.site)
        with refused("3 columns"):
            model.predict(draws, np.ones((1, 3)), **more)
    model = pc.GLM(X, DATA.y, "binomial")
    draws = model.sample(20, rng=1)
    np.testing.assert_allclose(model.predict(draws, DATA[["t", "z", "x"]]), model.predict(draws))
    np.testing.assert_allclose(model.log_likelihood(draws, X, DATA.y), model.log_likelihood(draws))


def test_new_groups_on_request():
    model, draws = fitted("grouped")
    new = {"x": 0, "herd": [4, 77, 78, 77]}
    with refused("'herd'", "77", "new_groups"):
        model.predict(draws, new)
    with refused("herd", "new_groups"):
        model.predict(draws, {"x": [0]})

    def effects(new, how):
        eta = model.predict(draws, new, scale="link", new_groups=how, rng=1)
        return eta - draws["Intercept"][:, None]

    np.testing.assert_array_equal(effects(new, "zero")[:, 1:], 0)
    np.testing.assert_array_equal(effects({"x": [0]}, "zero"), 0)
    known, first, second, again = effects(new, "sample").T
    np.testing.assert_allclose(known, draws["effects[4]"], atol=1e-12)
    np.testing.assert_array_equal(first, again)
    assert_follows((first - second) / draws["group_sd"], stats.norm(0, np.sqrt(2)).cdf)


def test_the_log_likelihood_counts_weights():
    model = model_of("poisson", weights="w")
    plain, draws = fitted("poisson")
    expected = plain.log_likelihood(draws) * DATA.w.to_numpy()
    np.testing.assert_allclose(model.log_likelihood(draws), expected)
    np.testing.assert_allclose(model.log_likelihood(draws, DATA), expected)


def test_draws_of_another_model_are_refused():
    for name, other in [("logit", "poisson"), ("poisson", "grouped"), ("logit", "gaussian")]:
        with refused("not from this model"):
            fitted(name)[0].predict(fitted(other)[1])
    with refused("draws"):
        fitted("logit")[0].predict(DATA)


def test_blocks_join_up(monkeypatch):
    model, draws = fitted("grouped_gaussian")
    whole = model.log_likelihood(draws)
    monkeypatch.setattr(predict, "_BLOCK", 40 * 300)
    np.testing.assert_allclose(model.log_likelihood(draws), whole)


def test_a_prediction_that_cannot_fit_is_refused_first(monkeypatch):
    monkeypatch.setattr("perfectc._running.memory._total_memory", lambda: 16e9)
    model = logit("y ~ x")
    with pytest.raises(
        pc.TooExpensiveError, match=r"10,000 draws by 1,000,000 rows needs 80\.0 GB"
    ):
        model.predict(model.sample(10_000, rng=1), {"x": np.zeros(1_000_000)})


def test_building_a_model_takes_little_memory():
    X = np.random.default_rng(1).normal(size=(200_000, 8))
    data = pd.DataFrame(X[:, 1:], columns=list("abcdefg")).assign(y=X[:, 0] > 0)
    logit()  # so that imports do not count
    for build in (lambda: pc.GLM(X, data.y, "binomial"), lambda: logit("y ~ .", data)):
        tracemalloc.start()
        build()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 2.5 * X.nbytes


@pytest.mark.parametrize("name", FAMILIES)
def test_contract(name):
    assert_keeps_contract(fitted(name)[0], 300)


@pytest.mark.slow
def test_an_unpickled_model_agrees_in_a_new_process():
    model, draws = fitted("rich")
    script = (
        "import pickle, sys\n"
        "model, new = pickle.load(sys.stdin.buffer)\n"
        "pickle.dump(model.predict(model.sample(2000, rng=1), new), sys.stdout.buffer)"
    )
    sent = pickle.dumps((logit(RICH), DATA[:3]))
    done = subprocess.run(
        [sys.executable, "-c", script], input=sent, capture_output=True, check=True, timeout=120
    )
    np.testing.assert_array_equal(pickle.loads(done.stdout), model.predict(draws, DATA[:3]))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_unseeded_runs_differ_in_forked_workers():
    with multiprocessing.get_context("fork").Pool(2, maxtasksperchild=1) as pool:
        results = pool.map_async(fitted("logit")[0].sample, [1] * 4, chunksize=1).get(60)
    assert len({draws["x"][0] for draws in results}) == 4


def test_a_run_that_is_stopped_resumes():
    with pytest.raises(pc.TooExpensiveError) as stopped:
        logit().sample(2000, rng=1, timeout=1e-9)
    np.testing.assert_array_equal(stopped.value.resume()["beta"], fitted("logit")[1]["beta"])


def test_the_set_up_is_done_once_and_the_limit_checked_each_time(monkeypatch):
    model, calls, prepare = logit(), [], choose.prepare
    monkeypatch.setattr(choose, "prepare", lambda *given: calls.append(1) or prepare(*given))
    model.sample(5, max_cost=np.inf)
    model.sample(50)
    assert len(calls) == 1
    with pytest.raises(pc.TooExpensiveError, match="max_cost"):
        model.sample(5, max_cost=1e-12)
    with refused("max_cost"):
        model.sample(5, max_cost=0)
    with refused("method"):
        model.sample(5, method="nuts")
