"""The state of a fit that was made on a reduced problem."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from ..._base.numbers import log2_size, scaled_float
from ..._base.types import Complexes, Floats
from ..._data.reduced.base import ReducedData
from ..._data.reduced.borel import Divergent
from ..._data.series import Series, data_of
from ..._methods.candidate import Probe
from ..._methods.residuals import Residuals
from ..._methods.spread import Spread
from ..cauchy import cauchy_spreads
from ..goodness import Goodness
from ..state import FitState
from .posteriors import Jump, lifted

_POINTS_AT_ONCE = 64


def reduced_data(series: Series) -> ReducedData:
    data = data_of(series)
    assert isinstance(data, ReducedData)
    return data


def _noise_of_the_skipped(data: ReducedData) -> Floats:
    rounding = np.array([scaled_float(one, 0) for one in data.column.rounding[: data.convention.skipped]])
    stated = data.stated.sigma[: len(rounding)] if data.stated else [0] * len(rounding)
    return np.asarray(np.maximum(rounding / np.sqrt(3), np.array(stated, dtype=float)))


def goodness_from(inner: Goodness, data: ReducedData) -> Goodness:
    """In the user's values. Those that the fit skips come back as they are."""
    sizes = np.array([log2_size(one) for one in data.multipliers])
    signs = np.array([1.0 if one > 0 else -1.0 for one in data.multipliers])
    powers, skipped = np.floor(sizes).astype(int), data.convention.skipped
    with np.errstate(over="ignore"):
        predicted, noise = np.ldexp([inner.predicted, inner.noise] * np.exp2(powers - sizes), -powers)
    return inner._replace(
        predicted=np.append(
            [scaled_float(one, 0) for one in data.column.values[:skipped]], signs * predicted
        ),
        noise=np.append(_noise_of_the_skipped(data), noise),
        pulls=np.append(np.full(skipped, np.nan), signs * inner.pulls),
    )


@dataclass(frozen=True, kw_only=True)
class ReducedState(FitState):
    """Its posterior is a linear map of that of `inner`, whose noise and exponent it keeps.

    For a divergent series, the distance to `rival`, a fit with another b, is one more deviation.
    """

    inner: FitState
    rival: "ReducedState | None"

    @staticmethod
    def of(
        series: Series, inner: FitState, positive: bool, rival: "ReducedState | None", **said: Any
    ) -> "ReducedState":
        """`said` holds the fields that speak of the user's variable, such as the warnings."""
        data = reduced_data(series)
        other = None
        if rival and isinstance(rival.curve, Jump):
            other = rival.curve, 2.0 ** min(rival.exponent - inner.exponent, 1000)
        posterior = lifted(inner, data, positive, other)
        own = {field.name: getattr(inner, field.name) for field in fields(FitState)} | said
        own.update(series=series, positive=positive, posterior=posterior, inner=inner, rival=rival)
        return ReducedState(**own)

    @cached_property
    def residuals(self) -> Residuals:
        return self.inner.residuals

    @cached_property
    def goodness(self) -> Goodness:
        return goodness_from(self.inner.goodness, reduced_data(self.series))

    def cauchy_values(self, z: Complexes) -> Complexes:
        """f at each z of a flat array, for data of size one. On a cut it is the limit from above."""
        jump, data, is_real = self.curve, reduced_data(self.series), z.imag == 0
        if isinstance(jump, Jump):
            places, masses = jump.masses
            head = [scaled_float(one, self.exponent) for one in data.column.values[: data.convention.skipped]]
            values = np.array(
                [jump.convention.laplace_kernel(one, places) @ masses for one in z], dtype=complex
            )
            values += z**data.convention.first * polyval(z, [*head, 0.0])
        else:
            values = self._integral(self._above(z))
        # Im f = π F keeps its relative accuracy, however small it is beside the real part.
        inside, t = self.convention.locate(z.real[is_real])
        values.imag[is_real] = 0
        if len(t):
            density = self.convention.restore(jump.values(t), t, 0)
            values.imag[np.flatnonzero(is_real)[inside]] = np.pi * density
        return values

    def _above(self, z: Complexes) -> Complexes:
        """Off the real axis by too little to matter, and by enough to survive a change of units."""
        least = 1e-100 * float(np.abs(self.convention.view()).max())
        return np.where(np.abs(z.imag) < least, z.real + 1j * np.where(z.imag < 0, -least, least), z)

    def cauchy_spreads(
        self, z: Complexes, plus: Probe | None = None, of_green: bool = False
    ) -> Iterator[Spread]:
        """There is never a `plus`, since a reduced series has no terms."""
        if not isinstance(jump := self.curve, Jump):
            yield from cauchy_spreads(self.posterior, self.convention, self._above(z))
            return
        data = reduced_data(self.series)
        noise = np.ldexp(_noise_of_the_skipped(data), -self.exponent)
        orders = data.convention.first + np.arange(len(noise))
        for start in range(0, len(z), _POINTS_AT_ONCE):
            part = z[start : start + _POINTS_AT_ONCE]
            spread, head = jump.spread_of(partial(_both_parts, part)), part ** orders[:, None]
            rows = noise[:, None] * np.hstack([head.real, head.imag])
            yield Spread(
                spread.weights, spread.offsets, spread.own, np.vstack([spread.common, rows]), spread.noise
            )


def _both_parts(z: Complexes, convention: Divergent, t: Floats) -> Floats:
    rows = np.array([convention.laplace_kernel(one, t) for one in z])
    return np.vstack([rows.real, rows.imag]).T
