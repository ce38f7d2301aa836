"""What the curves of formats 1 and 2 share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

import numpy as np

from ..._base.types import Floats
from ..._data.singularity import Singularity
from ..._methods import candidate
from ..._methods.candidate import Errors, Expansion, Pole, summed


class Curve(Protocol):
    def values(self, t: Floats) -> Floats: ...

    def errors(self, t: Floats, weights: Floats | None = None) -> Errors:
        """Of g at each t or, given `weights`, of the sum Σ weights · g(t) for each of their columns."""

    def features(self) -> Floats:
        """Places in t where g may change too fast for a quadrature to notice."""


@runtime_checkable
class CurveWithPoles(Curve, Protocol):
    """g + Σ mass · δ(t − place). Its `values` are the density alone."""

    def atoms(self) -> tuple[Floats, Floats]:
        """The places and the masses."""

    def errors(
        self, t: Floats, weights: Floats | None = None, probe: Callable[[Floats], Floats] | None = None
    ) -> Errors:
        """With `probe`, which gives the weights as columns at any t, the sums include the poles."""


def atoms_of(curve: Curve) -> tuple[Floats, Floats]:
    return curve.atoms() if hasattr(curve, "atoms") else (np.zeros(0), np.zeros(0))


@dataclass(frozen=True)
class Zero:
    """The curve of data that are all zero."""

    def values(self, t: Floats) -> Floats:
        return np.zeros(len(t))

    def errors(self, t: Floats, weights: Floats | None = None) -> Errors:
        return Errors(*summed(np.zeros((2, len(t))), weights))

    def features(self) -> Floats:
        return np.zeros(0)


def inner_grid(count: int, low: float = 0.23, high: float = 1.42) -> Floats:
    """t = sin² φ at even steps of φ, as the data's resolution goes.

    It runs from t = 0.05, where the view of a Taylor series or a correlator ends, to t = 0.98. The ends are
    left out, since a curve may be singular there.
    """
    return np.sin(np.linspace(low, high, count)) ** 2


@dataclass(frozen=True)
class Estimate:
    curve: Curve
    # Lines of the report, as label and text.
    details: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    expansion: Expansion | None = None
    # If the data are those of poles: a standard error on g at each point, beyond the curve's own.
    doubt: float = 0.0
    # By position, in the user's variable, and for data of size one.
    poles: tuple[Pole, ...] = ()
    # Only if the curve comes from a differential equation that the data confirm.
    equation: str | None = None
    singularities: tuple[Singularity, ...] = ()


@dataclass(frozen=True)
class Wrapped(candidate.Curve):
    curve: Curve

    def values(self, t: Floats) -> Floats:
        return self.curve.values(t)

    def atoms(self) -> tuple[Floats, Floats]:
        return atoms_of(self.curve)

    def features(self) -> Floats:
        return self.curve.features()
