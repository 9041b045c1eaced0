import numpy as np
import pandas as pd
import pytest
from scipy import linalg, sparse

import perfectc as pc
from perfectc.cftp import FiniteChain
from tests.support.contract import assert_keeps_contract, assert_same_draws
from tests.support.laws import assert_frequencies, assert_mean

COUPLED = ["cftp", "read_once", "fill"]
METHODS = [*COUPLED, "direct", "cycle_popping"]
BETA_BINOMIAL = np.array([[21, 12, 3], [15, 15, 6], [10, 16, 10]]) / 36
NEVER_MERGED = np.array([[1, 0, 1, 0], [0, 1, 0, 1], [1, 0, 0, 1], [0, 1, 1, 0]]) / 2


def stationary(P):
    law = np.abs(linalg.null_space(np.transpose(P) - np.eye(len(P)))[:, 0])
    return np.where(law > 1e-13, law, 0) / law.sum()


def random_chain(n, density, seed):
    rng = np.random.default_rng(seed)
    weights = rng.exponential(size=(n, n)) ** 2 * (rng.random((n, n)) < density)
    weights += np.roll(np.diag(rng.random(n) + 0.1), 1, axis=1)
    return weights / weights.sum(axis=1, keepdims=True)


def queue(n, up, jump=1):
    """Up by one, or down by `jump`: monotone, and reversible only if that is 1."""
    states = np.arange(n)
    targets = np.r_[np.minimum(states + 1, n - 1), np.maximum(states - jump, 0)]
    return sparse.coo_array((np.repeat([up, 1 - up], n), (np.tile(states, 2), targets)))


CHAINS = {
    "beta-binomial": BETA_BINOMIAL,
    "two states": [[0.5, 0.5], [1, 0]],
    "never merged by inversion": NEVER_MERGED,
    "flip": [[0, 1], [1, 0]],
    "period three": [[0, 0.3, 0.7, 0], [0, 0, 0, 1], [0, 0, 0, 1], [1, 0, 0, 0]],
    "transient": [[0.2, 0.3, 0.5, 0], [0, 0.1, 0.9, 0], [0, 0.6, 0.4, 0], [0.5, 0, 0, 0.5]],
    "transient and monotone": [[0.5, 0.5, 0], [0, 0.7, 0.3], [0, 0.4, 0.6]],
    "monotone, not reversible": queue(6, 0.6, jump=2).toarray(),
    "dense": random_chain(5, 1, seed=1),
    "thin": random_chain(7, 0.2, seed=2),
    "several blocks": random_chain(20, 0.5, seed=3),
}


def assert_stationary(states, P):
    assert_frequencies(np.bincount(states, minlength=len(P)), stationary(P))


@pytest.mark.slow_after(15)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", CHAINS)
def test_draws_follow_the_stationary_law(name, method):
    draws = FiniteChain(CHAINS[name]).sample(100_000, rng=1, method=method)
    assert draws.info.method == method
    assert_stationary(draws["state"], CHAINS[name])


@pytest.mark.parametrize("method", METHODS)
def test_neighbouring_draws_are_independent(method):
    states = FiniteChain(BETA_BINOMIAL).sample(400_000, rng=2, method=method)["state"]
    law = stationary(BETA_BINOMIAL)
    assert_frequencies(np.bincount(3 * states[::2] + states[1::2]), np.outer(law, law))


@pytest.mark.parametrize("name", ["beta-binomial", "thin"])
def test_abandoning_long_runs_does_not_bias_fill(name):
    draws = FiniteChain(CHAINS[name]).sample(200_000, rng=3, method="fill")
    quick = draws.stats["lookback"] <= np.quantile(draws.stats["lookback"], 0.3)
    assert not quick.all()
    assert_stationary(draws["state"][quick], CHAINS[name])


@pytest.mark.parametrize("name", ["beta-binomial", "dense", "transient"])
def test_fill_succeeds_as_often_as_the_paths_meet_at_its_anchor(name):
    """A try succeeds with probability P(all end at z) / pi(z). Wrong imputation breaks this."""
    chain, law = FiniteChain(CHAINS[name], first_lookback=2), stationary(CHAINS[name])
    succeeded = chain.sample(50_000, rng=1, method="fill").stats["lookback"] == 2
    past = chain.sample(100_000, rng=2, method="cftp")
    met = past.stats["lookback"][past["state"] == law.argmax()] == 2
    assert_mean(succeeded, met.mean(), met.std() / np.sqrt(len(met)))


@pytest.mark.parametrize("name", CHAINS)
def test_every_start_ends_at_the_draw(name):
    chain = FiniteChain(CHAINS[name])
    draws = chain.sample(20, rng=4, method="cftp")
    for draw, state in enumerate(draws["state"]):
        paths = chain.paths(rng=4, draw=draw)
        assert paths.shape == (draws.stats["lookback"][draw] + 1, len(CHAINS[name]))
        assert (paths[-1] == state).all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["beta-binomial", "several blocks"])
def test_contract(name, method):
    assert_keeps_contract(FiniteChain(CHAINS[name]), 3000, method=method)


@pytest.mark.parametrize("name", CHAINS)
def test_auto_couples_a_small_quick_chain(name):
    assert FiniteChain(CHAINS[name]).sample(1, rng=1).info.method == "cftp"


def test_popping_succeeds_as_often_as_a_forest_has_one_root():
    """By the matrix-tree theorem that is a product over the eigenvalues other than 1."""
    P, life = CHAINS["thin"], np.exp(-1 / 4)
    chain = FiniteChain(P)
    chain.sample(0, method="cycle_popping")
    chain._samplers["cycle_popping"].first_lookback = 4
    draws = chain.sample(100_000, rng=1, method="cycle_popping")
    values = np.sort_complex(linalg.eigvals(P))[:-1]
    succeeded = draws.stats["lookback"] == 4
    assert_mean(succeeded, np.prod(life * (1 - values) / (1 - life * values)).real)
    assert_stationary(draws["state"][succeeded], P)


def test_costs_add_up():
    draws = FiniteChain(BETA_BINOMIAL).sample(5000, rng=1)
    lookbacks = draws.stats["lookback"]
    assert draws.info.steps == (2 * lookbacks - 1).sum()
    assert draws.info.max_lookback == lookbacks.max()


def test_the_first_lookback_does_not_change_the_draws():
    P = CHAINS["thin"]
    later = FiniteChain(P, first_lookback=5).sample(2000, rng=1)
    assert_same_draws(later, FiniteChain(P).sample(2000, rng=1))


def test_monotonicity_is_found():
    found = {name for name, P in CHAINS.items() if FiniteChain(P).monotone}
    assert found == {"beta-binomial", "transient and monotone", "monotone, not reversible"}


@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.csc_array, sparse.coo_array])
def test_sparse_and_dense_agree(kind):
    P = CHAINS["thin"]
    assert_same_draws(FiniteChain(kind(P)).sample(500, rng=1), FiniteChain(P).sample(500, rng=1))


@pytest.mark.parametrize("method", COUPLED)
def test_a_long_queue_whose_law_underflows(method):
    chain = FiniteChain(queue(1500, 0.1))
    states = chain.sample(300, rng=1, method=method)["state"]
    assert chain.monotone
    assert_frequencies(np.bincount(states, minlength=12), 9.0 ** -np.arange(12))


def test_fill_reverses_a_chain_whose_law_underflows():
    states = FiniteChain(queue(500, 0.1, jump=2)).sample(1000, rng=1, method="fill")["state"]
    assert_stationary(states, queue(30, 0.1, jump=2).toarray())


@pytest.mark.parametrize("most_work", [0, 1e11], ids=["iteration", "elimination"])
def test_fill_reverses_a_large_chain(most_work, monkeypatch):
    monkeypatch.setattr("perfectc.cftp._stationary.QUICK_WORK", most_work)
    n = 1200  # a de Bruijn shift, in which the parity of a state is a fresh coin
    states = np.arange(n)
    targets = np.r_[2 * states % n, (2 * states + 1) % n]
    P = sparse.coo_array((np.repeat([0.3, 0.7], n), (np.tile(states, 2), targets)))
    draws = FiniteChain(P).sample(200, rng=1, method="fill")
    assert_frequencies(np.bincount(draws["state"] % 2), np.array([0.3, 0.7]))


@pytest.mark.parametrize(
    ("P", "law"),
    [
        ([[1 - 1e-12, 1e-12], [3e-12, 1 - 3e-12]], [3, 1]),
        ([[1, 1e-30, 0], [0, 1, 2e-30], [4e-30, 0, 1]], [4, 2, 1]),
        (np.roll(np.eye(150), 1, axis=1), np.ones(150)),
    ],
)
def test_auto_finishes_on_very_slow_chains(P, law):
    draws = FiniteChain(P).sample(10_000, rng=1)
    assert draws.info.method == "direct"
    assert_frequencies(np.bincount(draws["state"]), np.array(law))


@pytest.mark.parametrize("method", ["auto", *METHODS])
def test_one_state(method):
    assert not FiniteChain([[1]]).sample(5, method=method)["state"].any()


@pytest.mark.parametrize("method", [*COUPLED, "cycle_popping"])
def test_the_limit_raises(method):
    with pytest.raises(pc.TooExpensiveError, match="limit of 2 steps"):
        FiniteChain(BETA_BINOMIAL, max_lookback=2).sample(1000, rng=1, method=method)


@pytest.mark.parametrize("method", [*COUPLED, "cycle_popping"])
def test_a_timeout_stops_a_long_draw(method):
    chain = FiniteChain([[1, 1e-15], [1e-15, 1]], max_lookback=2**60)
    with pytest.raises(pc.TooExpensiveError, match="timeout"):
        chain.sample(1, method=method, timeout=0.05)


@pytest.mark.parametrize(
    ("P", "message"),
    [
        ([[0.5, 0.5], [0.5, 0.4]], "row 1 of P sums to 0.9"),
        ([[1, 0], [0, 0]], "row 1 of P sums to 0"),
        ([[0.5, 0.5], [1.5, -0.5]], "row 1 of P has -0.5 in column 1"),
        ([[np.nan, 1], [1, 0]], "row 0 of P has nan"),
        ([[0.5, 1], [0.5, 0]], r"pass P\.T"),
        ([[3, 1], [2, 2]], "divide each row by its sum"),
        (pd.DataFrame([[0.1, 0.9], [0.5, 0.5]], ["a", "b"], ["b", "a"]), "different orders"),
        ([[0.5, 0.5]], "square"),
        ([1.0], "2-dimensional"),
        ([["a"]], "real numbers"),
        (sparse.eye_array(2, dtype=complex), "real numbers"),
        (linalg.block_diag(np.full((2, 2), 0.5), 1), r"2 closed classes.*\{0, 1\}, \{2\}"),
    ],
)
def test_bad_matrices(P, message):
    with pytest.raises(pc.InputError, match=message):
        FiniteChain(P)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_rows_may_miss_one_by_rounding(dtype):
    assert FiniteChain(np.full((10, 10), 0.1, dtype)).sample(3, rng=1).info.max_lookback == 1


def test_starts_must_be_states():
    with pytest.raises(pc.InputError, match="starts must be states"):
        FiniteChain(BETA_BINOMIAL).paths([0, 3])
