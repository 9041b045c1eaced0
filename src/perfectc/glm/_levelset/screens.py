"""Cheap brackets on the loss, which decide most proposals without reading the data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfectc._checks import Floats
from perfectc._core.glm import (
    SINGLE_ABSOLUTE_ERROR,
    SINGLE_RELATIVE_ERROR,
    derivatives,
    moments,
    steepness,
)
from perfectc._core.levelset import STRIPE
from perfectc._supervisor import Supervisor
from perfectc.glm._levelset.envelope import Band
from perfectc.glm._posterior import Posterior
from perfectc.glm._rows import Rows, norms, per_set
from perfectc.glm._symmetric import monomial_coefficients, pack, packed_indices

_CENTRE, _BELOW, _ABOVE, _EITHER_SIDE = range(4)
_UNIT = 1.01 * 2.0**-24  # one rounding in single precision, and the products of such errors
_LARGEST = 1e6  # a radius whose fourth power is far from overflow in single precision


@dataclass(frozen=True)
class Screen:
    """As ``pc_screen`` in csrc/levelset/levelset.h describes it."""

    first_feature: NDArray[np.int32]
    factor: NDArray[np.int32]
    target: NDArray[np.int32]
    coefficients: NDArray[np.float32]
    power: int
    radius: float
    rounding: float
    margin_below: float
    margin_above: float


class SinglePass(NamedTuple):
    """As the fields ``single_...`` of ``pc_levelset``."""

    radius: float
    margin: float
    value: float
    slope: Floats


class _Form(NamedTuple):
    """``tensor(z, ..., z) / degree!``, for a packed symmetric tensor."""

    target: int
    degree: int
    tensor: Floats


def floor_screen(posterior: Posterior, band: Band) -> Screen | None:
    """The polynomial of a band's certificate, which rejects early."""
    certificate = band.certificate
    if certificate.cubic is None or band.is_tail:  # the tail leaves the certified ellipsoid
        return None
    forms = _centre(posterior, pack(certificate.quadratic), certificate.cubic)
    radius = band.radius * certificate.ellipsoid.reach * 1.001
    return _compile(forms, posterior.dim, radius, power=2, one_sided=True)


def taylor_screen(
    posterior: Posterior, degree: int, radius: float, supervisor: Supervisor
) -> Screen | None:
    """The loss's Taylor polynomial of degree 3 or 4, with bounds on the rest for |z| <= radius."""
    dim = posterior.dim
    weigh = _cubic_weights if degree == 3 else _quartic_weights
    sums: dict[tuple[int, int], Floats] = {
        (_CENTRE, 2): pack(posterior.prior_precision),
        (_CENTRE, 3): np.zeros(math.comb(dim + 2, 3)),
    }
    with np.errstate(over="ignore", invalid="ignore"):
        for rows in posterior.blocks:
            supervisor.check()
            jet = derivatives(rows.curve, rows.eta)
            weights = {(_CENTRE, 2): jet[2], (_CENTRE, 3): jet[3]} | weigh(rows, jet[4], radius)
            for key, weight in weights.items():
                sums[key] = sums.get(key, 0) + moments(rows.x, rows.weight * weight, key[1])
    forms = _centre(posterior, sums.pop((_CENTRE, 2)), sums.pop((_CENTRE, 3)))
    forms += [_Form(*key, tensor) for key, tensor in sums.items()]
    return _compile(forms, dim, radius, power=5 - degree)


def _cubic_weights(rows: Rows, fourth: Floats, radius: float) -> dict[tuple[int, int], Floats]:
    """A row's remainder is c t^4/24 for some c in [least, most], and t^2 <= |x|^2 |z|^2."""
    size = norms(rows.x)
    reach = size * radius
    steep = _mean_steepness(rows, reach)
    least = np.maximum(fourth - steep * reach / 5, -steep)
    most = np.minimum(fourth + steep * reach / 5, steep)
    below = np.maximum(-least, 0) * size**2 / 12
    if rows.set_start is not None:
        # log1p(u) >= u - u^2/2, and u is at most the sum of ceiling t^2/2.
        ceiling = rows.value * (1 + reach / 3) + steep * reach**2 / 12
        below += ceiling * per_set(np.add, ceiling * size**2, rows.set_start) / 4
    return {(_BELOW, 2): below, (_ABOVE, 2): np.maximum(most, 0) * size**2 / 12}


def _quartic_weights(rows: Rows, fourth: Floats, radius: float) -> dict[tuple[int, int], Floats]:
    """A row's remainder is at most steep |t|^5/120 in size, and |t| <= |x| |z|."""
    assert rows.set_start is None
    size = norms(rows.x)
    return {
        (_CENTRE, 4): fourth,
        (_EITHER_SIDE, 4): _mean_steepness(rows, size * radius) * size / 5,
    }


def _mean_steepness(rows: Rows, reach: Floats) -> Floats:
    """A Taylor remainder averages a derivative at eta + s t, where Pr(s > x) <= (1 - x)^4."""
    cuts = np.array([0, 0.25, 0.5, 1])
    return sum(
        chance * steepness(rows.curve, rows.eta - cut * reach, rows.eta + cut * reach)
        for cut, chance in zip(cuts[1:], -np.diff((1 - cuts) ** 4), strict=True)
    )


def _centre(posterior: Posterior, quadratic: Floats, cubic: Floats) -> list[_Form]:
    """The kernel adds |z|^2/2 in double precision, so only a small part is left to round."""
    rest = quadratic - pack(np.eye(posterior.dim))
    return [_Form(_CENTRE, d, t) for d, t in enumerate((posterior.gradient, rest, cubic), 1)]


def _compile(
    forms: Sequence[_Form], dim: int, radius: float, power: int, one_sided: bool = False
) -> Screen | None:
    """Lay out the forms as stripes of lines, and bound their rounding error."""
    features = math.comb(dim + 2, 2)
    top_degree = max(form.degree for form in forms)
    line_keys, columns, values = [], [], []
    sizes = np.zeros(2)  # the monomials' absolute sum is at most sizes[0] + sizes[1] |z|^2
    for form in forms:
        coefficients = monomial_coefficients(form.tensor, dim, form.degree)
        factor, column = _split(form, dim, top_degree)
        line_keys.append(form.target * features + factor)
        columns.append(column)
        values.append(coefficients)
        degree = form.degree + (0 if form.target == _CENTRE else power)
        # By Cauchy-Schwarz, with each monomial counted once for each order of its factors.
        with np.errstate(over="ignore", invalid="ignore"):
            norm = np.sqrt(np.sum(coefficients * form.tensor) / math.factorial(form.degree))
            sizes[int(degree > 1)] += norm * radius ** (degree - 2 if degree > 1 else 1)
    if not (radius < _LARGEST and sizes.max() < _LARGEST):
        return None
    keys, line = np.unique(np.concatenate(line_keys), return_inverse=True)
    padding = -len(keys) % STRIPE
    matrix = np.zeros((len(keys) + padding, features), np.float32)
    matrix[line, np.concatenate(columns)] = np.concatenate(values)
    first = np.full(len(matrix), features - 1)
    np.minimum.at(first, line, np.concatenate(columns))
    order = np.argsort(first, kind="stable")
    target, factor = np.divmod(np.pad(keys, (0, padding))[order], features)
    stripes = [matrix[r, first[r[0]] :].T.ravel() for r in order.reshape(-1, STRIPE)]
    # Each monomial is rounded at most once a feature, once a line, and ten times besides.
    margin, rounding = (features + len(keys) + 10) * _UNIT * sizes + 1e-10
    return Screen(
        first[order[::STRIPE]].astype(np.int32),
        factor.astype(np.int32),
        target.astype(np.int32),
        np.concatenate(stripes),
        power,
        radius,
        rounding,
        margin,
        math.inf if one_sided else margin,
    )


def _split(form: _Form, dim: int, top_degree: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Write each monomial as a product of two features. Index `dim` stands for the constant 1."""
    indices = list(packed_indices(dim, form.degree))
    one = np.full_like(indices[0], dim)
    if form.target != _CENTRE and form.degree == 2:  # a single line is cheapest
        i, j, k, m = one, one, *indices
    elif top_degree == 3:
        j, (i, k, m) = one, [*indices, one, one][:3]
    else:
        i, j, k, m = [*indices, one, one, one][:4]
    return i * (2 * dim + 1 - i) // 2 + j, k * (2 * dim + 1 - k) // 2 + m


def single_pass(posterior: Posterior, radius: float, supervisor: Supervisor) -> SinglePass | None:
    """Bound the error of a pass over the data in single precision, for |z| <= radius."""
    margin, value, slope = 0.0, 0.0, np.zeros(posterior.dim)
    for rows in posterior.blocks:
        supervisor.check()
        reach = norms(rows.x) * radius
        extent = np.abs(rows.eta) + reach
        drift = _UNIT * ((posterior.dim + 3) * reach + 2 * np.abs(rows.eta))  # of eta + t
        if rows.set_start is not None:  # log-sum-exp moves no more than its arguments do
            error = drift + 40 * _UNIT * (1 + extent) + 8 * SINGLE_RELATIVE_ERROR
        else:
            top, top_slope = derivatives(rows.curve, rows.eta + reach + drift)[:2]  # both increase
            relative = SINGLE_RELATIVE_ERROR * (4 + extent) + 35 * _UNIT  # 32 rows share a sum
            error = top_slope * drift + relative * top + SINGLE_ABSOLUTE_ERROR
            error[top > 1e30] = math.inf  # beyond the range of the vector curves
            value += float(np.sum(rows.weight * rows.value))
            slope += moments(rows.x, rows.weight * rows.slope, 1)
        margin += float(np.sum(rows.weight * error))
        if not (margin < 0.2 and extent.max() < 1e4 and 1e-6 < radius < _LARGEST):
            return None
    return SinglePass(radius, margin + 1e-6, value, slope)
