"""No public name or argument is lost, and none is added by accident."""

import pytest

from tests.compatibility.surface import describe, lost, parameters_of, released


def test_nothing_public_is_lost():
    assert len(released()) > 100
    assert not lost(released(), describe())


def test_whatever_is_public_is_recorded():
    assert describe() == released(), "run python -m tests.compatibility.surface"


@pytest.mark.parametrize(
    ("changed", "complaint"),
    [
        (lambda a, *, c=2: 0, "b is gone"),
        (lambda a, z=0, b=1, *, c=2: 0, "b has moved"),
        (lambda a, *, b=1, c=2: 0, "b is now KEYWORD_ONLY"),
        (lambda a, b=1, *, c=3: 0, "the default of c is now 3"),
        (lambda a, b=1, *, c=2, d: 0, "d is new and required"),
        (lambda a=0, b=1, c=2, *, d=3, **more: 0, None),
    ],
)
def test_a_changed_signature_is_judged_by_its_old_calls(changed, complaint):
    old = {"f": parameters_of(lambda a, b=1, *, c=2: 0)}
    assert lost(old, {"f": parameters_of(changed)}) == ([f"f: {complaint}"] if complaint else [])
    assert lost(old, {}) == ["f is gone"]
