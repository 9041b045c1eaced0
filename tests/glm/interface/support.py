"""Small data, and assertions about models, for the tests of the regression interface."""

import contextlib
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import perfectc as pc


def frame(rows=40):
    rng = np.random.default_rng(7)
    x = np.round(rng.normal(3, 1, rows), 2)
    trials = rng.integers(3, 9, rows)
    return pd.DataFrame(
        {
            "y": (rng.random(rows) < 1 / (1 + np.exp(3 - x))).astype(int),
            "x": x,
            "z": rng.integers(1, 90, rows),
            "site": np.resize(["North", "South", "West"], rows),
            "herd": np.resize([10, 2, 33, 4], rows),
            "n": trials,
            "s": rng.binomial(trials, 0.4),
            "count": rng.poisson(x),
            "t": np.round(rng.uniform(1, 4, rows), 1),
            "amount": np.round(rng.gamma(4, x / 4), 3),
            "w": rng.integers(1, 4, rows),
            "kind": rng.choice(["bus", "car", "train"], rows),
            "trip": np.arange(rows) // 4,
            "chosen": np.arange(rows) % 4 == np.repeat(rng.integers(4, size=rows), 4)[:rows],
        }
    )


FAMILIES = {
    "logit": ("y ~ x + site", {"family": "binomial"}),
    "probit": ("s ~ x", {"family": "binomial", "link": "probit", "trials": "n"}),
    "cloglog": ("y ~ x + offset(log(t))", {"family": "binomial", "link": "cloglog"}),
    "poisson": ("count ~ x + offset(log(t))", {"family": "poisson"}),
    "negative_binomial": ("count ~ x", {"family": "negative_binomial", "dispersion": 0.4}),
    "gamma": ("amount ~ x", {"family": "gamma", "dispersion": 0.25}),
    "multinomial": ("kind ~ x", {"family": "multinomial"}),
    "conditional_logit": ("chosen ~ x + t", {"family": "conditional_logit", "choice_sets": "trip"}),
    "gaussian": ("amount ~ x + site", {"family": "gaussian"}),
    "grouped": ("count ~ x + (1 | herd)", {"family": "poisson"}),
    "grouped_gaussian": ("amount ~ x + (1 | herd)", {"family": "gaussian"}),
}


def model_of(name, data=None, **more):
    formula, options = FAMILIES[name]
    return pc.glm(formula, frame() if data is None else data, **options, **more)


def logit(formula="y ~ x + site", data=None, **options):
    return pc.glm(formula, frame() if data is None else data, "binomial", **options)


def with_value(data, column, value, row=5):
    values = list(data[column])
    values[row] = value
    return data.assign(**{column: values})


def names(model):
    return model._problem.fixed.variable.scalar_names()


def matrix(model):
    return model._problem.fixed.X


def new_matrix(model, new_data):
    return model._regression.design.read(new_data, {}, ()).X


def assert_same_prior(first, second):
    for key, value in vars(first.prior).items():
        if value is not None:
            np.testing.assert_allclose(value, vars(second.prior)[key], rtol=1e-9, atol=1e-12)


def assert_same_problem(first, second):
    np.testing.assert_array_equal(first._problem.fixed.X, second._problem.fixed.X)
    np.testing.assert_equal(vars(first._problem.data), vars(second._problem.data))
    assert_same_prior(first, second)


def assert_same_posterior(first, second, size=20_000):
    """Compare the means and mean squares of two models' coefficients."""
    from tests.support.laws import assert_mean

    a, b = first.sample(size, rng=1)["beta"], second.sample(size, rng=2)["beta"]
    assert_mean(np.hstack([a - b, (a - a.mean(0)) ** 2 - (b - a.mean(0)) ** 2]), 0)


def peak_of(call):
    logit()  # so that imports do not count
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@contextlib.contextmanager
def refused(*words):
    """Expect an InputError whose message holds each of `words`."""
    with pytest.raises(pc.InputError) as caught:
        yield
    for word in words:
        assert word in str(caught.value)
