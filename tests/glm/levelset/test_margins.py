import dataclasses

import numpy as np

from perfectc._core.common import StopFlag
from perfectc._core.glm import Likelihood
from perfectc._core.levelset import AcceptLoop
from perfectc._supervisor import Supervisor
from perfectc.glm._levelset.envelope import build_envelope
from perfectc.glm._levelset.plan import make_plan
from perfectc.glm._levelset.screens import single_pass
from perfectc.glm._posterior import find_posterior
from tests.support.regressions import random_regression


def test_a_wider_margin_changes_no_verdict(vector_path):
    """The single-precision pass's true margin is so thin that few proposals ever fall within it."""
    supervisor = Supervisor(progress=False)
    posterior = find_posterior(random_regression("logit", 3).model()._problem, supervisor)
    plan = make_plan(posterior, build_envelope(posterior, supervisor, lambda _: None), supervisor)
    likelihood = Likelihood(posterior.blocks, posterior.dim, single=True)
    plan = dataclasses.replace(
        plan, likelihood=likelihood, screens=(), floors=(None,) * len(plan.bands)
    )
    wide = single_pass(posterior, 6.0, supervisor)._replace(margin=0.3)
    draws = np.empty((2, 5000, posterior.dim))
    for single, beta in zip((None, wide), draws, strict=True):
        AcceptLoop(dataclasses.replace(plan, single=single)).fill((1, 2), 0, beta, StopFlag())
    np.testing.assert_array_equal(*draws)
