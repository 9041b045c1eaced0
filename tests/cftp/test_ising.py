import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import perfectc as pc
from perfectc.models import Ising
from tests.support.contract import assert_keeps_contract, assert_same_draws, timing_out
from tests.support.laws import assert_frequencies, assert_mean

METHODS = ["random_cluster", "heat_bath"]
CRITICAL = math.log(1 + math.sqrt(2)) / 2


def all_spins(shape):
    return np.array(list(itertools.product([-1, 1], repeat=math.prod(shape)))).reshape(-1, *shape)


def bond_sum(spins, periodic):
    total = 0
    for axis in range(1, spins.ndim):
        products = spins * np.roll(spins, -1, axis)
        products = products if periodic else np.delete(products, -1, axis)
        total = total + products.reshape(len(spins), -1).sum(axis=1)
    return total


def assert_law(spins, log_weights):
    ups = spins.reshape(len(spins), -1) > 0
    codes = ups @ 2 ** np.arange(ups.shape[1])[::-1]
    assert_frequencies(np.bincount(codes, minlength=len(log_weights)), np.exp(log_weights))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("shape", "beta", "periodic", "field"),
    [
        ((3, 3), 0.25, True, 0),
        ((2, 3), 0.25, True, 0),
        ((2, 4), 0.5, False, 0),
        ((1, 5), 0.5, True, 0),
        ((2, 2, 2), 0.3, False, 0),
        ((3, 2), 0.4, False, -0.3),
        ((2, 2), 0.5, False, [[0, 0.5], [0.1, 0]]),
        ((2, 2), 0, True, 0),
        ((1, 1), 1, True, 0.4),
        ((2, 4), -0.25, True, 0),
        ((3, 3), -0.4, False, 0),
        ((1, 4), -0.5, True, [[-0.3, 0.2, 0, 0.5]]),
    ],
)
def test_lattices_against_enumeration(shape, beta, periodic, field, method):
    spins = Ising(shape, beta, periodic, field=field).sample(60_000, rng=1, method=method)["spins"]
    assert spins.shape == (60_000, *shape)
    every = all_spins(shape)
    pull = (every * field).reshape(len(every), -1).sum(axis=1)
    assert_law(spins, beta * bond_sum(every, periodic) + pull)


def test_an_antiferromagnet_in_a_uniform_field():
    model, every = Ising((2, 4), -0.3, field=0.5), all_spins((2, 4))
    draws = model.sample(60_000, rng=1)
    assert draws.info.method == "heat_bath"
    assert_law(draws["spins"], -0.3 * bond_sum(every, True) + 0.5 * every.sum(axis=(1, 2)))
    assert_keeps_contract(model, 300)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("beta", [0.7, -0.7])
def test_bonds_of_both_signs_in_parts_that_flip_on_their_own(beta, method):
    """Two triangles and a lone site. Each part's field suits one of its two flips."""
    rng = np.random.default_rng(2)
    signs, part = np.array([1, -1, 1, -1, -1, 1, -1]), np.array([0, 1, 0, 1, 0, 1, 2])
    sizes = np.triu(rng.uniform(0.2, 1, (7, 7)) * (part[:, np.newaxis] == part), 1)
    couplings = np.sign(beta) * (sizes + sizes.T) * np.outer(signs, signs)
    field = signs * np.array([0.3, -0.4, 0.2])[part]
    model, every = Ising.from_graph(sparse.csr_array(couplings), beta, field=field), all_spins((7,))
    energy = np.einsum("si,ij,sj->s", every, couplings, every) / 2
    assert_law(model.sample(60_000, rng=2, method=method)["spins"], beta * energy + every @ field)


@pytest.mark.slow
@pytest.mark.parametrize("beta", [1 / 3, CRITICAL, 0.8, -CRITICAL])
def test_energy_and_magnetisation_of_the_4_by_4_torus(beta):
    def counts(spins, weights=None):
        codes = (bond_sum(spins, True) + 32) * 33 + spins.sum(axis=(1, 2)) + 16
        return np.bincount(codes, weights, 65 * 33)

    every = all_spins((4, 4))
    spins = Ising((4, 4), beta).sample(100_000, rng=1)["spins"]
    assert_frequencies(counts(spins), counts(every, np.exp(beta * bond_sum(every, True))))


@pytest.mark.parametrize("field", [0, 0.2, [0.5, -0.4, 0, 0.3, -0.2, 0]])
def test_a_weighted_graph(field):
    rng = np.random.default_rng(1)
    upper = np.triu(rng.random((6, 6)) * (rng.random((6, 6)) < 0.7), 1)
    upper[:, 5] = 0
    every = all_spins((6,))
    model = Ising.from_graph(sparse.csr_array(upper + upper.T), 0.7, field=field)
    log_weights = 0.7 * ((every @ upper) * every).sum(axis=1) + (every * field).sum(axis=1)
    assert_law(model.sample(100_000, rng=1)["spins"], log_weights)


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("shape", [(12, 12), (2, 9), (1, 7), (20, 3)])
def test_boundary_walks_agree_with_plain_searches(shape, periodic):
    """A third axis of length 1 changes no bond, but hides that the lattice is plane."""
    walked = Ising(shape, CRITICAL, periodic).sample(200, rng=1)["spins"]
    searched = Ising((*shape, 1), CRITICAL, periodic).sample(200, rng=1)["spins"]
    np.testing.assert_array_equal(walked, searched[..., 0])


def test_a_large_cold_lattice_has_the_known_magnetisation():
    means = Ising((48, 48), 0.6).sample(200, rng=1)["spins"].mean(axis=(1, 2))
    assert_mean(np.abs(means), (1 - math.sinh(1.2) ** -4) ** (1 / 8))
    assert_mean(np.sign(means), 0)


@pytest.mark.parametrize("field", [-3.3, -0.7, 0.0, 1e-3, 2.1, 3.3])
def test_the_heat_bath_sets_a_spin_by_inverting_its_uniform(field):
    """Also in the bands of the table that leave the answer to the logarithm."""
    chance = 1 / (1 + math.exp(-2 * field))
    u = np.r_[np.linspace(1e-9, 1 - 1e-9, 5000), chance - 1e-12, chance + 1e-12]
    kernel, spins = Ising(len(u), 0, field=field)._kernel["heat_bath"], np.zeros(len(u), np.int8)
    kernel.function(spins.ctypes.data, u.ctypes.data, kernel.user_data)
    np.testing.assert_array_equal(spins > 0, u < chance)


def test_every_start_of_the_heat_bath_ends_at_the_draw():
    chain = Ising((3, 3), 0.3, field=np.linspace(-1, 1, 9).reshape(3, 3))._couple("heat_bath").chain
    for draw, state in enumerate(chain.sample(10, rng=1)["state"]):
        assert (chain.paths(all_spins((3, 3)), rng=1, draw=draw)[-1] == state).all()


@pytest.mark.parametrize("method", METHODS)
def test_contract(method):
    assert_keeps_contract(Ising((5, 4), 0.3), 300, method=method)


def test_a_timeout_can_be_resumed():
    model = Ising((24, 24), CRITICAL)
    with timing_out() as stopped:
        model.sample(200, rng=1, threads=1)
    assert_same_draws(stopped.value.resume(), model.sample(200, rng=1))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Ising((3, 0), 1), "side of shape"),
        (lambda: Ising((), 1), "at least one side"),
        (lambda: Ising((4, 3), -1), "frustrated"),
        (lambda: Ising((2, 2), -1e308), "must be within"),
        (lambda: Ising(4, -1, field=1).sample(1, method="random_cluster"), "both signs once"),
        (lambda: Ising((3, 3), np.inf), "beta must be finite"),
        (lambda: Ising((3, 3), 1e308), "must be within"),
        (lambda: Ising((3, 3), 1, "free"), "periodic"),
        (lambda: Ising((3, 3), 1, field=[1, 2, 3]), "field must be a number or have shape"),
        (lambda: Ising(2, 1, field=[1, -1]).sample(1, method="random_cluster"), "both signs"),
        (lambda: Ising.from_graph([[0, 1, 1], [1, 0, -1], [1, -1, 0]]), "frustrated"),
        (lambda: Ising.from_graph([[0, -1], [1, 0]]), r"symmetric, but is not at \(0, 1\)"),
        (lambda: Ising.from_graph([[0, 1], [0, 0]]), "symmetric"),
        (lambda: Ising.from_graph([[0, 1]]), "square"),
        (
            lambda: Ising.from_graph(pd.DataFrame(1 - np.eye(2)), field=pd.Series([1, 0])[::-1]),
            "couplings and field have the same labels in different orders",
        ),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(pc.InputError, match=message):
        build()


def test_a_huge_lattice_is_refused():
    with pytest.raises(pc.TooExpensiveError, match="smaller"):
        Ising((10**6, 10**6), 0.4)
