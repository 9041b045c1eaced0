"""Small public data sets. Each loader's docstring credits its source."""

from typing import TYPE_CHECKING

from perfectc._lazy import lazy_attributes

if TYPE_CHECKING:
    from perfectc.datasets._cbpp import cbpp
    from perfectc.datasets._pumps import pumps
    from perfectc.datasets._styrene import styrene
    from perfectc.datasets._wells import wells

__all__ = [
    "cbpp",
    "pumps",
    "styrene",
    "wells",
]

__getattr__, __dir__ = lazy_attributes(
    globals(),
    {
        "cbpp": "perfectc.datasets._cbpp",
        "pumps": "perfectc.datasets._pumps",
        "styrene": "perfectc.datasets._styrene",
        "wells": "perfectc.datasets._wells",
    },
)
