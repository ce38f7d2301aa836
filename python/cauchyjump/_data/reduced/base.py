"""What all reductions share: the user's values, each times a number, are those of a plainer problem."""

from abc import abstractmethod
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..._base.errors import InputError
from ..._base.numbers import Column
from ..._base.types import Floats
from ..conventions import Convention, PowerConvention
from ..data import Data
from ..hausdorff import Hausdorff
from ..stated_noise import Stated


class Reduced(Convention):
    """valueₙ · `multipliers`ₙ, from the one at `skipped` on, are the values of the convention `inner`."""

    first: int
    skipped = 0
    # What the report calls those values.
    inner_name: ClassVar[str]

    @property
    @abstractmethod
    def inner(self) -> PowerConvention: ...

    @abstractmethod
    def multipliers(self, count: int) -> list[Fraction]: ...

    def inexactness(self, count: int) -> Fraction:
        """The relative rounding of the multipliers."""
        return Fraction(0)

    def _orders(self, count: int) -> str:
        return f"n = {self.first}…{self.first + count - 1}"


class Mapped(Reduced):
    """A change of variable, which leaves t and g as they are: F(x) = `height`(y) · inner function(y)."""

    @abstractmethod
    def to_inner(self, x: Floats) -> Floats: ...

    @abstractmethod
    def from_inner(self, y: Floats) -> Floats: ...

    @abstractmethod
    def slope(self, y: Floats) -> Floats:
        """dx/dy."""

    def height(self, y: Floats) -> Floats:
        return np.ones_like(y)

    def weight(self, y: Floats) -> Floats:
        """The user's weight for each unit of the inner one."""
        return np.asarray(self.height(y) * np.abs(self.slope(y)))

    def to_unit(self, x: Floats) -> Floats:
        return self.inner.to_unit(self.to_inner(x))

    def from_unit(self, t: Floats) -> Floats:
        return self.from_inner(self.inner.from_unit(t))

    def amplitude(self, t: Floats) -> Floats:
        return self.inner.amplitude(t) * self.height(self.inner.from_unit(t))

    def measure(self, t: Floats) -> Floats:
        return self.inner.measure(t) * self.weight(self.inner.from_unit(t))


def multiplied(
    column: Column, stated: Stated | None, multipliers: list[Fraction], inexactness: Fraction = Fraction(0)
) -> tuple[Column, Stated | None]:
    """The last values, one for each multiplier, and their noise."""
    start = len(column.values) - len(multipliers)
    values = tuple(value * m for value, m in zip(column.values[start:], multipliers, strict=True))
    rounding = tuple(
        own * abs(m) + inexactness * abs(value)
        for own, m, value in zip(column.rounding[start:], multipliers, values, strict=True)
    )
    if stated is None:
        # Our own rounding is no sign that exact values could hide noise.
        is_exact = inexactness and not any(column.rounding)
        return Column(values, rounding), Stated((Fraction(0),) * len(values), "exact") if is_exact else None
    stated = stated.taken(np.arange(start, len(column.values)))
    signs = np.array([1.0 if m > 0 else -1.0 for m in multipliers])
    return Column(values, rounding), replace(
        stated,
        sigma=tuple(sigma * abs(m) for sigma, m in zip(stated.sigma, multipliers, strict=True)),
        correlation=None if stated.correlation is None else stated.correlation * signs * signs[:, None],
    )


class ReducedData(Data):
    """No estimator takes these. They take `inner`."""

    convention: Reduced
    has_moments = False

    def __init__(self, column: Column, stated: Stated | None, convention: Reduced) -> None:
        self.column, self.stated, self.convention = column, stated, convention
        if convention.skipped >= len(self):
            raise InputError(f"{convention.skipped} of the {len(self)} values cannot be left out")

    @cached_property
    def multipliers(self) -> list[Fraction]:
        return self.convention.multipliers(len(self) - self.convention.skipped)

    @cached_property
    def inner(self) -> Data:
        inexactness = self.convention.inexactness(len(self.multipliers))
        column, stated = multiplied(self.column, self.stated, self.multipliers, inexactness)
        return Data(column, stated, self.convention.inner)

    @property
    def hausdorff(self) -> Hausdorff:  # type: ignore[override]
        raise InputError(f"this needs one cut or a finite support, which a {self.convention.kind} lacks")

    @property
    def exponent(self) -> int:
        return self.inner.exponent
