"""Rows of a batch or of a sweep, each by the same route as `reconstruct`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._base.errors import InputError
from .._base.numbers import read_column, scaled_float
from .._base.types import Floats, Integers
from .._data.compound import remade
from .._data.data import Data
from .._data.kernels.channels import Channels
from .._data.kernels.joined import Joined
from .._data.layout import as_held, rows_as_held
from .._data.reduced.base import Reduced
from .._data.series import Series, data_of, in_form_for, series_around
from .._data.stated_noise import Stated
from .._methods.engines import mean_of
from .._methods.posing import pose
from .._methods.posterior import Curve
from .._methods.problem import Problem
from .._methods.settings import Settings
from .._results.fitting import refitted, with_its_model
from .._results.state import State
from .scaling import Scaling, scaling_of

# Rows are taken in blocks of about so many values, in and out, which bounds the memory: 16 MB.
_BLOCK = 2**21


def as_real(rows: Floats) -> Floats:
    """Complex values as a series holds them: the real parts, and then the imaginary ones."""
    return np.concatenate([rows.real, rows.imag], axis=-1) if np.iscomplexobj(rows) else rows


class Solution(NamedTuple):
    """The posterior's mean, for the row divided by 2^`exponent`. `k0` is −1 if the method has none."""

    curve: Curve
    exponent: int
    k0: int
    is_positive: bool


@dataclass(frozen=True)
class RowSolver:
    """What the rows share: the kernel and the noise of `like`, and the settings.

    The `threads` share out the rows, so a single row gets one.
    """

    like: Series
    settings: Settings
    threads: int

    @property
    def is_plain(self) -> bool:
        """Whether rows are one spectrum's values under one kernel. Then they are sorted as `like` is."""
        like = data_of(self.like)
        return not (
            like.elements.shape
            or isinstance(like.convention, Joined | Channels | Reduced)
            or getattr(like.convention, "terms", None)
        )

    @property
    def shared(self) -> list[object]:
        like = data_of(self.like)
        channels = like.convention.channels if isinstance(like.convention, Channels) else ()
        return [
            like.convention,
            *(one.kernel for one in channels),
            *filter(None, [self._stated, self.settings.guess]),
        ]

    def held(self, rows: Floats) -> Floats:
        """As the series holds them, along the last axis. Known integrals stay as they are."""
        if self.is_plain:
            return as_real(rows)
        like = data_of(self.like)
        is_given = np.tile(rows_as_held(like, np.full(len(self.like), 1 + 1j)), len(like.elements))
        return np.where(
            is_given, as_held(like, rows), [scaled_float(value, 0) for value in like.column.values]
        )

    def series(self, row: Floats) -> Series:
        made = remade(
            data_of(self.like), column=read_column(self.held(row).tolist(), "row"), stated=self._stated
        )
        made.reading = made.doubts = ()
        return series_around(made)

    @cached_property
    def _stated(self) -> Stated | None:
        stated = data_of(self.like).stated
        return replace(stated, sources=None) if stated and stated.sources else stated

    def suited_to(self, row: Floats) -> "RowSolver":
        """Where the data have two forms, all rows take the one that `reconstruct` gives to this row."""
        if not self.is_plain:
            return self
        series = self.series(row)
        if self.settings.method != "auto":
            # These rows may go through a kernel together, so they share the model too.
            series = with_its_model(series, self.settings)
            if getattr(data_of(series).convention, "terms", None):
                return self
            data_of(series).unstated = frozenset()
        return replace(self, like=in_form_for(series, self.settings.needs_moments))

    def data(self, row: Floats) -> Data:
        return data_of(self.series(row))

    def problem(self, row: Floats) -> Problem:
        return pose(self.data(row), self.settings, 1)

    def state(self, row: Floats) -> State:
        if fault := why_not_finite(row):
            raise InputError(fault)
        return refitted(self.series(row), self.settings, 1)

    def solve(self, row: Floats) -> Solution:
        curve, notes = mean_of(problem := self.problem(row))
        k0 = notes.expansion.k0 if notes and notes.expansion else -1
        return Solution(curve, problem.data.exponent, k0, bool(self.settings.positive))

    def k0(self, row: Floats) -> int:
        return self.solve(row).k0

    @cached_property
    def scaling(self) -> Scaling | None:
        """There is one if the rows are power moments that share their noise."""
        like = data_of(self.like)
        return scaling_of(like.convention, len(like)) if like.stated else None


def blocks(rows: Floats, outputs: int = 0) -> Iterator[slice]:
    step = max(1, _BLOCK // (rows[0].size + outputs))
    return (slice(start, min(start + step, len(rows))) for start in range(0, len(rows), step))


def why_not_finite(row: Floats) -> str | None:
    if (finite := np.isfinite(row)).all():
        return None
    column = np.argwhere(~finite)[0][0]
    return f"it has {'NaN' if np.isnan(row[column]).any() else 'an infinite value'} in column {column}"


def not_finite(rows: Floats) -> Integers:
    """The numbers of the rows that have NaN or an infinite value."""
    found = (
        block.start + np.flatnonzero(~np.isfinite(rows[block]).reshape(-1, rows[0].size).all(axis=1))
        for block in blocks(rows)
    )
    return np.concatenate(list(found))


def first_finite(rows: Floats) -> int:
    for number, row in enumerate(rows):
        if np.isfinite(row).all():
            return number
    raise InputError(f"no row is finite. Row 0 is the first: {why_not_finite(rows[0])}")
