"""Arguments on which NumPy or pandas would fail in their own way."""

import numpy as np
import pytest

import perfectc as pc
from tests.support.contract import assert_same_draws

RAGGED, VARIANCE = [[1], [1, 2]], pc.InverseGamma(1, 1)


def chain():
    return pc.cftp.FiniteChain([[1.0]])


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: chain().sample(1, timeout=10**400), "timeout"),
        (lambda: chain().sample(1, progress=np.ones(2)), "progress"),
        (lambda: pc.models.CommonCorrelation(1e-300 * np.tri(9, 2)), "Y must be standardised"),
        (lambda: pc.models.OneWay([1, 2], [1j, 2j], between=VARIANCE, within=VARIANCE), "groups"),
        (lambda: chain().sample(5).summary(RAGGED), "quantiles"),
        (lambda: pc.cftp.RejectionChain(min, min, min, shape=RAGGED), "shape"),
        (lambda: pc.models.WeibullMixture(1, 1, 1).run(1, beta=1, step_size=RAGGED), "step_size"),
    ],
)
def test_the_argument_is_named(call, name):
    with pytest.raises(pc.InputError, match=name):
        call()


def test_labels_may_have_either_byte_order():
    models = [
        pc.GLM(np.ones((4, 1)), [0, 1, 3, 2], groups=np.array([0, 0, 1, 1], dtype))
        for dtype in ("<f8", ">f8")
    ]
    assert_same_draws(*(model.sample(5, rng=1) for model in models))


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: pc.cftp.MonotoneChain(lambda x, rng: 2**63, 0, 1), "update"),
        (lambda: pc.cftp.SliceChain(lambda x: 0.0, lambda level, rng: np.nan, 0.0), "level_set"),
        (lambda: pc.factories.linear(lambda rng, n: RAGGED, 2), "coin"),
        (lambda: pc.factories.poisson_coin(lambda t: "text", 100), "function"),
        (lambda: pc.factories.concave(min, lambda p: [], margin=0.5, curvature=1), "function"),
    ],
)
def test_a_function_with_an_odd_result_is_named(make, name):
    with pytest.raises(pc.PerfectError, match=name):
        make().sample(5, rng=1)
