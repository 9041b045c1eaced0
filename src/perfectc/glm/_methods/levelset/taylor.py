"""Screens made of the loss's Taylor polynomial, with bounds on the rest for |z| <= radius."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from perfectc._checks import Floats
from perfectc._core.glm import derivatives, moments, ranges
from perfectc._running.supervisor import Supervisor
from perfectc.glm._methods.blocks import ExpandedRows, norms, per_set
from perfectc.glm._methods.levelset.screens import (
    ABOVE,
    BELOW,
    CENTRE,
    EITHER_SIDE,
    Screen,
    ScreenForm,
    compile_screen,
    low_forms,
)
from perfectc.glm._methods.levelset.single_precision import SingleRows
from perfectc.glm._methods.mode import ExpandedPosterior
from perfectc.glm._methods.tensors import pack, packed_indices, product_of_quadratics, unpack

Sums = dict[tuple[int, int], Floats]  # packed tensors, by target and degree

_TERMS = {
    3: ((CENTRE, 3), (BELOW, 2), (ABOVE, 2)),
    4: ((CENTRE, 3), (CENTRE, 4), (EITHER_SIDE, 4)),
}


class Remainders(NamedTuple):
    """For each row, B(t) is its Taylor cubic plus between `least` and `most` times t^4/24.

    It is also its Taylor quartic, to within `fifth` |t|^5/120.
    """

    least: Floats
    most: Floats
    fifth: Floats


def remainders(rows: ExpandedRows, fourth: Floats, reach: Floats) -> Remainders:
    """That of degree k averages the k-th derivative at eta + s t, with Pr(s > x) = (1 - x)^k."""
    cuts = np.array([0, 1] if reach.max() < 0.3 else [0, 0.1, 0.22, 0.36, 0.55, 1])
    chances = -np.diff((1 - cuts) ** np.array([[4], [4], [5]]))
    nested = [ranges(rows.curve, rows.eta - c * reach, rows.eta + c * reach) for c in cuts[1:]]
    least, most, fifth = np.einsum("kc,cki->ki", chances, nested)
    change = fifth * reach / 5
    return Remainders(np.maximum(least, fourth - change), np.minimum(most, fourth + change), fifth)


def taylor_sums(
    blocks: Sequence[ExpandedRows], top_degree: int, radius: float, supervisor: Supervisor
) -> Sums:
    """What screens up to `top_degree` need to know of these rows."""
    sums: Sums = {}
    with np.errstate(over="ignore", invalid="ignore"):
        for rows in blocks:
            for target, degree, tensor in _forms(rows, top_degree, radius):
                supervisor.check()
                sums[target, degree] = sums.get((target, degree), 0) + tensor
    return sums


def taylor_screen(
    posterior: ExpandedPosterior,
    sums: Sums,
    degree: int,
    radius: float,
    rest: SingleRows | None = None,
) -> Screen | None:
    """`sums` stand for some of the rows, and the `rest` are to be read."""
    forms = low_forms(posterior, pack(posterior.prior_precision) + sums[CENTRE, 2])
    forms += [ScreenForm(*key, sums[key]) for key in _TERMS[degree]]
    return compile_screen(forms, posterior.dim, radius, rest)


def radial_screen(posterior: ExpandedPosterior, sums: Sums, radius: float) -> Screen | None:
    """The cubic screen at its worst over all directions, which needs nothing but |z|."""
    dim = posterior.dim
    if not all(np.abs(sums[key]).max() < 1e100 for key in _TERMS[3]):
        return None
    quadratic = posterior.prior_precision + unpack(sums[CENTRE, 2], dim, 2) - np.eye(dim)
    sizes = [
        max(np.linalg.norm(unpack(sums[side, 2], dim, 2), 2) for side in (BELOW, ABOVE)) / 2,
        np.linalg.norm(unpack(sums[CENTRE, 3], dim, 3).reshape(dim, -1), 2) / 6,
        np.linalg.norm(quadratic, 2) / 2,
        np.linalg.norm(posterior.gradient),
        0.0,
    ]
    return Screen(radius, tuple(np.array(sizes) * (1 + 1e-9) + 1e-10))


def _forms(rows: ExpandedRows, top_degree: int, radius: float) -> Iterator[ScreenForm]:
    """Each remainder gives up a power of t to |t| <= |x| |z|, or in the cubic screen, two."""

    def form(target: int, degree: int, each_row: Floats) -> ScreenForm:
        return ScreenForm(target, degree, moments(rows.x, rows.weight * each_row, degree))

    second, third, fourth = derivatives(rows.curve, rows.eta)[2:]
    size = norms(rows.x)
    least, most, fifth = remainders(rows, fourth, size * radius)
    yield form(CENTRE, 2, second)
    yield form(CENTRE, 3, third)
    yield form(BELOW, 2, np.maximum(-least, 0) * size**2 / 12)
    yield form(ABOVE, 2, np.maximum(most, 0) * size**2 / 12)
    if top_degree == 4:
        yield form(CENTRE, 4, fourth)
        yield form(EITHER_SIDE, 4, fifth * size / 5)
    if (starts := rows.set_start) is None:
        return
    # A set's excess is log1p(u), where u sums its rows' excesses. Let q sum their quadratic terms.
    skew = third + most * size * radius / 4  # |u - q| <= the sum of skew |t|^3/6
    ceiling = second + skew * size * radius / 3  # u and q <= W, the sum of ceiling t^2/2
    spread = per_set(np.add, ceiling * size**2, starts) / 2  # W <= spread |z|^2
    yield form(BELOW, 2, ceiling * spread / 2)  # log1p(u) >= u - W^2/2
    if top_degree == 4:  # log1p(u) is u - q^2/2, to within W |u - q| + W^3/3
        error = skew * size / 6 + ceiling * spread * radius / 6
        yield ScreenForm(CENTRE, 4, -24 * _sum_of_products(rows, second / 2, second / 4))
        yield ScreenForm(EITHER_SIDE, 4, 24 * _sum_of_products(rows, ceiling / 2, error))


def _sum_of_products(rows: ExpandedRows, first: Floats, second: Floats) -> Floats:
    """The sum over sets of weight (sum of first t^2) (sum of second t^2), as a tensor."""
    assert rows.set_start is not None
    dim, starts = rows.x.shape[1], rows.set_start[:-1]
    i, j = packed_indices(dim, 2)
    squares = rows.x[:, i] * rows.x[:, j]
    left, right = (
        np.add.reduceat(factor[:, np.newaxis] * squares, starts)
        for factor in (rows.weight * first, second)
    )
    return product_of_quadratics(left.T @ right, dim)


def split_rows(
    posterior: ExpandedPosterior, shares: Sequence[float]
) -> Iterator[tuple[list[ExpandedRows], list[ExpandedRows]]]:
    """For each share, the rows or sets that a cubic fits worst, and the others."""
    misfits = [_misfit(rows) for rows in posterior.blocks]
    for cut in np.quantile(np.concatenate(misfits), 1 - np.array(shares), method="lower"):
        pairs = [
            (rows, misfit > cut) for rows, misfit in zip(posterior.blocks, misfits, strict=True)
        ]
        worst = [rows.subset(above) for rows, above in pairs if above.any()]
        others = [rows.subset(~above) for rows, above in pairs if not above.all()]
        if worst and others:
            yield worst, others


def _misfit(rows: ExpandedRows) -> Floats:
    size = norms(rows.x)
    with np.errstate(over="ignore", invalid="ignore"):
        least, most, _ = ranges(rows.curve, rows.eta - 2 * size, rows.eta + 2 * size)
        misfit = np.fmin(rows.weight * np.maximum(-least, most) * size**4, 1e100)
    return misfit if rows.set_start is None else per_set(np.add, misfit, rows.set_start)
