"""The posterior of one linear prior, and the average of many."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._base.types import Floats
from ..candidate import Deviations, Gaussian, Probe, lengths, narrowed, narrowed_lengths, pooled
from .priors import envelopes, polynomials

# What posteriors have tabulated at the same points, and share.
Tables = dict[Any, Floats]


@dataclass(frozen=True, eq=False)
class Member:
    """g = envelope · Σ sizesⱼ θⱼ Tⱼ. θ is white, until the data narrow it to `left` along `directions`."""

    warp: str
    envelope: Floats
    sizes: Floats
    mean: Floats
    directions: Floats
    left: Floats

    def _factors(self, t: Floats, tables: Tables) -> tuple[Floats, Floats]:
        if len(table := tables.get(self.warp, np.zeros(0))) < len(self.sizes):
            table = tables[self.warp] = polynomials(self.warp, t, len(self.sizes))
        if (key := self.envelope.tobytes()) not in tables:
            tables[key] = envelopes(self.envelope[None], t)[0]
        return table[: len(self.sizes)], tables[key]

    def values(self, t: Floats, tables: Tables) -> Floats:
        table, shape = self._factors(t, tables)
        return np.asarray((self.mean * self.sizes).dot(table) * shape)

    def terms(self, t: Floats, weights: Floats | None, tables: Tables) -> Floats:
        """What each θⱼ adds to g at t, or to the sums with these weights."""
        table, shape = self._factors(t, tables)
        return np.asarray(
            self.sizes[:, None] * (table * shape if weights is None else table @ (shape[:, None] * weights))
        )

    @cached_property
    def _root(self) -> Deviations:
        return narrowed(self.directions, self.left)

    def law(self, t: Floats, weights: Floats | None, tables: Tables) -> tuple[Floats, Deviations]:
        terms = self.terms(t, weights, tables)
        return self.mean @ terms, Deviations(self._root.rows @ terms, self._root.noisy)

    def moments(self, t: Floats, tables: Tables) -> tuple[Floats, Floats]:
        """The mean and the standard deviation."""
        terms = self.terms(t, None, tables)
        return self.mean @ terms, narrowed_lengths(self.directions, self.left, terms)


@dataclass(frozen=True, eq=False)
class Average(Gaussian):
    """It has the mean and the covariance of the mixture of its `members`."""

    members: tuple[Member, ...]
    weights: Floats

    def values(self, t: Floats) -> Floats:
        tables: Tables = {}
        return np.asarray(self.weights @ [one.values(t, tables) for one in self.members])

    def deviations(self, t: Floats, weights: Floats | None = None, probe: Probe | None = None) -> Deviations:
        tables: Tables = {}
        means, parts = zip(*(one.law(t, weights, tables) for one in self.members), strict=True)
        return pooled(self.weights, np.array(means), parts)

    def standard_deviation(self, t: Floats) -> Floats:
        tables: Tables = {}
        means, sizes = np.swapaxes([one.moments(t, tables) for one in self.members], 0, 1)
        return lengths(np.sqrt(self.weights)[:, None] * np.hypot(means - self.weights @ means, sizes))
