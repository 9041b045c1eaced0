"""Summaries of each row's predictions, computed a block of rows at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from perfectc._checks import Floats
from perfectc._errors import InputError
from perfectc._results.summary import as_probability, quantile_names, rescaled
from perfectc._running.memory import require_memory
from perfectc.glm._fitted.predict import Predictor, block_length
from perfectc.glm._fitted.regression import Regression, index_of
from perfectc.glm._fitted.rows import row_blocks
from perfectc.glm._fitted.scenario import Scenario
from perfectc.glm._input.roles import ROLES, Use

if TYPE_CHECKING:
    import pandas as pd

# What each `scale` needs of new rows, and how it is computed.
SCALES: dict[str, tuple[Use, Callable[[Predictor], Floats]]] = {
    "response": (Use.MEAN, Predictor.mean),
    "link": (Use.LINK, Predictor.link),
    "observation": (Use.SIMULATION, Predictor.simulate),
}


def central_levels(probability: float) -> list[float]:
    """Those of a central interval's ends, with the median between them."""
    probability = as_probability("probability", probability)
    return [(1 - probability) / 2, 0.5, (1 + probability) / 2]


def row_statistics(predictor: Predictor, scale: str, levels: Sequence[float]) -> Floats:
    """The mean, sd and quantiles over the draws, on an axis after the rows' and any classes'."""
    if not (size := len(predictor.draws)):
        raise InputError("there are no draws to summarise")
    problem, result = predictor.problem, None
    classes = max(len(problem.family.curve_names), 1)
    for rows, part in row_blocks(problem, block_length(size * classes)):
        block = replace(predictor, problem=part)
        block.require_room(4 * size * len(rows) * classes, advice="Use fewer draws.")
        values = SCALES[scale][1](block)
        if result is None:
            result = np.empty((len(problem.data), *values.shape[2:], 2 + len(levels)))
        with np.errstate(invalid="ignore", over="ignore"):
            scaled, unit = rescaled(values, axis=0)
            sd = unit * (scaled.std(axis=0, ddof=1) if size > 1 else np.nan)
            statistics = [unit * scaled.mean(axis=0), sd, *np.quantile(values, levels, axis=0)]
        result[rows] = np.stack(statistics, axis=-1)
    assert result is not None
    return result


def prediction_table(
    regression: Regression, predictor: Predictor, new_data: Any, scale: str, probability: float
) -> pd.DataFrame:
    import pandas as pd

    problem, levels = predictor.problem, central_levels(probability)
    count, names = len(problem.data), ["mean", "sd", *quantile_names(levels)]
    labels = _labels(regression, predictor, new_data)
    numbers = count * max(len(problem.family.curve_names), 1) * (len(labels) + len(names) + 2)
    require_memory(24 * numbers, f"a table of {count:,} rows", "Pass them a part at a time.")
    statistics = row_statistics(predictor, scale, levels)
    index = regression.index if new_data is None else index_of(new_data)
    index = pd.RangeIndex(count) if index is None else index
    columns = {f"{name}_" if name in names else name: values for name, values in labels.items()}
    table = pd.DataFrame(columns, index)
    if statistics.ndim == 3:
        classes = (problem.family.levels or ())[-statistics.shape[1] :]
        table = table.iloc[np.repeat(np.arange(count), len(classes))]
        inner = pd.Index(list(classes) * count, name="class", tupleize_cols=False)
        table = table.set_index(inner, append=True)
    table[names] = statistics.reshape(-1, len(names))
    return table


def _labels(regression: Regression, predictor: Predictor, new_data: Any) -> dict[Any, Any]:
    """The columns that say which row is which: the predictors, and any groups or sets."""
    design = regression.design
    sources = [design.source(name) or "" for name, role in ROLES.items() if role.holds_labels]
    shown = {*design.predictors, *sources, *(part for s in sources for part in s.split(":"))}
    columns = Scenario.of(regression, predictor.problem, new_data).columns
    return {header: values for header, values in columns.items() if header in shown}
