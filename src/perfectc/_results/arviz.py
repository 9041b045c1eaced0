"""Conversion to ArviZ 0.x and 1.x."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfectc._errors import import_extra
from perfectc._results.records import Variable

Group = Sequence[tuple[Variable, NDArray[Any]]]

_RESERVED = ("chain", "draw", "sample")  # `az.extract` joins the first two as the third


def to_arviz(groups: Mapping[str, Group]) -> Any:
    """Arrays lead with (chain, draw), unless they have just their variable's shape."""
    arviz = import_extra("arviz", "arviz")
    import xarray

    datasets = {name: _dataset(xarray, group) for name, group in groups.items()}
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**datasets)
    return xarray.DataTree.from_dict(datasets)


def split_by_term(
    variable: Variable, array: NDArray[Any], terms: Mapping[str, list[int]]
) -> list[tuple[Variable, NDArray[Any]]]:
    """Part named coefficients into a variable for each term, or for each that is in no term."""
    if not (variable.bare and variable.labels and variable.dims):
        return [(variable, array)]
    (names, *labels), dims = variable.labels, variable.dims[1:]
    owners = {j: term for term, columns in terms.items() for j in columns}
    parts = []
    for term in dict.fromkeys(owners.get(j, name) for j, name in enumerate(names)):
        columns = terms.get(term) or [names.index(term)]
        if [names[j] for j in columns] == [term]:
            part = Variable(term, variable.shape[1:], dims=dims, labels=tuple(labels))
            parts.append((part, array[:, columns[0]]))
        else:
            own = tuple(names[j] for j in columns)
            if all(name.startswith(f"{term}[") and name.endswith("]") for name in own):
                own = tuple(name[len(term) + 1 : -1] for name in own)  # ArviZ adds the rest
            shape, axes = (len(own), *variable.shape[1:]), (f"{term}_dim", *dims)
            parts.append(
                (Variable(term, shape, dims=axes, labels=(own, *labels)), array[:, columns])
            )
    return parts


def _dataset(xarray: Any, group: Group) -> Any:
    data: dict[str, Any] = {}
    coords: dict[str, Any] = {}
    taken = {*_RESERVED, *(_storable(variable.name) for variable, _ in group)}
    for variable, array in group:
        axes = variable.dims or [f"{variable.name}_dim_{i}" for i in range(len(variable.shape))]
        dims = ["chain", "draw"][: array.ndim - len(axes)]
        for axis in axes:
            dims.append(_free(_storable(axis), {*taken, *dims}))
        for dim, length in zip(dims, array.shape, strict=True):
            coords.setdefault(dim, np.arange(length))
        if variable.labels:
            coords.update(zip(dims[-len(axes) :], map(list, variable.labels), strict=True))
        if array.dtype == bool and not variable.diagnostic:  # ArviZ cannot summarise Booleans
            array = array.astype(np.int8)
        data[_free(_storable(variable.name), {*_RESERVED, *data, *coords})] = (dims, array)
    version = sys.modules["perfectc"].__version__
    attributes = {"inference_library": "perfectc", "inference_library_version": version}
    return xarray.Dataset(data, coords, attrs=attributes)


def _storable(name: str) -> str:
    return name.replace("/", "_per_")  # netCDF reads a slash as a path


def _free(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    return name
