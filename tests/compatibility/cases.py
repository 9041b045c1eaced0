"""The objects behind the stored pickles. `store_all` writes those that are missing."""

import base64
import json
import pickle
from pathlib import Path

import numpy as np

import perfectc as pc

STORED = Path(__file__).with_name("stored")

ROWS = {
    "x": [-1.2, -0.7, -0.4, -0.1, 0.2, 0.3, 0.6, 0.9, 1.1, 1.4, 1.8, 2.3],
    "site": list("abcabcabcabc"),
    "event": [0, 0, 1, 0, 1, 0, 1, 1, 0, 1, 1, 1],
    "amount": [0.3, 1.1, 0.2, 1.5, 2.4, 1.0, 2.2, 3.1, 1.9, 2.8, 4.0, 3.2],
    "mode": ["bus", "car", "bus", "walk", "car", "bus"] * 2,
}
NEW_ROWS = {"x": [0.0, 1.5], "site": ["c", "a"]}

FITS = {
    "plain": lambda: pc.glm("event ~ x + site", ROWS, "binomial"),
    "grouped": lambda: pc.glm("event ~ x + (1 | site)", ROWS, "binomial"),
    "gaussian": lambda: pc.glm("amount ~ x + (1 | site)", ROWS),
    "multinomial": lambda: pc.glm("mode ~ x", ROWS, "multinomial"),
}

DISTRIBUTIONS = {
    "Bernoulli": (0.3,),
    "Beta": (2, 3),
    "Binomial": (5, 0.3),
    "Cauchy": (1, 2),
    "Dirichlet": ([1, 2, 3],),
    "Exponential": (2,),
    "Gamma": (2, 3),
    "HalfNormal": (2,),
    "InverseGamma": (2, 3),
    "InverseWishart": (4, [[2, 1], [1, 2]]),
    "Laplace": (1, 2),
    "LogNormal": (1, 2),
    "Logistic": (1, 2),
    "Mixture": ([0.4, 0.6], [pc.Normal(0, 1), pc.Cauchy(1, 2)]),
    "Multinomial": (5, [0.2, 0.8]),
    "NegativeBinomial": (2, 0.3),
    "Normal": ([0, 1], [2, 3]),
    "Poisson": (2,),
    "StudentT": (4, 1, 2),
    "Uniform": (1, 2),
    "Weibull": (2, 3),
}


def start(rng):
    return 0


def step(rng, x):
    return 0 if rng.random() < 0.5 else x + 1


def regeneration(x, y):
    return y == 0


VARIANCE = pc.InverseGamma(3, 3)
RECORDS = {
    **{name: lambda name=name: getattr(pc, name)(*DISTRIBUTIONS[name]) for name in DISTRIBUTIONS},
    "Step": lambda: pc.barker.Step(np.array([0.5]), True, 3),
    "TailBound": lambda: pc.regeneration.TailBound(1, 0.5),
    "Drift": lambda: pc.regeneration.Drift(0.5, 1, 0.3, 2),
    "CheckReport": lambda: pc.regeneration.CheckReport(("a claim",), 10, 20),
}
MODELS = {
    "ABO": lambda: pc.models.ABO([9, 3, 1, 10]),
    "OneWay": lambda: pc.models.OneWay(
        ROWS["amount"], ROWS["site"], between=VARIANCE, within=VARIANCE
    ),
    "NormalMeanVariance": lambda: pc.models.NormalMeanVariance(1, 4, 11),
    "ExponentialMetropolis": pc.models.ExponentialMetropolis,
    "SplitChain": lambda: pc.regeneration.SplitChain(
        start, step, regeneration, pc.regeneration.TailBound(1, 0.5)
    ),
}


SAVED = {
    "formula": lambda: pc.glm(
        "event ~ scale(x) + mode + (1 | site)", ROWS, "binomial", weights=[1, 2] * 6
    ),
    "arrays": lambda: pc.GLM({"x": ROWS["x"]}, ROWS["amount"], prior=pc.StudentT(3, 0, 1)),
}


def stored(name):
    return pickle.loads(base64.b64decode((STORED / f"{name}.base64").read_text()))


def store(name, make):
    if not (path := STORED / f"{name}.base64").exists():
        path.write_bytes(base64.encodebytes(pickle.dumps(make(), protocol=4)))


def fit_with_predictions(model):
    draws = model.sample(5, rng=1)
    return draws, model.predict(draws, NEW_ROWS).tolist()


def store_all():
    for name, make in FITS.items():
        store(f"draws_{name}", lambda make=make: fit_with_predictions(make()))
    store("records", lambda: {name: make() for name, make in RECORDS.items()})
    for name, make in MODELS.items():
        store(f"model_{name}", make)
    store("model_GLM", FITS["grouped"])
    for name, make in SAVED.items():
        if not (path := STORED / f"fit_{name}_format_1.zip").exists():
            model = make()
            model.save(path, draws := model.sample(5, rng=1))
            expected = {"printed": repr(model), "predictions": model.predict(draws, ROWS).tolist()}
            path.with_suffix(".json").write_text(json.dumps(expected) + "\n")
