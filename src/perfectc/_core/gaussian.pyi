from numpy.typing import ArrayLike

from perfectc._checks import Floats
from perfectc._core.variance import VarianceTarget

class OneWayTarget(VarianceTarget):
    def __init__(
        self,
        *,
        classes: Floats,
        class_of: ArrayLike,
        means: Floats,
        between_shape: float,
        between_scale: float,
        shape: float,
        scale: float,
    ) -> None: ...

class RegressionTarget(VarianceTarget):
    def __init__(
        self,
        *,
        singular: Floats,
        response: Floats,
        mean: Floats,
        loadings: Floats,
        directions: Floats,
        root: Floats,
        power: float,
        scale: float,
    ) -> None: ...

class BoundedTarget(VarianceTarget):
    def __init__(
        self,
        *,
        estimate: Floats,
        priors: Floats,
        terms: Floats,
        axes: Floats,
        power: float,
        scale: float,
    ) -> None: ...

class GroupedTarget(VarianceTarget):
    def __init__(
        self,
        *,
        rows: Floats,
        within_rows: int,
        strata: Floats,
        stratum_of: ArrayLike,
        group_means: Floats,
        mean: Floats,
        root: Floats,
        sd_prior: Floats,
        power: float,
        scale: float,
    ) -> None: ...

class PopulationTarget(VarianceTarget):
    def __init__(
        self, *, regression: VarianceTarget, average: Floats, root: Floats, count: float, df: float
    ) -> None: ...
