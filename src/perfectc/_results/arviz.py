"""Conversion to ArviZ 0.x and 1.x."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfectc._errors import import_extra
from perfectc._results.records import Variable

Group = Sequence[tuple[Variable, NDArray[Any]]]


def to_arviz(groups: Mapping[str, Group]) -> Any:
    """Arrays lead with (chain, draw), unless they have just their variable's shape."""
    arviz = import_extra("arviz", "arviz")
    import xarray

    datasets = {name: _dataset(xarray, group) for name, group in groups.items()}
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**datasets)
    return xarray.DataTree.from_dict(datasets)


def _dataset(xarray: Any, group: Group) -> Any:
    data: dict[str, Any] = {}
    coords: dict[str, Any] = {}
    taken = {variable.name for variable, _ in group}
    for variable, array in group:
        axes = variable.dims or [f"{variable.name}_dim_{i}" for i in range(len(variable.shape))]
        dims = ["chain", "draw"][: array.ndim - len(axes)] + [_free(axis, taken) for axis in axes]
        for dim, length in zip(dims, array.shape, strict=True):
            coords.setdefault(dim, np.arange(length))
        if variable.labels:
            coords.update(zip(dims[-len(axes) :], map(list, variable.labels), strict=True))
        name = variable.name.replace("/", "_per_")  # netCDF reads a slash as a path
        data[_free(name, {"chain", "draw", *data})] = (dims, array)
    return xarray.Dataset(data, coords, attrs={"inference_library": "perfectc"})


def _free(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    return name
