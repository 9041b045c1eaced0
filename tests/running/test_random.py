import numpy as np
import pytest
from scipy import stats

from perfectc._core.random import Stream
from tests.support.laws import assert_follows, assert_frequencies, assert_mean

KEY = (0x0123456789ABCDEF, 2**64 - 5)


@pytest.mark.parametrize("address", [(1, 0, 0), (7, 2**40, 3), (2**64 - 1, 5, 2**63)])
def test_a_stream_is_numpys_sfc64_started_from_numpys_philox(address):
    draw, step, purpose = address
    counter = np.array([draw - 1, step, purpose, 0], np.uint64)  # NumPy counts before it draws
    block = np.random.Philox(key=np.array(KEY, np.uint64), counter=counter).random_raw(4)
    known = np.random.SFC64()
    known.state = known.state | {"state": {"state": block}}
    np.testing.assert_array_equal(Stream(KEY, *address).bits(1000), known.random_raw(1000))


def test_neighbouring_streams_are_unrelated():
    addresses = [(draw, step) for draw in range(200) for step in range(200)]
    first = np.array([Stream(KEY, *address).bits(1)[0] for address in addresses]) >> np.uint64(61)
    grid = first.astype(int).reshape(200, 200)
    for pairs in (8 * grid[::2] + grid[1::2], 8 * grid[:, ::2] + grid[:, 1::2]):
        assert_frequencies(np.bincount(pairs.ravel(), minlength=64), np.ones(64))


@pytest.mark.parametrize(
    ("name", "shape", "law"),
    [
        ("normal", 1, stats.norm()),
        ("exponential", 1, stats.expon()),
        *[("gamma", shape, stats.gamma(shape)) for shape in (0.05, 0.9, 1, 4.5, 1e6)],
    ],
)
def test_variates_follow_their_law_into_the_tails(name, shape, law):
    sample = Stream(KEY).variates(name, 2_000_000, shape)
    tail = np.geomspace(2e-5, 2e-3, 8)
    levels = np.concatenate([[0], tail, np.linspace(0.004, 0.996, 300), 1 - tail[::-1], [1]])
    assert_frequencies(np.histogram(sample, law.ppf(levels))[0], np.diff(levels))
    assert_mean(sample, law.mean())


def test_a_stream_drives_a_numpy_generator():
    assert_follows(np.random.Generator(Stream(KEY)).normal(size=100_000), stats.norm.cdf)
