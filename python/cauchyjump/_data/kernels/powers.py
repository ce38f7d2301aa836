"""Power moments and Taylor coefficients as kernels, for what the exact route cannot take."""

from dataclasses import dataclass

import numpy as np

from ..._base.types import Complexes, Floats
from .kinds import Kernel


@dataclass(frozen=True, eq=False)
class Powers(Kernel):
    """K = xⁿ for n = `first`, `first` + 1, …."""

    first: int
    count: int
    kind = "set of moments"
    variable = "t"
    function = "W"
    label = "n"

    def labels(self) -> Floats:
        return self.first + np.arange(self.count, dtype=float)

    def at(self, x: Floats) -> Floats:
        return np.asarray(x ** self.labels()[:, None])

    def describe(self, count: int) -> str:
        return f"moments n = {self.first}…{self.first + self.count - 1} {self._on()}"


@dataclass(frozen=True, eq=False)
class InversePowers(Powers):
    """K = x^(−n−1). Its Cauchy integral starts at z^`first`, as the series does."""

    kind = "Taylor series"
    variable = "x"
    function = "F"

    def at(self, x: Floats) -> Floats:
        return np.asarray(x ** (-1 - self.labels()[:, None]))

    def cauchy_factor(self, z: Complexes) -> Complexes:
        return (z / self.axis.low) ** self.first

    def cauchy_measure(self, t: Floats) -> Floats:
        return self.measure(t) * (self.axis.low / self.from_unit(t)) ** self.first

    def describe(self, count: int) -> str:
        return (
            f"Taylor coefficients n = {self.first}…{self.first + self.count - 1}, threshold {self.axis.low:g}"
        )
