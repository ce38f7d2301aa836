"""The law of some linear quantities under a mixture of Gaussians: their errors, intervals and draws."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from .._base.types import Floats
from .candidate import Errors, lengths

_BISECTIONS = 32
_DRAWS_AT_ONCE = 1024


@dataclass(frozen=True)
class Choices:
    """The random numbers of `count` draws. They are made again for each quantity, and so are never held."""

    count: int
    seed: int

    def normals(self, stream: int, count: int, width: int) -> Iterator[tuple[slice, Floats]]:
        """Blocks of rows. A greater `width` only adds columns."""
        for start in range(0, count, _DRAWS_AT_ONCE):
            generator = np.random.default_rng([self.seed, stream, start])
            block = generator.standard_normal((width, min(_DRAWS_AT_ONCE, count - start))).T
            yield slice(start, start + len(block)), block

    def candidates(self, weights: Floats) -> Floats:
        """By systematic sampling, in random order, so that each gets its due."""
        generator = np.random.default_rng([self.seed, 0])
        places = (generator.permutation(self.count) + generator.random()) / self.count
        return np.asarray(np.searchsorted(np.cumsum(weights)[:-1], places), dtype=float)


@dataclass(frozen=True, eq=False)
class Spread:
    """The law of some linear quantities, about their values: Σ weights_c N(offsets_c, own_c ⊕ common).

    `own` and `common` have a row for each independent unit deviation. `noise` is the data's part of it all.
    """

    weights: Floats
    offsets: Floats
    own: list[Floats]
    common: Floats
    noise: Floats

    @cached_property
    def _widths(self) -> Floats:
        return np.asarray(np.hypot([lengths(rows) for rows in self.own], lengths(self.common)))

    @cached_property
    def deviation(self) -> Floats:
        return np.asarray(
            np.hypot.reduce(np.sqrt(self.weights)[:, None] * np.hypot(self._widths, self.offsets))
        )

    def errors(self) -> Errors:
        share = np.minimum(self.noise / (self.deviation + 1e-300), 1)
        return Errors(np.minimum(self.noise, self.deviation), self.deviation * np.sqrt(1 - share**2))

    def covariance(self) -> Floats:
        parts = zip(self.weights, self.offsets, self.own, strict=True)
        total = sum(weight * (rows.T @ rows + np.outer(offset, offset)) for weight, offset, rows in parts)
        return np.asarray(total + self.common.T @ self.common)

    def half_width(self, level: float) -> Floats:
        """The h for which a draw lies within ±h of the value with probability `level`."""
        if not self.deviation.any():
            return self.deviation
        widths = self._widths + 1e-300
        low = -NormalDist().inv_cdf((1 - level) / 2) * widths
        if len(widths) == 1:
            return np.asarray(low[0])
        from scipy.special import ndtr

        low, high = low.min(axis=0), (low + np.abs(self.offsets)).max(axis=0)
        with np.errstate(over="ignore"):
            for _ in range(_BISECTIONS):
                middle = np.sqrt(low) * np.sqrt(high)
                outside = ndtr((self.offsets - middle) / widths) + ndtr((-self.offsets - middle) / widths)
                wider = self.weights @ outside > 1 - level
                low, high = np.where(wider, middle, low), np.where(wider, high, middle)
        return np.asarray(high)

    def draw(self, choices: Choices) -> Floats:
        """A row for each draw. Draws of other quantities with the same `choices` are of the same spectra."""
        picks, table = choices.candidates(self.weights), np.zeros((choices.count, self.offsets.shape[1]))
        for part, normals in choices.normals(1, choices.count * bool(len(self.common)), len(self.common)):
            table[part] = normals @ self.common
        for index, (offset, rows) in enumerate(zip(self.offsets, self.own, strict=True)):
            members = np.flatnonzero(picks == index)
            for part, normals in choices.normals(2 + index, len(members), len(rows)):
                table[members[part]] += offset + normals @ rows
        return table
