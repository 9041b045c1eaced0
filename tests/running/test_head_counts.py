"""The test of a claimed bound on a coin, over a whole run."""

import numpy as np
import pytest

import perfectc as pc
from perfectc._running import driver, head_counts
from perfectc._running.head_counts import HeadCounts, HeadCountTest, Tosses


def verdict(heads, allowed, pieces):
    test = HeadCountTest()
    try:
        for first, end in pieces:
            columns = zip(heads[first:end].T, allowed[first:end].T, strict=True)
            kinds = [Tosses(np.flatnonzero(a), h[a > 0], a[a > 0]) for h, a in columns]
            test.add(first, HeadCounts(end - first, kinds, "{heads} {allowed!r}"))
    except pc.BoundViolationError as error:
        return str(error)
    return None


def test_pieces_may_come_in_any_order_and_twice():
    rng = np.random.default_rng(1)
    allowed = rng.random((3000, 2)) * rng.integers(2, size=(3000, 2))
    heads = rng.poisson(allowed * [0.2, 1.4])  # in all, fewer than allowed
    whole = verdict(heads, allowed, [(0, 3000)])
    assert whole is not None
    assert verdict(heads, allowed, [(i, i + 1) for i in range(3000)]) == whole
    assert verdict(heads, allowed, [(900, 3000), (0, 70), (70, 70), (64, 900)]) == whole
    assert verdict(heads, allowed, [(0, 100)] * 50 + [(101, 3000)]) is None


def test_false_alarms_are_as_rare_as_stated(monkeypatch):
    monkeypatch.setattr(head_counts, "_FALSE_ALARM", 0.1)
    rng, allowed = np.random.default_rng(2), np.full((2000, 1), 0.05)
    runs = [rng.binomial(1, allowed) for _ in range(1000)]
    assert 0 < sum(verdict(heads, allowed, [(0, 2000)]) is not None for heads in runs) < 100


def test_a_factory_sees_a_slight_excess_however_short_its_tasks(monkeypatch):
    monkeypatch.setattr(driver, "_THREAD_TASK_SECONDS", 1e-9)
    model = pc.factories.linear(lambda rng, n: rng.random(n) < 0.41, 2, slack=0.2)
    model.sample(100, rng=1)
    with pytest.raises(pc.BoundViolationError, match="lower a or slack"):
        model.sample(200_000, rng=1)
