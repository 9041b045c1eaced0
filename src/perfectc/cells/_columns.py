"""Finds the columns of a design that are combinations of the others: see docs/cells-proof.md."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import Floats
from perfectc.cells._graph import CONSTANT_ROUNDING, SHORT_BITS

_DEPENDENT = 2.0**-44  # relative; a column this near to a span may be outside it by rounding alone
_NEGLIGIBLE = 2.0**-30  # a share of a column; leaving it out is then checked


class Basis(NamedTuple):
    """The design is ``design[:, columns] @ combinations``."""

    columns: list[int]
    combinations: Floats


def basis_of(design: Floats) -> Basis | None:
    """None if a column is all but a combination of others, and not so in each row to rounding."""
    (scaled, exponents), width = _scaled(design), design.shape[1]
    lengths = np.linalg.norm(scaled, axis=0)
    columns, combinations = list(range(width)), np.eye(width)
    while True:
        distances = abs(np.linalg.qr(scaled[:, columns]).R.diagonal())
        if not (is_dependent := distances <= _DEPENDENT * lengths[columns]).any():
            rows = combinations[columns]
            return Basis(columns, np.ldexp(rows, exponents - exponents[columns, np.newaxis]))
        column = columns.pop(place := int(is_dependent.argmax()))
        if (shares := _shares(scaled[:, columns[:place]], scaled[:, column])) is None:
            return None
        combinations[columns[:place], column] = shares


def fitted_sizes(design: Floats, targets: Floats) -> Floats:
    """For each row, the sum of the sizes of its terms at the least-squares fit."""
    scaled, _ = _scaled(design)
    return abs(scaled) @ abs(np.linalg.lstsq(scaled, targets, rcond=_DEPENDENT)[0])


def _scaled(design: Floats) -> tuple[Floats, NDArray[np.intc]]:
    """Each column over a power of two, which is exact; and those powers."""
    exponents = np.frexp(abs(design).max(axis=0))[1]
    return np.ldexp(design, -exponents), exponents


def _shares(basis: Floats, column: Floats) -> Floats | None:
    """Short numbers where they do, since a cancellation such as that of 1 - 1 must stay exact."""
    shares = np.linalg.lstsq(basis, column, rcond=0)[0].astype(float)
    shares += np.linalg.lstsq(basis, column - basis @ shares, rcond=0)[0]
    shares[abs(shares) < _NEGLIGIBLE] = 0
    digits, exponents = np.frexp(shares)
    short = np.ldexp(np.ldexp(digits, SHORT_BITS).round(), exponents - SHORT_BITS)
    for trial in (np.where(abs(short - shares) <= _DEPENDENT * abs(shares), short, shares), shares):
        if (abs(column - basis @ trial) <= CONSTANT_ROUNDING / 2 * (abs(basis) @ abs(trial))).all():
            return trial
    return None
