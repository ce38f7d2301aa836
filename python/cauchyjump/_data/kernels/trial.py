"""Quick fits that cannot be too stiff: point masses of one sign, or any spectrum of a moderate size.

They tell what the noise is, and which of several models the data need.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._base.types import Floats, Integers
from ..atoms import nearest_measure
from ..hausdorff import Noise
from ..significance import highest_chi_squared
from .kinds import Kernel

# Of each part of the values, at most so many are looked at, and they are averaged down to so many.
_MOST_VALUES, _MOST_BINS = 2000, 96
# Point masses on a refined grid follow each value to this fraction, which is added as noise.
FLOOR = 1e-7
_REFINEMENTS = 1
# The sizes that a spectrum of either sign may have, as logarithms of that which the data suggest.
_LOG_SIZES = np.arange(-2.0, 7)


class Masses(NamedTuple):
    """The nearest spectrum of one `sign`: its `weights` at the places `x`."""

    chi_squared: float
    freedom: int
    sign: int
    x: Floats
    weights: Floats

    @property
    def fits(self) -> bool:
        return self.chi_squared < highest_chi_squared(self.freedom)


def _crowded(count: int, most: int) -> Integers:
    """At most so many of `count` places, with more toward both ends, where the values say most."""
    if count <= most:
        return np.arange(count)
    ends = np.geomspace(1, count, most // 3).astype(int) - 1
    return np.unique(
        np.concatenate([ends, count - 1 - ends, np.linspace(0, count - 1, most // 3).astype(int)])
    )


class Trial:
    """Values of size one with their noise. Each fit may take another kernel for them, on any support."""

    def __init__(self, kernel: Kernel, values: Floats, noise: Noise) -> None:
        parts = 1 + kernel.is_complex
        count = len(values) // parts
        own = _crowded(count, _MOST_VALUES)
        self.rows = np.add.outer(count * np.arange(parts), own).ravel()
        self._starts = np.add.outer(len(own) * np.arange(parts), _crowded(len(own), _MOST_BINS)).ravel()
        moduli = np.tile(np.hypot.reduce(np.abs(values).reshape(parts, -1)), parts)[self.rows]
        stated = np.exp2(noise.log2_sigma[self.rows].clip(-900, 900))
        self._sigma, self._inverse = np.hypot(stated, FLOOR * moduli) + 1e-200, None
        if noise.factor is not None:
            mixed = noise.factor[self.rows] * (stated / self._sigma)[:, None]
            rest = np.diag(1 + 1e-12 - (stated / self._sigma) ** 2)
            self._inverse = np.linalg.inv(np.linalg.cholesky(mixed @ mixed.T + rest))
        self._terms = (kernel.terms.rows.T if kernel.terms else np.zeros((len(values), 0)))[self.rows]
        self._values = values[self.rows, None]

    def turning_point(self, times: Floats) -> float | None:
        """The time of the smallest value, if the values are clearly larger toward both ends."""
        sizes = np.abs(self._values[:, 0])
        lowest = int(sizes.argmin())
        ends = min(sizes[:2].mean(), sizes[-2:].mean())
        is_clear = ends > 2 * sizes[lowest] + self._sigma[lowest] and (np.diff(sizes[-3:]) > 0).all()
        return float(times[self.rows][lowest]) if is_clear else None

    def _white(self, columns: Floats) -> Floats:
        white = (columns / self._sigma[:, None]).clip(-1e150, 1e150)
        white = white if self._inverse is None else self._inverse @ white
        sizes = np.diff(self._starts, append=len(white))
        return np.asarray(np.add.reduceat(white, self._starts) / np.sqrt(sizes)[:, None])

    def _beside(self, free: Floats | None) -> tuple[Callable[[Floats], Floats], int]:
        """Whitens columns, and takes out what the terms and the `free` columns could give."""
        columns = self._white(self._terms if free is None else np.hstack([self._terms, free[self.rows]]))
        vectors, sizes, _ = np.linalg.svd(
            columns / (np.abs(columns).max(axis=0) + 1e-300), full_matrices=False
        )
        span = vectors[:, sizes > 1e-10]

        def rest(columns: Floats) -> Floats:
            white = self._white(columns)
            left = white - span @ (span.T @ white)
            # What rounding leaves of a column that the others give could fit anything.
            return np.asarray(left * (np.abs(left).max(axis=0) > 1e-11 * np.abs(white).max(axis=0)))

        return rest, len(span) - span.shape[1]

    def of_one_sign(
        self, kernel: Kernel, grid: Floats, signs: tuple[int, ...], free: Floats | None = None
    ) -> Masses:
        """With the first of the `signs` that fits, or else the best."""
        rest, count = self._beside(free)
        found: list[Masses] = []
        for sign in signs:
            x, weights, chi_squared = nearest_measure(
                lambda x: rest(kernel.at_rows(x, self.rows)),
                sign * rest(self._values)[:, 0],
                grid,
                _REFINEMENTS,
            )
            found.append(Masses(chi_squared, count - len(x), sign, x, weights))
            if found[-1].fits:
                return found[-1]
        return min(found, key=lambda one: one.chi_squared)

    def of_any_sign(self, kernel: Kernel, grid: Floats, free: Floats | None = None) -> float:
        """−2 log evidence, if each place holds an independent Gaussian weight of the likeliest size.

        With the singular values s and the components c, it is Σ log(1 + (size · s)²) + c²/(1 + (size · s)²).
        """
        rest, columns = self._beside(free)[0], kernel.at_rows(grid, self.rows)
        data, unit = rest(self._values)[:, 0], np.abs(self._values).max() / (np.abs(columns).max() + 1e-300)
        left, sizes, _ = np.linalg.svd(rest(unit * columns / math.sqrt(len(grid))), full_matrices=False)
        components, variances = left.T @ data, 1 + np.outer(np.exp(_LOG_SIZES), sizes).clip(max=1e150) ** 2
        costs = (np.log(variances) + components**2 / variances).sum(axis=1)
        return float(costs.min() + ((data - left @ components) ** 2).sum())
