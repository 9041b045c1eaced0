"""Cheap brackets on the loss, laid out for the accept loop, with bounds on their rounding."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import Floats
from perfectc._core.levelset import STRIPE
from perfectc.glm._methods.levelset.envelope import Band
from perfectc.glm._methods.levelset.single_precision import UNIT, SingleRows
from perfectc.glm._methods.mode import ExpandedPosterior
from perfectc.glm._methods.tensors import monomial_coefficients, pack, packed_indices

CENTRE, BELOW, ABOVE, EITHER_SIDE = range(4)
_LARGEST = 1e6  # a radius whose fourth power is far from overflow in single precision


class Lines(NamedTuple):
    first_feature: NDArray[np.int32]
    factor: NDArray[np.int32]
    target: NDArray[np.int32]
    coefficients: NDArray[np.float32]
    power: int


@dataclass(frozen=True)
class Screen:
    """As ``pc_screen`` in csrc/levelset/levelset.h describes it."""

    radius: float
    slack: tuple[float, float, float, float, float]
    lines: Lines | None = None
    rows: SingleRows | None = None
    one_sided: bool = False


class ScreenForm(NamedTuple):
    """``tensor(z, ..., z) / degree!``, for a packed symmetric tensor."""

    target: int
    degree: int
    tensor: Floats


def floor_screen(posterior: ExpandedPosterior, band: Band) -> Screen | None:
    """The polynomial of a band's certificate, which rejects early."""
    certificate = band.certificate
    if certificate.cubic is None or band.is_tail:  # the tail leaves the certified ellipsoid
        return None
    forms = [
        *low_forms(posterior, pack(certificate.quadratic)),
        ScreenForm(CENTRE, 3, certificate.cubic),
    ]
    radius = band.radius * certificate.ellipsoid.reach * 1.001
    return compile_screen(forms, posterior.dim, radius, one_sided=True)


def pass_screen(posterior: ExpandedPosterior, rows: SingleRows) -> Screen | None:
    """The loss itself, in single precision."""
    forms = low_forms(posterior, pack(posterior.prior_precision))
    return compile_screen(forms, posterior.dim, rows.radius, rows)


def low_forms(posterior: ExpandedPosterior, quadratic: Floats) -> list[ScreenForm]:
    """The kernel adds |z|^2/2 in double precision, so only a small part is left to round."""
    rest = quadratic - pack(np.eye(posterior.dim))
    return [ScreenForm(CENTRE, 1, posterior.gradient), ScreenForm(CENTRE, 2, rest)]


def compile_screen(
    forms: Sequence[ScreenForm],
    dim: int,
    radius: float,
    rows: SingleRows | None = None,
    one_sided: bool = False,
) -> Screen | None:
    """Lay out the forms as stripes of lines, and bound their rounding error.

    Forms off the centre are quadratics times |z|^2, or in a quartic screen, quartics times |z|.
    """
    features = math.comb(dim + 2, 2)
    top_degree = max(form.degree for form in forms)
    power = 1 if top_degree == 4 else 2
    line_keys, columns, values = [], [], []
    sizes = np.zeros(
        6
    )  # a polynomial in |z|, lowest power first, above the monomials' absolute sum
    for form in forms:
        coefficients = monomial_coefficients(form.tensor, dim, form.degree)
        factor, column = _split(form, dim, top_degree)
        line_keys.append(form.target * features + factor)
        columns.append(column)
        values.append(coefficients)
        # By Cauchy-Schwarz, with each monomial counted once for each order of its factors.
        with np.errstate(over="ignore", invalid="ignore"):
            norm = np.sqrt(np.sum(coefficients * form.tensor) / math.factorial(form.degree))
        sizes[form.degree + (0 if form.target == CENTRE else power)] += norm
    if not (radius < _LARGEST and sizes.max() < _LARGEST):
        return None
    keys, line = np.unique(np.concatenate(line_keys), return_inverse=True)
    padding = -len(keys) % STRIPE
    matrix = np.zeros((len(keys) + padding, features), np.float32)
    matrix[line, np.concatenate(columns)] = np.concatenate(values)
    first = np.full(len(matrix), features - 1)
    np.minimum.at(first, line, np.concatenate(columns))
    order = np.argsort(first, kind="stable")
    target, factor = np.array(np.divmod(np.pad(keys, (0, padding))[order], features), np.int32)
    stripes = [matrix[r, first[r[0]] :].T.ravel() for r in order.reshape(-1, STRIPE)]
    starts = first[order[::STRIPE]].astype(np.int32)
    # Each monomial is rounded at most once a feature, once a line, and ten times besides.
    slack = (features + len(keys) + 10) * UNIT * sizes + [1e-10, 0, 1e-10, 0, 1e-20, 0]
    slack[0] += rows.margin if rows else 0.0
    slack[4] += radius * slack[5]
    lines = Lines(starts, factor, target, np.concatenate(stripes), power)
    return Screen(radius, tuple(slack[4::-1]), lines, rows, one_sided)


def _split(
    form: ScreenForm, dim: int, top_degree: int
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Write each monomial as a product of two features. Index `dim` stands for the constant 1."""
    indices = list(packed_indices(dim, form.degree))
    one = np.full_like(indices[0], dim)
    if top_degree == 2 or (form.target != CENTRE and form.degree == 2):  # one line is cheapest
        i, j, k, m = [one, one, *indices, one][:4]
    elif top_degree == 3:
        j, (i, k, m) = one, [*indices, one, one][:3]
    else:
        i, j, k, m = [*indices, one, one, one][:4]
    return i * (2 * dim + 1 - i) // 2 + j, k * (2 * dim + 1 - k) // 2 + m
