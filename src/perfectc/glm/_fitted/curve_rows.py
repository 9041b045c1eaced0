"""The rows behind a fitted curve: one predictor varies, and the others are held."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from perfectc._checks import Floats, as_number
from perfectc._errors import InputError
from perfectc.glm._input.column import read_column
from perfectc.glm._input.design import Design, Header
from perfectc.glm._input.hints import nearest

GRID_POINTS = 101


@dataclass(frozen=True)
class CurveRows:
    X: Floats
    grid: Floats
    levels: tuple[Any, ...] | None  # of a factor, whose grid is 0, 1, ...
    observed: Floats  # the predictor in the fitted rows
    held: tuple[str, ...] = ()  # the levels chosen for other factors, as "sex = male"


def sweep(design: Design, name: Any, at: Mapping[Any, Any]) -> CurveRows:
    """Vary one predictor, holding the others typical or as `at` says."""
    if design.formula is None:
        at = {key: as_number(f"at[{key!r}]", value) for key, value in at.items()}
    name, at = _header(design, name), {_header(design, key): value for key, value in at.items()}
    columns = design.columns()
    rows, held = {}, []
    for header, covariate in design.predictors.items():
        values = _positions(columns[header], covariate.levels)
        if header == name:
            observed = values
        elif covariate.levels is None:
            rows[header] = values.mean()
        elif header not in at:
            rows[header] = covariate.levels[np.argmax(np.bincount(values.astype(int)))]
            held.append(f"{header} = {rows[header]}")
    if (levels := design.predictors[name].levels) is None:
        grid = np.linspace(observed.min(), observed.max(), GRID_POINTS)
    else:
        grid = np.arange(float(len(levels)))
    rows |= {**at, name: list(levels or grid)}
    table = design.read({header: rows[header] for header in design.predictors}, {}, ())
    return CurveRows(table.X, grid, levels, observed, tuple(held))


def _header(design: Design, name: Any) -> Header:
    headers = list(design.predictors)
    if name in headers:
        return headers[headers.index(name)]
    if design.formula is not None:
        raise InputError(f"{name!r} is not a predictor. {nearest(name, headers)}")
    if name in range(len(headers)):
        return headers[int(name)]
    raise InputError(f"X has no column {name!r}. {nearest(name, headers)}")


def _positions(values: Any, levels: tuple[Any, ...] | None) -> Floats:
    """A number's values, or each row's position among a factor's levels."""
    if levels is None:
        return np.asarray(values, dtype=float)
    return read_column("", "", values, as_labels=True).positions_in(levels).astype(float)
