"""What a family says of itself, and what it provides."""

from __future__ import annotations

import enum
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import Floats
from perfectc.glm._data import Codes, Data
from perfectc.glm._families.convex import ConvexRows
from perfectc.glm._input.column import Column
from perfectc.glm._input.messages import fold
from perfectc.glm._parameter import Parameter, Values

Columns = Mapping[str, Column]  # by role

_ETA_STEP = 1e-5  # of a central difference, whose two errors are then both near 1e-11


class Form(enum.Enum):
    """The shape of a negative log-likelihood, which decides the methods that can serve it."""

    SQUARES = enum.auto()  # normal errors
    CANONICAL = enum.auto()  # one softplus or exponential `ConvexRows`, row for row with the data
    CONVEX = enum.auto()  # any list of `ConvexRows`


@dataclass(frozen=True)
class Family(ABC):
    """A likelihood, with its link and the coding of one response.

    Below, `eta` is the linear predictor, with a row for each draw.
    """

    name: ClassVar[str]
    aliases: ClassVar[tuple[str, ...]] = ()
    links: ClassVar[tuple[str, ...]]  # the first is the default
    roles: ClassVar[tuple[str, ...]] = ()  # of `ROLES`, those that not every family takes
    parameters: ClassVar[tuple[str, ...]] = ()  # each is an argument that gives a prior or a value
    discrete: ClassVar[bool]
    has_intercept: ClassVar[bool] = True  # or else only differences of eta mean anything

    link: str
    label: str  # of the response
    levels: tuple[Any, ...] | None = None  # what the response's codes 0, 1, ... stand for

    # ---- Reading the rows

    @classmethod
    def of(cls, link: str, columns: Columns, from_arrays: bool) -> Self:
        """Learn how the response is coded."""
        return cls(link, columns["y"].label)

    def read(self, columns: Columns, count: int) -> Data:
        """Check the rows, and copy whatever the user could still change."""
        offset = np.array(columns["offset"].numbers()) if "offset" in columns else np.zeros(count)
        weights = np.ones(count)
        if "weights" in columns:
            weights = np.array(columns["weights"].numbers())
            columns["weights"].require(weights >= 0, "zero or positive")
        roles = self.read_roles(columns, count)
        y = np.array(self.read_response(columns)) if "y" in columns else np.zeros(count)
        return Data(y, offset, weights, roles)

    @abstractmethod
    def read_response(self, columns: Columns) -> Floats:
        """Check and code ``columns["y"]``."""

    def read_roles(self, columns: Columns, count: int) -> dict[str, NDArray[Any]]:
        """Check and code its own `roles`. New rows may lack those that their use does not need."""
        return {}

    # ---- The likelihood

    @property
    @abstractmethod
    def form(self) -> Form: ...

    @property
    def coefficient_axes(self) -> dict[str, tuple[str, ...]]:
        """Any axes of the coefficients after the predictors', with their labels."""
        return {}

    def linear_predictor(self, beta: Floats, X: Floats, offset: Floats) -> Floats:
        return beta @ X.T + offset

    @abstractmethod
    def mean(self, eta: Floats, data: Data, values: Values) -> Floats:
        """The response scale: the expected response, for one trial."""

    @abstractmethod
    def log_likelihood(self, eta: Floats, data: Data, values: Values) -> Floats:
        """Each observation's log density, with all constants and without its weight."""

    @abstractmethod
    def simulate(self, eta: Floats, data: Data, values: Values, rng: np.random.Generator) -> Floats:
        """Draw new responses."""

    def own_mean(self, changed: Floats, eta: Floats, data: Data, values: Values) -> Floats:
        """Each row's `mean` if its own eta were `changed`, and no other row's."""
        return self.mean(changed, data, values)

    def own_slope(self, change: Floats, eta: Floats, data: Data, values: Values) -> Floats:
        """The derivative of `own_mean`, given that of eta: `change`. Here eta has no units."""
        size = np.abs(change).max(axis=tuple(range(2, change.ndim)), keepdims=True)
        step = _ETA_STEP * (change / np.where(size > 0, size, 1))
        above, below = (self.own_mean(eta + s, eta, data, values) for s in (step, -step))
        size = size.reshape(*size.shape[:2], *[1] * (above.ndim - 2))
        return (above - below) * (size / (2 * _ETA_STEP))

    def convex_rows(self, X: Floats, data: Data, values: Values) -> list[ConvexRows]:
        """The weighted negative log-likelihood, plus `log_constant`. `Form.SQUARES` has none."""
        raise NotImplementedError

    def log_constant(self, data: Data, values: Values) -> float:
        """The weighted log-likelihood plus the sum of `convex_rows`, which is free of beta."""
        return 0.0

    # ---- Priors. `shares` are the rows' shares of the observations.

    def make_parameters(
        self, given: Mapping[str, Any], unit: Callable[[], float]
    ) -> tuple[Parameter, ...]:
        """Check what was given for its `parameters`. A default may scale with eta's `unit`."""
        return ()

    def trials(self, data: Data) -> Floats | float:
        """The single responses behind each row, before its weight."""
        return 1.0

    def eta_in_units(self, data: Data) -> Floats | None:
        """If eta has the response's units, the rows' own values of it, which scale the priors."""
        return None

    def typical_eta(self, data: Data, shares: Floats) -> float:
        """The default intercept's centre, which follows the units of the response and exposure."""
        return 0.0 - float(shares @ data.offset)

    def unidentified(self, x: Floats, data: Data) -> tuple[Floats, str] | None:
        """Any part of a predictor that the likelihood ignores, and where that part is constant."""
        return None

    # ---- Observations, which are rows unless a family joins several

    def observation_weights(self, data: Data) -> Floats:
        return data.weights

    def by_observation(self, y: Floats, data: Data) -> Floats:
        """Turn responses, with the data's rows on the last axis, into one for each observation."""
        return y

    def codings(self, data: Data) -> list[Floats]:
        """The ways to write the observations that have the same density. None may be known."""
        return [data.y]

    def unweighted(self, data: Data) -> tuple[Codes, Data]:
        """Write out each observation as often as its whole weight says. Return the rows too."""
        rows = np.repeat(np.arange(len(data)), data.weights.astype(np.int64))
        taken = data.take(rows)
        return rows, Data(taken.y, taken.offset, np.ones(len(rows)), taken.roles)

    # ---- Words and plots

    @property
    def description(self) -> str:
        """Draws keep it, to tell which models can use them, so no release may reword it."""
        return f"{self.name} family, {self.link} link"

    @property
    def mean_name(self) -> str:
        """Says what `mean` is."""
        return f"mean of {self.title}"

    @property
    def title(self) -> str:
        """Heads a summary."""
        return self.label

    @property
    def observation_name(self) -> str:
        """Says what `by_observation` gives."""
        return self.label

    @property
    def observation_levels(self) -> tuple[Any, ...] | None:
        """What its values 0, 1, ... stand for, if they are codes."""
        return self.levels

    @property
    def curve_names(self) -> tuple[str, ...]:
        """If `mean` has a last axis, what it runs over."""
        return ()

    def curve_offsets(self, data: Data) -> Floats:
        """What `curve_points` cannot take out of the offsets. A curve holds it at its mean."""
        return data.offset

    def curve_points(self, data: Data, curve: int) -> tuple[Floats, Floats]:
        """Each row's response and size, whose ratio is comparable with that curve."""
        return data.y, np.ones(len(data))

    def moved_points(self, points: Floats, old: Floats, new: Floats) -> Floats:
        """Where `curve_points` would lie if their expected values were `new`, not `old`."""
        return points + (new - old)

    def is_binary(self, data: Data) -> bool:
        """Whether `curve_points` are all 0 or 1, and so say little until they are averaged."""
        return self.levels is not None

    def curve_label(self, data: Data) -> str:
        """Names the axis of a curve."""
        return self.mean_name


def require_not_binary_labels(column: Column) -> None:
    """Point a response such as yes and no to the family that takes it."""
    if column.levels is not None and len({fold(level) for level in column.levels}) == 2:
        numeric = [fold(level).lstrip("-")[:1].isdigit() for level in column.levels]
        advice = 'For two outcomes, use family="binomial".'
        column.require(np.array(numeric)[column.codes], "a number", advice)
