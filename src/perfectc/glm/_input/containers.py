"""Takes columns out of other libraries' containers, with nothing lost of their types.

pandas and narwhals are imported only when a container needs them.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from perfectc._errors import InputError

LONGEST_EXACT = 2**53  # float64 holds every integer up to here


def columns_of(data: Any) -> list[tuple[Any, Any]] | None:
    """The headers and columns of a data frame or a dict. None for anything else."""
    library = _library(data)
    if isinstance(data, Mapping):
        return list(data.items())
    if library == "narwhals":
        return columns_of(data.to_native())
    if library == "pandas":
        return list(data.items()) if hasattr(data, "columns") else None
    if library == "pyarrow" and hasattr(data, "column_names"):  # whose headers may repeat
        return list(zip(data.column_names, data.columns, strict=True))
    if isinstance(data, np.ndarray) and data.dtype.names:
        return [(name, data[name]) for name in data.dtype.names]
    if not hasattr(data, "columns"):
        return None
    if hasattr(data, "compute"):  # Dask
        return columns_of(data.compute())
    import narwhals.stable.v2 as nw

    frame = nw.from_native(data, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        raise InputError(
            "a lazy data frame has no rows yet. Call its collect(), or the like, first."
        )
    if isinstance(frame, nw.DataFrame):
        return [(column.name, column.to_native()) for column in frame.iter_columns()]
    return [(header, data[header]) for header in data.columns]


def broadcast(data: Mapping[Any, Any]) -> dict[Any, Any]:
    """Let one value stand for a whole column."""
    single = {key for key, v in data.items() if isinstance(v, str) or not hasattr(v, "__len__")}
    rows = next((len(values) for key, values in data.items() if key not in single), 1)
    return {key: [v] * rows if key in single else v for key, v in data.items()}


def as_vector(name: str, values: Any) -> Any:
    """Return a one-dimensional NumPy array or pandas Series."""
    library = _library(values)
    if library == "narwhals":
        return as_vector(name, values.to_native())
    if library == "pandas" and getattr(values, "ndim", None) == 1:
        values = _from_pandas(values)
    elif library not in ("numpy", "builtins") and (columns := columns_of(values)):
        if len(columns) > 1:
            raise InputError(f"{name} must have one value in each row, not {len(columns)} columns")
        return as_vector(name, columns[0][1])
    elif library not in ("numpy", "builtins") and (series := _as_narwhals(values)) is not None:
        values = _from_narwhals(name, series)
    else:
        values = _from_sequence(name, values)
    if values.ndim != 1:
        raise InputError(f"{name} must have one value in each row, but has shape {values.shape}")
    if values.dtype.kind == "c":
        raise InputError(f"{name} must hold real numbers, not complex ones")
    return values


def copy_of_rows(name: str, values: Any, rows: NDArray[np.intp] | None) -> Any:
    """Some complete rows, or all, as a NumPy array or a pandas.Categorical."""
    values = as_vector(name, values)
    values = values if isinstance(values, np.ndarray) else values.array
    values = values.copy() if rows is None else values[rows]
    return values if hasattr(values, "categories") else np.asarray(values)


def _library(value: Any) -> str:
    """Where the value's class comes from. A subclass or a proxy counts as what it extends."""
    libraries = [kind.__module__.partition(".")[0] for kind in value.__class__.__mro__]
    return next((name for name in libraries if name in ("pandas", "numpy")), libraries[0])


def _from_pandas(values: Any) -> Any:
    import pandas as pd

    series = pd.Series(values, copy=False)
    if isinstance(series.dtype, pd.ArrowDtype) and hasattr(series.dtype.pyarrow_dtype, "ordered"):
        return _as_categorical(_as_narwhals(series.array.__arrow_array__()))
    return series


def _as_narwhals(values: Any) -> Any:
    """None if narwhals does not know `values` as a series."""
    import narwhals.stable.v2 as nw

    if _library(values) == "pyarrow" and hasattr(values, "buffers"):  # an array of one chunk
        import pyarrow as pa

        values = pa.chunked_array([values])
    series = nw.from_native(values, allow_series=True, pass_through=True)
    return series if isinstance(series, nw.Series) else None


def _from_narwhals(name: str, series: Any) -> Any:
    import narwhals.stable.v2 as nw
    import pandas as pd

    dtype = series.dtype
    if dtype in (nw.Categorical, nw.Enum):
        return _as_categorical(series)
    if dtype.is_nested():
        raise InputError(f"{name} must have one value in each row, but has the type {dtype}")
    if dtype in (nw.Int128, nw.UInt128):  # which NumPy lacks
        return np.array(series.to_list(), dtype=object)
    if dtype.is_integer() and series.null_count():  # floats would merge long identifiers
        integers, gaps = series.fill_null(0).to_numpy(), series.is_null().to_numpy()
        return pd.Series(pd.arrays.IntegerArray(integers, gaps))
    if series.implementation.is_polars():  # its to_pandas needs pyarrow
        return _from_sequence(name, series.to_numpy())
    if series.implementation.is_pyarrow():  # narwhals would drop a time zone
        return series.to_native().to_pandas()
    return series.to_pandas()


def _as_categorical(series: Any) -> Any:
    """Levels come in their declared order, or sorted for polars' Categorical, which has none."""
    import narwhals.stable.v2 as nw
    import pandas as pd

    if series.implementation.is_pyarrow():
        array = series.to_native().combine_chunks()
        places, levels = pd.factorize(array.dictionary.to_pandas(integer_object_nulls=True))
        codes = np.append(places, -1)[array.indices.cast("int64").fill_null(-1).to_numpy()]
        return pd.Series(pd.Categorical.from_codes(codes, levels, ordered=array.type.ordered))
    if not series.implementation.is_polars():
        return series.to_pandas()
    order = list(series.dtype.categories) if series.dtype == nw.Enum else None
    return pd.Series(pd.Categorical(series.to_list(), order, ordered=order is not None))


def _from_sequence(name: str, values: Any) -> NDArray[Any]:
    if np.ma.is_masked(values):
        gap: Any = np.nan if values.dtype.kind == "f" else None
        values = np.where(values.mask, gap, values.data)
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must have one value in each row") from None
    # NumPy turns a list's NaN into "nan" beside text, and rounds long integers beside a NaN.
    may_be_rounded = array.dtype == float and isinstance(values, list | tuple)
    if array.dtype.kind == "U" or (may_be_rounded and (np.abs(array) >= LONGEST_EXACT).any()):
        array = np.asarray(values, dtype=object)
    return array[:, 0] if array.ndim == 2 and array.shape[1] == 1 else array
