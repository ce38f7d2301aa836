"""The posterior of one linear prior, and the average of many."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..._base.types import Floats, Integers
from ..gaussian import GRID, Deviations, Gaussian, narrowed
from ..marginal import lengths
from .priors import Envelope, envelopes, polynomials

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
    # What does not depend on the data, and is shared among the posteriors of rows.
    known: dict[str, Any] = field(default_factory=dict)

    def _factors(self, t: Floats, tables: Tables) -> tuple[Floats, Floats]:
        if len(table := tables.get(self.warp, np.zeros(0))) < len(self.sizes):
            table = tables[self.warp] = polynomials(self.warp, t, len(self.sizes))
        if self.envelope not in tables:
            tables[self.envelope] = self.envelope(t)
        return table[: len(self.sizes)], tables[self.envelope]

    def _of(self, channel: int) -> slice:
        return slice(channel, None, len(self.mean) // len(self.sizes))

    def coefficients(self, channel: int) -> Floats:
        return self.mean[self._of(channel)] * self.sizes

    def values(self, t: Floats, tables: Tables, channel: int = 0) -> Floats:
        table, shape = self._factors(t, tables)
        return np.asarray(self.coefficients(channel).dot(table) * shape)

    def terms(self, t: Floats, weights: Floats | None, tables: Tables) -> Floats:
        """What each θⱼ of a channel adds to its g at t, or to the sums with these weights."""
        table, shape = self._factors(t, tables)
        return np.asarray(
            self.sizes[:, None] * (table * shape if weights is None else table @ (shape[:, None] * weights))
        )

    def deviations(self, t: Floats, tables: Tables, channel: int) -> Deviations:
        if "root" not in self.known:
            self.known["root"] = narrowed(self.directions, self.left)
        rows, fractions = self.known["root"]
        return Deviations(rows[:, self._of(channel)] @ self.terms(t, None, tables), fractions)

    def deviation_of(self, own: Floats) -> Floats:
        """That of the sums with these `terms` of the first channel.

        It needs no basis of the directions that the data leave alone.
        """
        terms = np.zeros((len(self.mean), own.shape[1]))
        terms[self._of(0)] = own
        along = self.directions @ terms
        return np.hypot(lengths(self.left[:, None] * along), lengths(terms - self.directions.T @ along))

    def typical_variance(self, tables: Tables) -> float:
        if "variance" not in self.known:
            self.known["variance"] = (
                np.mean(self.deviation_of(self.terms(GRID[::2], None, tables)) ** 2) + 1e-300
            )
        return float(self.known["variance"])


def shown_members(weights: Floats, variances: Floats) -> tuple[Integers, Floats]:
    """Along the last axis: a systematic sample of members, by what each adds to the variance.

    Also the factor on each one's covariance that makes up for the others.
    """
    parts = np.cumsum(weights * variances, axis=-1)
    levels = parts[..., -1:] * (np.arange(_SHOWN) + 0.5) / _SHOWN
    places = (parts[..., None, :-1] < levels[..., None]).sum(axis=-1)
    return places, parts[..., -1:] / _SHOWN / np.take_along_axis(variances, places, -1)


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
        tables: Tables = {}
        places, factors = shown_members(
            self.weights, np.array([one.typical_variance(tables) for one in self.members])
        )
        return [(self.members[i], np.sqrt(factors[places == i].sum())) for i in np.unique(places)]

    @cached_property
    def _by_warp(self) -> dict[str, tuple[list[int], Floats]]:
        """The places of the members that have it, and a row of coefficients for each."""
        found = {}
        for warp in dict.fromkeys(one.warp for one in self.members):
            places = [place for place, one in enumerate(self.members) if one.warp == warp]
            table = np.zeros((len(places), max(len(self.members[place].sizes) for place in places)))
            for row, place in zip(table, places, strict=True):
                own = self.members[place].coefficients(self.channel)
                row[: len(own)] = own
            found[warp] = places, table
        return found

    @cached_property
    def _envelopes(self) -> tuple[list[Callable[[Floats], Floats]], list[int]]:
        """The distinct ones, and which of them each member has."""
        places: dict[Callable[[Floats], Floats], int] = {}
        own = [places.setdefault(one.envelope, len(places)) for one in self.members]
        return list(places), own

    def _means(self, t: Floats, tables: Tables) -> Floats:
        (distinct, own), found = self._envelopes, np.empty((len(self.members), len(t)))
        usual = [one for one in distinct if isinstance(one, Envelope)]
        tables |= zip(
            usual, envelopes(np.reshape([one.parameters for one in usual], (-1, 3)), t), strict=True
        )
        tables |= {one: one(t) for one in distinct if not isinstance(one, Envelope)}
        for warp, (places, coefficients) in self._by_warp.items():
            tables[warp] = polynomials(warp, t, coefficients.shape[1])
            found[places] = coefficients @ tables[warp]
        return np.asarray(found * np.array([tables[one] for one in distinct])[own])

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
