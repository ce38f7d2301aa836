"""Bounds for reduced data, each through moments of a measure that is non-negative if the user's is."""

import math
from fractions import Fraction

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Floats
from ..._data.conventions import Moments
from ..._data.data import Data
from ..._data.reduced.base import ReducedData, multiplied
from ..._data.reduced.cuts import LeftCut, TwoCuts
from ..._data.reduced.unbounded import Unbounded, unbounded
from . import Bounder
from .samples import Weight
from .unbounded import region_and_grid


class _OnAll(Bounder):
    def __init__(self, data: ReducedData, level: float) -> None:
        region, grid, self._compact = region_and_grid(data, level)
        super().__init__(data.inner, level, (region, grid))

    def limits(self, w: Weight, breakpoints: Floats) -> tuple[float, float]:
        return super().limits(lambda u: w(self._compact.to_user(u)), self._compact.from_user(breakpoints))


class _Mirrored(Bounder):
    def limits(self, w: Weight, breakpoints: Floats) -> tuple[float, float]:
        return super().limits(lambda y: w(-y), -breakpoints)


class _Inverted(Bounder):
    """With s = 1/x, ± a_(start + n) = ∫ sⁿ dν, where dν = |x|^(−start−1) F dx."""

    def __init__(self, data: ReducedData, level: float) -> None:
        convention = data.convention
        left, right = (math.isinf(end) for end in convention.support)
        # An odd power of x would give ν both signs. Leaving a value out only loosens the bounds.
        skipped = convention.skipped + (left and right and not (convention.first + convention.skipped) % 2)
        self._start = convention.first + skipped
        if skipped == len(data):
            raise InputError("with two cuts, bounds need a coefficient of odd order")
        sign = Fraction(1 if right else -1) ** (self._start + 1)
        column, stated = multiplied(data.column, data.stated, [sign] * (len(data) - skipped))
        if isinstance(convention, TwoCuts):
            moments = Moments(convention.inner.low, convention.inner.high, 0)
            self._inner = Bounder(Data(column, stated, moments), level)
        else:
            own = unbounded(column, stated, None if left else Fraction(0), None if right else Fraction(0), 0)
            self._inner = _OnAll(ReducedData(column, stated, own), level)
        self.data, self.region, self._side = self._inner.data, self._inner.region, right - left

    def limits(self, w: Weight, breakpoints: Floats) -> tuple[float, float]:
        def on_s(s: Floats) -> Floats:
            with np.errstate(all="ignore"):
                values = w(1 / np.copysign(s, self._side or s))
                own = np.where(values == 0, 0.0, values * np.abs(s) ** -(self._start + 1.0))
            # There it is known only as a limit.
            return np.where(s == 0, np.nan, own)

        return self._inner.limits(on_s, np.append(1 / breakpoints[breakpoints != 0], 0.0))


def bounder_for(data: Data, level: float) -> Bounder:
    if not isinstance(data, ReducedData):
        return Bounder(data, level)
    if isinstance(data.convention, Unbounded):
        return _OnAll(data, level)
    return _Mirrored(data.inner, level) if isinstance(data.convention, LeftCut) else _Inverted(data, level)
