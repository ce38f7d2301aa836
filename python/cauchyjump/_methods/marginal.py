"""The law of some linear quantities under a posterior: their errors, intervals and draws.

That law is a mixture of Gaussians. One Gaussian is the case of one component, and draws from a chain are
components of no width.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base.options import normal_reach
from .._base.types import Floats, Integers

_BISECTIONS = 32
_DRAWS_AT_ONCE = 1024
# A quantile needs about so many draws beyond it. Farther ones follow from it as those of a normal law do.
_FEWEST_BEYOND = 2


class Mixture(NamedTuple):
    """How the rows of deviations from the mean are to be read.

    First comes one row for the centre of each component, which has that entry of `probabilities`. Then come
    `counts` rows for each in turn, and then rows that are common to all. Each of those is multiplied by an
    independent standard normal number.
    """

    probabilities: Floats
    counts: Integers

    @staticmethod
    def of_draws(count: int) -> "Mixture":
        return Mixture(np.full(count, 1 / count), np.zeros(count, dtype=int))

    @property
    def size(self) -> int:
        """The rows that are not common."""
        return len(self.counts) + int(self.counts.sum())

    def own_rows(self) -> Iterator[tuple[int, slice]]:
        """Each component that has any, with them."""
        stops = len(self.counts) + np.cumsum(self.counts)
        for index in np.flatnonzero(self.counts).tolist():
            yield index, slice(stops[index] - self.counts[index], stops[index])

    def row_weights(self, rows: int) -> Floats:
        """With which the squares of so many rows add up to a variance."""
        own = np.repeat(self.probabilities, self.counts)
        return np.concatenate([self.probabilities, own, np.ones(rows - self.size)])


ONE_GAUSSIAN = Mixture.of_draws(1)


@dataclass(frozen=True)
class Choices:
    """The random numbers of `count` draws. They are made again for each quantity, and so are never held.

    Common rows have numbers of their own in each `coordinate` of a matrix.
    """

    count: int
    seed: int
    coordinate: int = 0

    def normals(self, stream: tuple[int, int], count: int, width: int) -> Iterator[tuple[slice, Floats]]:
        """Blocks of rows. A greater `width` only adds columns."""
        for start in range(0, count * bool(width), _DRAWS_AT_ONCE):
            generator = np.random.default_rng([self.seed, *stream, start])
            block = generator.standard_normal((width, min(_DRAWS_AT_ONCE, count - start))).T
            yield slice(start, start + len(block)), block

    def components(self, probabilities: Floats) -> Integers:
        """By systematic sampling, in random order, so that each gets its due."""
        generator = np.random.default_rng([self.seed, 0])
        places = (generator.permutation(self.count) + generator.random()) / self.count
        return np.asarray(np.searchsorted(np.cumsum(probabilities)[:-1], places))


def lengths(rows: Floats) -> Floats:
    """√Σ rows², down the first axis, for numbers of any size."""
    units = np.abs(rows).max(axis=0, initial=0).clip(1e-300, 1e300)
    scaled = rows / units
    return np.asarray(units * np.sqrt(np.einsum("j...,j...->...", scaled, scaled)))


@dataclass(frozen=True, eq=False)
class Marginal:
    """`rows` has a column for each quantity."""

    mixture: Mixture
    rows: Floats

    def with_rows(self, common: Floats) -> "Marginal":
        return Marginal(self.mixture, np.vstack([self.rows, common]))

    @property
    def root(self) -> Floats:
        """Of the covariance."""
        return np.asarray(np.sqrt(self.mixture.row_weights(len(self.rows)))[:, None] * self.rows)

    @property
    def deviation(self) -> Floats:
        return lengths(self.root)

    def covariance(self) -> Floats:
        root = self.root
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(root.T @ root)

    def interval(self, level: float) -> Floats:
        """Two rows: the distances from the mean between which a quantity lies with probability `level`."""
        (probabilities, counts), reach = self.mixture, normal_reach(level)
        if len(counts) == 1:
            return np.outer([-reach, reach], self.deviation)
        if len(self.rows) == len(counts):
            tail = max((1 - level) / 2, min(_FEWEST_BEYOND / len(counts), 0.25))
            lower, upper = np.quantile(self.rows, [tail, 1 - tail], axis=0, method="weibull")
            return np.multiply(
                [lower.clip(max=0), upper.clip(0)], reach / normal_reach(1 - 2 * tail), dtype=float
            )
        from scipy.special import ndtr

        centres, widths = (
            self.rows[: len(counts)],
            np.tile(lengths(self.rows[self.mixture.size :]), (len(counts), 1)),
        )
        for index, own in self.mixture.own_rows():
            widths[index] = np.hypot(widths[index], lengths(self.rows[own]))
        widths += 1e-300
        low, high = reach * widths.min(axis=0), (reach * widths + np.abs(centres)).max(axis=0)
        with np.errstate(over="ignore"):
            for _ in range(_BISECTIONS):
                middle = np.sqrt(low) * np.sqrt(high)
                outside = ndtr((centres - middle) / widths) + ndtr((-centres - middle) / widths)
                wider = probabilities @ outside > 1 - level
                low, high = np.where(wider, middle, low), np.where(wider, high, middle)
        return np.outer([-1, 1], high * self.rows.any(axis=0))

    def draw(self, choices: Choices) -> Floats:
        """A row for each draw. Draws of other quantities with the same `choices` are of the same spectra."""
        picks, common = choices.components(self.mixture.probabilities), self.rows[self.mixture.size :]
        table = self.rows[picks]
        for part, normals in choices.normals((1, choices.coordinate), choices.count, len(common)):
            table[part] += normals @ common
        for index, own in self.mixture.own_rows():
            members = np.flatnonzero(picks == index)
            for part, normals in choices.normals((2, index), len(members), own.stop - own.start):
                table[members[part]] += normals @ self.rows[own]
        return np.asarray(table)
