"""Rows of a batch or of a sweep, each by the same route as `reconstruct`."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._base.numbers import read_column
from .._base.types import Floats
from .._data.data import Data
from .._data.series import Series, data_of, in_form_for, series_of
from .._methods.candidate import Curve, Pole
from .._methods.estimators import ESTIMATORS, infer, pose
from .._methods.model import Model, Settings
from .._results.fit import Fit
from .._results.reconstruct import fit_series
from .._results.state import as_poles
from .gauge import Gauge, gauge_of


def as_real(rows: Floats) -> Floats:
    """Complex values as a series holds them: the real parts, and then the imaginary ones."""
    return np.concatenate([rows.real, rows.imag], axis=-1) if np.iscomplexobj(rows) else rows


class Solution(NamedTuple):
    """The posterior's mean, for the row divided by 2^`exponent`. `k0` is −1 if the method has none."""

    curve: Curve
    exponent: int
    k0: int


@dataclass(frozen=True)
class RowSolver:
    """What the rows share: the kernel and the noise of `like`, and the settings.

    The `threads` share out the rows, so a single row gets one.
    """

    like: Series
    settings: Settings
    threads: int

    def series(self, row: Floats) -> Series:
        like = data_of(self.like)
        column = read_column(as_real(row).tolist(), "row")
        return series_of(column, like.stated, like.convention, order=like.order)

    def suited_to(self, row: Floats) -> "RowSolver":
        """Where the data have two forms, all rows take the one that `reconstruct` gives to this row."""
        needs_moments = ESTIMATORS[self.settings.method].needs_moments
        return replace(self, like=in_form_for(self.series(row), needs_moments))

    def data(self, row: Floats) -> Data:
        return data_of(self.series(row))

    def model(self, row: Floats) -> Model:
        return pose(self.data(row), self.settings, 1)

    def fit(self, row: Floats) -> Fit:
        return fit_series(self.series(row), self.settings, 1)

    def solve(self, row: Floats) -> Solution:
        found = infer(self.model(row))
        expansion = found.notes().expansion if self.settings.method == "pollaczek" else None
        return Solution(found.mean(), found.model.data.exponent, expansion.k0 if expansion else -1)

    def k0(self, row: Floats) -> int:
        return self.solve(row).k0

    def poles(self, row: Floats) -> tuple[Pole, ...]:
        found = infer(self.model(row))
        centre, spread = found.weighed.mixture().pole_spread()
        return as_poles(centre, spread.deviation, found.model.data.exponent)

    @cached_property
    def gauge(self) -> Gauge | None:
        """There is one if the rows are power moments that share their noise."""
        like = data_of(self.like)
        return gauge_of(like.convention, len(like)) if like.stated else None
