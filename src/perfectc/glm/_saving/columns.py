"""Columns of any type as plain data, and back."""

from __future__ import annotations

import datetime
import decimal
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from perfectc.glm._input.column import Column

_PLAIN_KINDS = "biufmM"  # of the arrays that .npy holds as they are


def column_record(values: Any) -> dict[str, Any]:
    """From a NumPy array, a pandas index or a `pandas.Categorical`."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = pd.Categorical(values)
        levels = column_record(values.categories)
        return {"codes": values.codes, "levels": levels, "ordered": bool(values.ordered)}
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in _PLAIN_KINDS:
        return {"values": np.asarray(values)}
    if isinstance(values.dtype, pd.PeriodDtype):
        return {"values": values.asi8, "period": values.dtype.name}
    if isinstance(values.dtype, pd.DatetimeTZDtype):
        return {"values": np.asarray(values.tz_convert(None)), "zone": _zone_name(values.dtype.tz)}
    codes, found = pd.factorize(np.asarray(values, dtype=object), use_na_sentinel=False)
    return {"codes": codes, "labels": [label_record(label) for label in found]}


def column_from(record: Mapping[str, Any]) -> Any:
    if "period" in record:
        return pd.arrays.PeriodArray(record["values"], dtype=pd.PeriodDtype(record["period"]))
    if "zone" in record:
        return pd.DatetimeIndex(record["values"], tz="UTC").tz_convert(record["zone"])
    if "values" in record:
        return np.asarray(record["values"])
    if "levels" in record:
        levels = column_from(record["levels"])
        return pd.Categorical.from_codes(record["codes"], levels, record["ordered"])
    labels = np.fromiter(map(_label_from, record["labels"]), dtype=object)
    return labels[record["codes"]]


def index_record(index: Any) -> dict[str, Any]:
    """From a pandas index, or the positions of the rows that were kept."""
    index = index if isinstance(index, pd.Index) else pd.Index(index)
    if isinstance(index, pd.MultiIndex):
        return {"parts": [index_record(index.get_level_values(k)) for k in range(index.nlevels)]}
    return {
        "name": None if index.name is None else label_record(index.name),
        **column_record(index),
    }


def index_from(record: Mapping[str, Any]) -> pd.Index:
    if "parts" in record:
        return pd.MultiIndex.from_arrays([index_from(part) for part in record["parts"]])
    return pd.Index(column_from(record), name=_label_from(record.get("name")))


def role_record(column: Column) -> dict[str, Any]:
    """A role that was given as an array."""
    if column.levels is None:
        values = column.values.astype(bool) if column.boolean else column.values
        return {"name": column.label, "values": values}
    levels = column_record(np.fromiter(column.levels, dtype=object))
    return {"name": column.label, "codes": column.codes, "levels": levels, "ordered": False}


def role_from(record: Mapping[str, Any]) -> pd.Series:
    return pd.Series(column_from(record), name=record["name"])


def label_record(label: Any) -> Any:
    """A label of any other type is kept as its text, by which new rows are matched to it."""
    if isinstance(label, bool | np.bool_):
        return bool(label)
    if isinstance(label, numbers.Integral):
        return int(label)
    if isinstance(label, numbers.Real):
        return float(label)
    if isinstance(label, decimal.Decimal):  # whose spelling, such as 0.10, names a coefficient
        return {"decimal": str(label)}
    if type(label) is datetime.date:
        return {"date": label.isoformat()}
    if isinstance(label, pd.Interval) and isinstance(label.left, numbers.Real):
        return {"interval": [label_record(label.left), label_record(label.right), label.closed]}
    return label.decode(errors="backslashreplace") if isinstance(label, bytes) else str(label)


def _label_from(record: Any) -> Any:
    match record:
        case {"decimal": text}:
            return decimal.Decimal(text)
        case {"date": text}:
            return datetime.date.fromisoformat(text)
        case dict():
            return pd.Interval(*record["interval"])
    return record


def _zone_name(zone: datetime.tzinfo) -> str:
    """A zone that has no name in the time zone database is kept as UTC."""
    return getattr(zone, "key", None) or getattr(zone, "zone", None) or "UTC"
