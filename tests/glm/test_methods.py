import time

import numpy as np
import pytest

import perfectc as pc
from perfectc.glm._methods.grid.sampler import GridMethod
from tests.reference import glm_corpus

X, Y = np.column_stack([np.ones(6), np.arange(6.0)]), [0, 1, 0, 1, 1, 1]
GROUPS = [0, 0, 1, 1, 2, 2]


def test_an_ordinary_problem_sets_up_the_level_sets_alone(monkeypatch):
    monkeypatch.setattr(GridMethod, "prepare", lambda *_: pytest.fail("the grid was built"))
    model = pc.glm("switch ~ arsenic + distance", pc.datasets.wells(), "binomial")
    assert model.sample(1).info.method == "levelset"


def test_auto_takes_the_grid_where_the_level_sets_are_dear():
    """Separated data under a vague prior: the posterior is a narrow cone."""
    design = np.column_stack([np.ones(60), np.random.default_rng(1).normal(size=(60, 5))])
    model = pc.GLM(design, design[:, 1] + design[:, 2] > 0, "binomial", prior=pc.Normal(0, 100))
    assert model.sample(100, rng=1).info.method == "grid"
    with pytest.raises(pc.TooExpensiveError):
        model.sample(1, method="levelset", max_cost=model._samplers["auto"].cost)


@pytest.mark.parametrize(
    ("options", "method", "message"),
    [
        ({"family": "gaussian"}, "grid", "gaussian family"),
        ({"family": "binomial"}, "envelope", "binomial family"),
        ({"family": "binomial"}, "mixed", "needs groups, or a factor"),
        ({"family": "binomial", "groups": GROUPS}, "levelset", "with groups"),
        ({"family": "binomial", "link": "probit", "groups": GROUPS}, "auto", "probit"),
    ],
)
def test_a_method_that_does_not_apply_is_refused(options, method, message):
    with pytest.raises(pc.InputError, match=message):
        pc.GLM(X, Y, **options).sample(1, method=method)


def test_a_refusal_says_what_stops_each_method():
    with pytest.raises(pc.InputError) as caught:
        pc.GLM(X, Y, "binomial", link="probit", groups=GROUPS)
    lines = str(caught.value).splitlines()[1:]
    assert [line.split('"')[1] for line in lines] == ["levelset", "grid", "mixed", "envelope"]
    assert "fixed factor" in lines[2]


@pytest.mark.parametrize(
    "options",
    [
        {"family": "multinomial"},
        {"family": "conditional_logit", "choice_sets": np.arange(400) // 2},
    ],
    ids=["two classes", "pairs"],
)
def test_a_choice_that_reduces_to_a_logit_takes_a_factor(options):
    design = np.eye(12)[np.random.default_rng(1).integers(12, size=400)]
    model = pc.GLM(design, np.arange(400) % 2, prior=pc.Normal(0, 1), **options)
    assert len(model.sample(10, rng=1)) == 10
    with pytest.raises(pc.InputError, match="binomial model"):
        model.sample(10, method="mixed")


@pytest.mark.parametrize(
    ("groups", "method"), [(None, "auto"), (None, "grid"), (GROUPS, "auto")], ids=str
)
def test_max_cost_is_kept(groups, method):
    with pytest.raises(pc.TooExpensiveError, match="out of reach"):
        pc.GLM(X, Y, "binomial", groups=groups).sample(1, method=method, max_cost=1e-12)


def caravan():
    data = glm_corpus.build(glm_corpus.WIDE_SOURCES["caravan"])
    return data.X, data.y


def wide():
    rng = np.random.default_rng(1)
    return rng.normal(size=(1500, 400)), rng.integers(2, size=1500)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("data", [caravan, wide])
def test_a_model_out_of_reach_is_refused_soon(data):
    model = pc.GLM(*data(), "binomial", prior=pc.Normal(0, 2.5))
    began = time.process_time()
    with pytest.raises(pc.TooExpensiveError, match="out of reach"):
        model.sample(1)
    assert time.process_time() - began < 20
