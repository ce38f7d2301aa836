"""The posterior of one linear prior, and the average of many."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._base.types import Floats
from ..gaussian import GRID, Deviations, Gaussian, narrowed
from ..marginal import lengths
from .priors import polynomials

# What posteriors have tabulated at the same points, and share.
Tables = dict[Any, Floats]
# So many members stand for the covariance within them all.
_SHOWN = 6


@dataclass(frozen=True, eq=False)
class Member:
    """g = envelope · Σ sizesⱼ θⱼ Tⱼ. θ is white, until the data narrow it to `left` along `directions`.

    With several channels, θ has the first term of each, then the second of each, and so on.
    """

    warp: str
    envelope: Callable[[Floats], Floats]
    sizes: Floats
    mean: Floats
    directions: Floats
    left: Floats

    def _factors(self, t: Floats, tables: Tables) -> tuple[Floats, Floats]:
        if len(table := tables.get(self.warp, np.zeros(0))) < len(self.sizes):
            table = tables[self.warp] = polynomials(self.warp, t, len(self.sizes))
        if self.envelope not in tables:
            tables[self.envelope] = self.envelope(t)
        return table[: len(self.sizes)], tables[self.envelope]

    def _of(self, channel: int) -> slice:
        return slice(channel, None, len(self.mean) // len(self.sizes))

    def values(self, t: Floats, tables: Tables, channel: int = 0) -> Floats:
        table, shape = self._factors(t, tables)
        return np.asarray((self.mean[self._of(channel)] * self.sizes).dot(table) * shape)

    def terms(self, t: Floats, weights: Floats | None, tables: Tables) -> Floats:
        """What each θⱼ of a channel adds to its g at t, or to the sums with these weights."""
        table, shape = self._factors(t, tables)
        return np.asarray(
            self.sizes[:, None] * (table * shape if weights is None else table @ (shape[:, None] * weights))
        )

    @cached_property
    def _root(self) -> Deviations:
        return narrowed(self.directions, self.left)

    def deviations(self, t: Floats, tables: Tables, channel: int) -> Deviations:
        rows, fractions = self._root
        return Deviations(rows[:, self._of(channel)] @ self.terms(t, None, tables), fractions)

    def standard_deviation(self, t: Floats, tables: Tables) -> Floats:
        """Of the first channel. It needs no basis of the directions that the data leave alone."""
        terms = np.zeros((len(self.mean), len(t)))
        terms[self._of(0)] = self.terms(t, None, tables)
        along = self.directions @ terms
        return np.hypot(lengths(self.left[:, None] * along), lengths(terms - self.directions.T @ along))


@dataclass(frozen=True, eq=False)
class Average(Gaussian):
    """One `channel` of the Gaussian that has the mean and the covariance of the mixture of the `members`."""

    members: tuple[Member, ...]
    weights: Floats
    marks: Floats
    channel: int = 0

    @property
    def panels(self) -> int:  # type: ignore[override]
        return 4 + max(len(one.sizes) for one in self.members) // 5

    @cached_property
    def _shown(self) -> list[tuple[Member, float]]:
        """A systematic sample by what each adds to the variance, with the factors that make up for the
        others.
        """
        tables: Tables = {}
        variances = np.array(
            [np.mean(one.standard_deviation(GRID[::2], tables) ** 2) for one in self.members]
        )
        chances = self.weights * (variances + 1e-300) / (self.weights @ variances + 1e-300)
        places = np.searchsorted(np.cumsum(chances)[:-1], (np.arange(_SHOWN) + 0.5) / _SHOWN)
        pairs = zip(*np.unique(places, return_counts=True), strict=True)
        return [
            (self.members[i], np.sqrt(self.weights[i] * count / _SHOWN / chances[i])) for i, count in pairs
        ]

    def _means(self, t: Floats, tables: Tables) -> Floats:
        return np.array([one.values(t, tables, self.channel) for one in self.members])

    def values(self, t: Floats) -> Floats:
        return np.asarray(self.weights @ self._means(t, {}))

    def deviations(self, t: Floats) -> Deviations:
        tables: Tables = {}
        means = self._means(t, tables)
        rows, fractions = (
            [np.sqrt(self.weights)[:, None] * (means - self.weights @ means)],
            [0 * self.weights],
        )
        for member, factor in self._shown:
            own = member.deviations(t, tables, self.channel)
            rows.append(factor * own.rows)
            fractions.append(own.noise_fractions)
        return Deviations(np.vstack(rows), np.concatenate(fractions))

    def features(self) -> Floats:
        return self.marks
