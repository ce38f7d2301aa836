"""Which rows have the same `Basis`, and how their components depend on them, for each kind of data.

Estimators see a row divided by a power of two, with a noise that may depend on the row. Rows with the same
key have the same power and the same noise.
"""

import math
from fractions import Fraction
from typing import Protocol

import numpy as np

from .._base.numbers import Column, scaled_float
from .._base.types import Floats, Integers
from .._data.compound import make_data
from .._data.data import Data
from .._data.kernels import noise as kernel_noise
from .._data.kernels.basis import kernel_basis
from .._data.kernels.data import KernelData
from .._data.measurements import FLOAT_FLOOR
from .._data.series import data_of
from .._data.stated_noise import Stated
from .._methods.linear.later_moments import has_later_moments
from .._methods.problem import Problem
from .rows import RowSolver
from .scaling import Scaling, in_users_units

# A value's rounding is part of the noise from this many of its standard deviations, or if that is correlated,
# from where it adds a millionth to the least variance that a correlation matrix is given.
_ROUNDING_SHOWS, _ROUNDING_SHOWS_IF_CORRELATED = 2.0**53, 2.0**20
# In place of an exponent, below any of float64.
NO_EXPONENT = -2000


class Keying(Protocol):
    def keys(self, rows: Floats) -> Integers:
        """One row for each. It starts with `NO_EXPONENT` for a row that is like no other."""

    def components(self, problem: Problem, row: Floats) -> Floats:
        """Those of any row, in the basis and the unit of `problem`."""

    def jacobian(self, problem: Problem) -> tuple[Floats, Floats]:
        """For each value, a step the size of its noise, and a column of what it adds to the components."""


def keying_of(solver: RowSolver) -> Keying | None:
    like = data_of(solver.like)
    if like.stated is None or like.stated.are_counts or has_later_moments(like) or not solver.is_plain:
        return None
    if isinstance(like, KernelData):
        return _ThroughKernel(solver, like.stated)
    return _PowerMoments(solver.scaling, like.stated) if solver.scaling else None


def alike(keys: Integers) -> list[Integers]:
    """The numbers of the rows, in groups that have the same key."""
    varying = keys[:, (keys != keys[0]).any(axis=0)]
    if not varying.size:
        return [np.arange(len(keys))]
    order = np.lexsort(varying.T)
    return np.split(order, 1 + np.flatnonzero(np.diff(varying[order], axis=0).any(axis=1)))


class _Stated:
    def __init__(self, stated: Stated) -> None:
        shows = _ROUNDING_SHOWS if stated.correlation is None else _ROUNDING_SHOWS_IF_CORRELATED
        self._rounding_shows = np.array([shows * scaled_float(sigma, 0) for sigma in stated.sigma])

    def _keys(self, rows: Floats, sizes: Floats) -> Integers:
        """The exponent of each row's size, those of its values whose rounding shows, and a spare column."""
        keys = np.full((len(rows), rows.shape[1] + 2), NO_EXPONENT, dtype=np.int16)
        keys[:, 0] = np.where((sizes > 0) & (sizes < np.inf), np.frexp(sizes)[1], NO_EXPONENT)
        if (shows := np.abs(rows) > self._rounding_shows).any():
            keys[:, 1:-1] = np.where(shows, np.frexp(rows)[1], NO_EXPONENT)
        return keys


class _PowerMoments(_Stated):
    def __init__(self, scaling: Scaling, stated: Stated) -> None:
        super().__init__(stated)
        self._scaling = scaling

    def keys(self, rows: Floats) -> Integers:
        return self._keys(rows, self._scaling.sizes(rows))

    def components(self, problem: Problem, row: Floats) -> Floats:
        column = Column(tuple(map(Fraction, row.tolist())), (Fraction(0),) * len(row))
        data = make_data(column, None, problem.data.convention)
        return np.ldexp(data.measure(problem.choice.noise).components, data.exponent - problem.data.exponent)

    def jacobian(self, problem: Problem) -> tuple[Floats, Floats]:
        # Each goes through the high-precision route once. In steps of the noise, float64 serves from there.
        steps, basis = (
            in_users_units(problem.choice.noise, problem.data.hausdorff),
            problem.measurements.basis,
        )
        steps, jacobian = steps.clip(1e-300, 1e300), np.zeros((basis.rank, len(steps)))
        for n, step in enumerate(np.diag(steps[: basis.count])):
            jacobian[:, n] = self.components(problem, step)
        steps[basis.count :] = np.inf
        return steps, jacobian


class _ThroughKernel(_Stated):
    def __init__(self, solver: RowSolver, stated: Stated) -> None:
        super().__init__(stated)
        self._solver, self._stated = solver, stated

    def keys(self, rows: Floats) -> Integers:
        """The spare column tells whether values are copies, and how far their scatter raises the noise."""
        keys = self._keys(rows, np.abs(rows).max(axis=1))
        kernel = _as_kernel_data(data_of(self._solver.like)).convention
        keys[:, -1] = kernel_noise.are_copies(kernel, rows, np.spacing(np.abs(rows)) / math.sqrt(12))
        for members in alike(keys):
            if keys[members[0], 0] != NO_EXPONENT:
                data = _as_kernel_data(self._solver.data(rows[members[0]]))
                noise = kernel_noise.allowing_for_samples(kernel, data.sizes, self._stated)
                factors = kernel_noise.excess(
                    kernel, scaled := np.ldexp(rows[members], -data.exponent), noise
                )
                keys[members, -1] += 2 * kernel_noise.quarter_bits(factors)
                keys[members[kernel_noise.has_structure(kernel, scaled, noise)], 0] = NO_EXPONENT
        return keys

    def components(self, problem: Problem, row: Floats) -> Floats:
        return _analysis(problem) @ np.ldexp(row, -problem.data.exponent)

    def jacobian(self, problem: Problem) -> tuple[Floats, Floats]:
        steps = np.exp2(problem.choice.noise.log2_sigma).clip(FLOAT_FLOOR)
        return np.ldexp(steps, problem.data.exponent), _analysis(problem) * steps


def _as_kernel_data(data: Data) -> KernelData:
    assert isinstance(data, KernelData)
    return data


def _analysis(problem: Problem) -> Floats:
    return kernel_basis(_as_kernel_data(problem.data).convention, problem.choice.noise).analysis
