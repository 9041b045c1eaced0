import numpy as np

import perfectc as pc
from perfectc._running.driver import Run
from perfectc._running.supervisor import Supervisor
from tests.support.laws import critical_z

HEIGHT, GAP = 8, 9  # columns of a packed cell


def test_a_higher_envelope_accepts_less_in_proportion():
    """A fitted envelope accepts nearly everything, which would hide an error in the accept step."""
    model = pc.GLM([[1], [1], [1]], [0, 1, 3], prior=pc.Normal(), variance=pc.InverseGamma(2, 1))
    with Supervisor() as supervisor:
        sampler = model._prepare("auto", supervisor)
    size = 200_000
    fitted = Run(lambda _: sampler, size, 1).finish().info.proposals
    sampler.envelope.cells[:, [HEIGHT, GAP]] += 1
    raised = Run(lambda _: sampler, size, 2).finish().info.proposals
    se = np.sqrt((2 - size / fitted - size / raised) / size)
    assert abs(np.log(raised / fitted) - 1) < critical_z() * se
