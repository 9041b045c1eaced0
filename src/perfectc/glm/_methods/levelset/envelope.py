"""The envelope: bands of levels with their certified ellipsoids, and a last band for the tail."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from perfectc._checks import Floats
from perfectc._errors import InputError
from perfectc._running.supervisor import Supervisor
from perfectc.glm._methods.levelset.certificate import Certificate, Certifier
from perfectc.glm._methods.mode import ExpandedPosterior

_TIGHT, _MANY_ROWS = 0.05, 100_000
_SHARED_REACH = 1.8  # of a shared certificate, over the radius of its first band
_MOST_GAMMA = 0.02


@dataclass(frozen=True)
class Band:
    """One component of the envelope, as ``pc_band`` in csrc/levelset/levelset.h describes it."""

    anchor: float
    span: float
    rate: float
    growth: float
    radius: float
    inner_radius: float
    certificate: Certificate

    @property
    def shift(self) -> Floats:
        return self.certificate.ellipsoid.shift

    @property
    def shape(self) -> Floats:
        return self.certificate.ellipsoid.shape

    @property
    def is_tail(self) -> bool:
        return self.inner_radius == self.radius

    @property
    def log_mass(self) -> float:
        """The integral of e^-h times the ellipsoid's volume."""
        dim = len(self.shift)
        log_ball = dim / 2 * math.log(math.pi * self.radius**2) - math.lgamma(dim / 2 + 1)
        log_volume = log_ball + self.certificate.ellipsoid.log_determinant
        return log_volume - self.anchor + math.log(abs(self.span / self.rate))


def _band(inner: float, outer: float, certificate: Certificate, gamma: float) -> Band:
    """Where `inner` < `outer`, a level h needs a radius that grows as sqrt(h); past `outer`, as h.

    The tangent of log(radius) at `outer` lies above both, and makes the law of h exponential.
    """
    is_tail, top = inner == outer, (1 - gamma) * outer**2 / 2
    growth = (1 if is_tail else 0.5) / top
    rate = 1 - len(certificate.ellipsoid.shift) * growth or 1e-100
    span = -1.0 if is_tail else math.expm1(rate * top * (1 - (inner / outer) ** 2))
    return Band(top - gamma / 2, span, rate, growth, outer, inner, certificate)


@dataclass(frozen=True)
class BandEnvelope:
    bands: tuple[Band, ...]
    gamma: float  # |gradient . z| <= gamma (f + 1/2) everywhere

    @property
    def log_mass(self) -> float:
        return float(special.logsumexp([band.log_mass for band in self.bands]))

    @property
    def shares(self) -> Floats:
        return special.softmax([band.log_mass for band in self.bands])


def shares_certificates(rows: int) -> bool:
    return rows >= _MANY_ROWS


def build_envelope(
    posterior: ExpandedPosterior, supervisor: Supervisor, check_log_mass: Callable[[float], None]
) -> BandEnvelope:
    """Add bands until the tail is small. `check_log_mass` sees the mass so far, and may raise."""
    dim, certifier = posterior.dim, Certifier(posterior, supervisor)
    tail_share = min(1e-3, 0.2 / max(posterior.row_count, 1))  # these proposals read every row
    bands: list[Band] = []
    inner, outer = 0.0, math.sqrt(2 * special.gammaincinv(dim / 2 + 1, 0.02))
    stride = 1.0  # bands that hold little mass can afford to be wide and loose
    certified = 0.0
    while True:
        if outer > certified:
            # Each certificate reads every row, so where one costs little mass, it serves several.
            is_tight = bool(bands) and _log_determinant(bands) < _TIGHT
            is_shared = is_tight and shares_certificates(posterior.row_count)
            certified = outer * (_SHARED_REACH if is_shared else 1)
            waste = stride**2 * (0.01 + 0.01 * min(_log_determinant(bands), 5))
            certificate = certifier.certify(inner, certified, waste)
        bands.append(_band(inner, outer, certificate, 0.0))
        log_masses = [band.log_mass for band in bands]
        log_mass = float(special.logsumexp(log_masses))
        check_log_mass(log_mass)
        if (1 - _MOST_GAMMA) * outer**2 / 2 > dim + 2:  # so that the tail has a finite mass
            tail = _band(outer, outer, certificate, 0.0)
            if tail.log_mass < log_mass + math.log(tail_share):
                break
        stride = min(1 + max(0.0, log_mass - log_masses[-1] - 2.5) / 2, 3)
        inner, outer = outer, outer * math.sqrt(1 + stride * 0.5 / math.sqrt(dim))
    gamma = max(_gradient_bound(posterior.gradient, band) for band in bands) * (1 + 1e-9) + 1e-12
    if not gamma < _MOST_GAMMA:
        raise InputError(
            "the posterior is too narrow to locate in double precision. Centre the columns of X"
            " and the offset, or use smaller counts or weights."
        )
    final = (_band(b.inner_radius, b.radius, b.certificate, gamma) for b in (*bands, tail))
    return BandEnvelope(tuple(final), gamma)


def _log_determinant(bands: list[Band]) -> float:
    return max(bands[-1].certificate.ellipsoid.log_determinant, 0) if bands else 0.0


def _gradient_bound(gradient: Floats, band: Band) -> float:
    return float(abs(gradient @ band.shift) + np.linalg.norm(gradient @ band.shape))
