"""NUTS, as the peer that a user would otherwise pick. Call these inside `harness.one_core`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from benchmarks.harness import timed


class Speed(NamedTuple):
    ess_per_second: float  # of the worst scalar, once compiled and warmed up
    seconds_to_4000: float  # compiling, warming up and making 4,000 draws


def smallest_ess(arrays: Sequence[Any]) -> float:
    """The least effective sample size of any scalar, for one chain with draws along axis 0."""
    from numpyro.diagnostics import effective_sample_size

    return min(float(np.min(effective_sample_size(np.asarray(a)[np.newaxis]))) for a in arrays)


def numpyro_speed(
    model: Callable[[], None],
    names: Sequence[str],
    *,
    dense_mass: bool = True,
    warmup: int = 1000,
    draws: int = 4000,
) -> Speed:
    """Time NumPyro's NUTS in float64, as a single compiled loop with no Python between draws."""
    import jax
    from numpyro.infer import NUTS

    jax.config.update("jax_enable_x64", True)
    kernel = NUTS(model, dense_mass=dense_mass)

    def step(state: Any, _: None) -> tuple[Any, Any]:
        state = kernel.sample(state, (), {})
        return state, state.z

    # One compiled loop serves the warm-up and the draws, so the timed part compiles nothing.
    loop = jax.jit(lambda state: jax.lax.scan(step, state, length=100))

    def advance(state: Any, count: int) -> tuple[Any, list[Any]]:
        pieces = []
        for _ in range(count // 100):
            state, piece = loop(state)
            pieces.append(piece)
        return jax.block_until_ready((state, pieces))

    def warm_up() -> Any:
        state = kernel.init(jax.random.PRNGKey(1), warmup, model_args=(), model_kwargs={})
        return advance(state, warmup)[0]

    setup_seconds, warm = timed(warm_up)
    seconds, (_, pieces) = timed(lambda: advance(warm, draws))
    free = jax.tree.map(lambda *parts: np.concatenate(parts), *pieces)
    sample = jax.vmap(kernel.postprocess_fn((), {}))(free)
    ess = smallest_ess([sample[name] for name in names])
    return Speed(ess / seconds, setup_seconds + seconds * 4000 / draws)


def nutpie_speed(
    model: Callable[[], Any], names: Sequence[str], *, warmup: int = 400, draws: int = 4000
) -> Speed:
    """Time nutpie on a PyMC model, with the better of its two mass matrices.

    It cannot pause after its warm-up, so the draws are charged their share of the gradients.
    """
    import nutpie

    compile_seconds, compiled = timed(lambda: nutpie.compile_pymc_model(model()))
    speeds = []
    for low_rank in (False, True):
        options = {"draws": draws, "tune": warmup, "chains": 1, "cores": 1, "seed": 1}
        options["progress_bar"] = False
        seconds, trace = timed(
            partial(nutpie.sample, compiled, low_rank_modified_mass_matrix=low_rank, **options)
        )
        steps = [
            float(trace[group]["n_steps"].sum())
            for group in ("sample_stats", "warmup_sample_stats")
        ]
        drawing = seconds * steps[0] / sum(steps)
        ess = smallest_ess([trace["posterior"][name].values[0] for name in names])
        speeds.append(
            Speed(ess / drawing, compile_seconds + seconds + drawing * (4000 / draws - 1))
        )
    return Speed(max(s.ess_per_second for s in speeds), min(s.seconds_to_4000 for s in speeds))
