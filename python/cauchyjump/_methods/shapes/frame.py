"""The variable in which shapes are drawn, and the data as its kernels.

Shapes are simple in the user's own x, and not in t. So they are densities D(z) in z = (x − low)/scale, which
runs over [0, 1] or [0, ∞), and whose weight D dz is that of the spectrum divided by `unit`.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial import Chebyshev, Legendre

from ... import _core
from ..._base.piecewise import expand, refine
from ..._base.types import Floats
from ..._data.conventions import Convention
from ..._data.measurements import Basis, Measurements, informative, whitener

# The terms on each panel of the Rust core's table.
_ORDER = 12
_MOST_PANELS = 400
# The most points whose z are kept.
_MOST_KEPT = 100_000
# The core's quadrature is good to about this share of the data, so more precise data get it as a floor.
_PRECISION = 1e-8
_LEAST_FLOOR = 1e-12
# The table's error, for a unit of weight, as a share of the noise.
_TABLE_ERROR = 0.02
# What rounding leaves on an orthonormal kernel.
_ROUNDING = 3e-14
# Toward z = ∞ the panels shrink, since a density may grow there.
_FAR_EDGES = np.array([0, 1e-6, 3e-5, 4e-4, 3e-3, 0.015, 0.06, 0.2, 0.5, 1])
# Row k holds the Chebyshev coefficients of √(2k+1) P_k.
_TO_CHEBYSHEV = np.array(
    [
        np.pad(np.asarray(Legendre.basis(k).convert(kind=Chebyshev).coef, dtype=float), (0, _ORDER - 1 - k))
        * math.sqrt(2 * k + 1)
        for k in range(_ORDER)
    ]
)


@dataclass(frozen=True, eq=False)
class Frame:
    convention: Convention

    @cached_property
    def endless(self) -> bool:
        return math.isinf(self.convention.support[1])

    @property
    def domain(self) -> tuple[bool, bool]:
        return self.endless, self.convention.mirrored

    @cached_property
    def low(self) -> float:
        return 0.0 if self.convention.mirrored else self.convention.support[0]

    @cached_property
    def scale(self) -> float:
        """The support's length or, if it has no end, the distance to t = ½."""
        high = self.convention.from_unit(np.array([0.5]))[0] if self.endless else self.convention.support[1]
        return float(high) - self.low

    @cached_property
    def unit(self) -> float:
        return float(self.convention.measure(np.array([self.convention.bulk]))[0])

    def z_of(self, t: Floats) -> Floats:
        with np.errstate(over="ignore", divide="ignore"):
            return ((self.convention.from_unit(t) - self.low) / self.scale).clip(
                0, 1e100 if self.endless else 1
            )

    def inner_z_of(self, t: Floats) -> Floats:
        """Near an end, rounding in x can put z on the end itself, where a density may be infinite."""
        least = 2.0**-53 * (1 + abs(self.low) / self.scale)
        return self.z_of(t).clip(least, None if self.endless else 1 - least)

    def t_of(self, z: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self.convention.to_unit(self.low + self.scale * z).clip(1e-300, 1)

    def place(self, parameter: float) -> tuple[float, float]:
        """The z of a position parameter p, and dz/dp: eᵖ, or the logistic function."""
        size = math.exp(min(parameter, 120))
        return (size, size) if self.endless else (size / (1 + size), size / (1 + size) ** 2)

    def z_at(self, s: Floats) -> Floats:
        """From the core's variable of integration."""
        return (1 - s) / s.clip(1e-100) if self.endless else s

    def mass_factor(self, t: Floats) -> Floats:
        """Takes a weight in z to one on g."""
        with np.errstate(over="ignore", divide="ignore"):
            return (self.unit / self.convention.measure(t)).clip(0, 1e150)

    def density_factor(self, t: Floats) -> Floats:
        """Takes D to g."""
        with np.errstate(over="ignore", divide="ignore"):
            return (self.unit / self.scale / self.convention.amplitude(t)).clip(0, 1e150)


def for_densities(convention: Convention, t: Floats) -> tuple[Floats, Floats]:
    """The z of each t, and the factor that takes D to g. A mixture's shapes ask for one t in turn."""
    mapping = _for_densities if len(t) <= _MOST_KEPT else _for_densities.__wrapped__
    return mapping(convention, np.asarray(t, dtype=float).tobytes())


@lru_cache(maxsize=2)
def _for_densities(convention: Convention, places: bytes) -> tuple[Floats, Floats]:
    frame, t = Frame(convention), np.frombuffer(places)
    return frame.inner_z_of(t), frame.density_factor(t)


class Plan:
    """The whitened kernels on D, tabulated for the core. It depends on the noise alone, so rows share it."""

    def __init__(self, frame: Frame, basis: Basis, floor: float) -> None:
        self.frame, self._basis = frame, basis
        self.count = informative(basis)
        self.whitener = whitener(basis, floor)[: self.count, : self.count]
        self.strengths = np.abs(np.diag(self.whitener))
        first = _FAR_EDGES if frame.endless else np.linspace(0, 1, 3)

        def tabulated(s: Floats) -> Floats:
            return self.kernels(frame.z_at(s))

        def allowed(low: Floats, high: Floats) -> Floats:
            # Far out, a panel may hold a weight that grows as z³.
            wanted = _TABLE_ERROR * (np.minimum(4 * high, 1) ** 3 if frame.endless else 1)
            rounding = _ROUNDING * frame.mass_factor(frame.t_of(frame.z_at((low + high) / 2)))
            return np.asarray(np.maximum(wanted, np.abs(self.whitener).sum(axis=1)[:, None] * rounding))

        edges = refine(tabulated, first, _ORDER, allowed, most_panels=_MOST_PANELS)
        edges = np.linspace(0, 1, _MOST_PANELS + 1) if edges is None else edges
        table = expand(tabulated, edges[:-1], edges[1:], _ORDER) @ _TO_CHEBYSHEV
        coefficients = table.transpose(1, 2, 0).ravel()
        self.fitter = _core.ShapeFitter(frame.domain, edges.tolist(), coefficients, self.strengths.tolist())

    def on_g(self, t: Floats) -> Floats:
        return self.whitener @ self._basis.kernels(t)[: self.count]

    def resolution(self, t: Floats, count: int) -> Floats:
        """Christoffel's function 1/Σ kernelᵢ(t)²: the length in t that `count` components resolve."""
        return np.asarray(1 / (self._basis.kernels(t)[: max(1, count)] ** 2).sum(axis=0).clip(1))

    def kernels(self, z: Floats) -> Floats:
        t = self.frame.t_of(z)
        return self.on_g(t) * self.frame.mass_factor(t)


@lru_cache(maxsize=4)
def _plan(convention: Convention, basis: Basis, floor: float) -> Plan:
    return Plan(Frame(convention), basis, floor)


def whitened(convention: Convention, measurements: Measurements) -> tuple[Plan, Floats]:
    basis, components = measurements
    count = informative(basis)
    white = whitener(basis, _LEAST_FLOOR)[:count, :count] @ components[:count]
    plan = _plan(convention, basis, _PRECISION if np.abs(white).max() > 1 / _PRECISION else _LEAST_FLOOR)
    return plan, plan.whitener @ components[: plan.count]
