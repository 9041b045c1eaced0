"""The plain records inside a result."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field
from types import SimpleNamespace


@dataclass(frozen=True)
class Variable:
    """One named output of a sampler, with the shape of a single draw."""

    name: str
    shape: tuple[int, ...] = ()
    dtype: str = "float64"
    dims: tuple[str, ...] | None = None  # a name for each axis
    labels: tuple[tuple[str, ...], ...] | None = None  # for each axis, a label for each position
    bare: bool = False  # scalars are called "arsenic", not "beta[arsenic]"
    diagnostic: bool = False  # describes the run, so it goes to `Draws.stats`

    def scalar_names(self) -> list[str]:
        """Name each scalar, in C order."""
        if not self.shape:
            return [self.name]
        axes = self.labels or tuple(tuple(map(str, range(length))) for length in self.shape)
        names = []
        for position in itertools.product(*axes):
            head, *rest = position if self.bare else (self.name, *position)
            names.append(f"{head}[{', '.join(rest)}]" if rest else head)
        return names


@dataclass(frozen=True)
class Origin:
    """What draws know of the model that they came from. It is plain data, and may be empty."""

    likelihood: str = ""  # such as "binomial family, logit link"
    # Some ways to look at the response, each with the numbers that it may give. See `compare`.
    response: dict[str, list[list[float]]] = field(default_factory=dict)
    terms: dict[str, list[int]] = field(default_factory=dict)  # positions in the first variable
    effects: tuple[str, ...] = ("effects",)  # variables that are only counted in print, if long
    is_prior: bool = False
    quantity: str = ""  # what the draws are of, if they were computed from those of the unknowns
    learnt: dict[str, float] = field(default_factory=dict)  # as in `Design.learnt`


class Info(SimpleNamespace):
    """What a run cost. ``vars(info)`` gives it as a dict.

    Attributes
    ----------
    method : str
        The method that ran.
    size : int
        The number of draws.
    setup_seconds, seconds : float
        Wall-clock time of the set-up, and of the whole call.

    Notes
    -----
    Each method adds its own counters, such as ``proposals``, ``tosses`` or ``steps``. In a slice of
    some draws, these and the times are still those of the whole run, which had ``run_size`` draws.
    """

    __module__ = "perfectc"


@dataclass(frozen=True)
class LogEvidence:
    """The logarithm of the marginal likelihood, with all normalising constants.

    Attributes
    ----------
    value, se : float
        The estimate and its Monte Carlo standard error.
    lower, upper : float
        Guaranteed bounds; infinite where the method gives none.
    """

    __module__ = "perfectc"

    value: float
    se: float
    lower: float = -math.inf
    upper: float = math.inf

    def __float__(self) -> float:
        return self.value

    def __str__(self) -> str:
        return f"{self.value:.4f} (se {self.se:.2g})"


def evidence_by_rejection(
    log_mass: float, accepted: int, proposals: int, lower: float = -math.inf
) -> LogEvidence | None:
    """Estimate the evidence from an envelope's mass, given that the last proposal was accepted."""
    if accepted < 3:
        return None
    # Haldane's estimate is unbiased under inverse sampling. The error counts at least one
    # rejection, since seeing none does not show that there are none.
    rate = (accepted - 1) / (proposals - 1)
    se = math.sqrt(max(1 - rate, 1 / proposals) / (rate * (proposals - 2)))
    return LogEvidence(log_mass + math.log(rate), se, lower, log_mass)
