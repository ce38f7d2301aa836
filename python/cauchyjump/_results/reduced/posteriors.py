"""The posterior of the inner problem, as one over the user's function."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._base.numbers import scaled_float
from ..._base.quadrature import Rule, adapt, first_edges, panel_rule
from ..._base.types import Floats
from ..._data.reduced.base import Mapped, ReducedData
from ..._data.reduced.borel import Divergent
from ..._data.reduced.unbounded import Unbounded
from ..._methods.candidate import Probe, summed
from ..._methods.posterior import Posterior, Shifted
from ..._methods.spread import Spread
from ..state import FitState

_TOLERANCE = 1e-13
_PANELS = 24
# At large x the jump sees u of about 1/x, so the panels shrink toward u = 0: here to 1e-38, or 1e-15 where
# that point lies within the interval. At small x it sees the last 1/700 of the cut, and then underflows.
_TOWARD_ZERO, _BESIDE_ZERO, _TOWARD_END = 60, 25, 12
# What float64 leaves on a sum of many terms, as a share of Σ|term|.
_ROUNDING = 2e-15
# Beside a singular end, all that a rule misses is up to this many times what its last halving gained.
_REMAINDER = 10
_POINTS_AT_ONCE = 256
# Where a tail is summed, in its own lengths.
_TAIL = np.arange(0.25, 40, 0.5)
_STEP = 1e-6


def _own(one: Any, kind: type) -> dict[str, Any]:
    return {field.name: getattr(one, field.name) for field in fields(kind)}


def _with_row(spread: Spread, row: Floats) -> Spread:
    return replace(spread, common=np.vstack([spread.common, row]))


@dataclass(frozen=True, eq=False)
class _Cut(Shifted):
    """Zero outside 0 ≤ t ≤ 1."""

    def values(self, t: Floats) -> Floats:
        return np.where((t >= 0) & (t <= 1), super().values(t.clip(1e-300, 1)), 0.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Tailed(Posterior):
    """One more deviation is the weight that may lie beyond the fit. `size` is that of the data."""

    convention: Unbounded
    size: float

    def _tail(self, t: Floats) -> Floats:
        total = np.zeros(len(t))
        for side, tail in self.convention.tails():
            distance = t - 1 if side > 0 else -t
            total += self.size * tail.height * np.exp(-np.abs(distance) / tail.length)
        return total

    def spread(
        self, t: Floats, weights: Floats | None = None, probe: Probe | None = None, rule: Floats | None = None
    ) -> Spread:
        if weights is None:
            found, inside = super().spread(t.clip(1e-300, 1)), (t >= 0) & (t <= 1)
            own = [rows * inside for rows in found.own]
            kept = Spread(
                found.weights, found.offsets * inside, own, found.common * inside, found.noise * inside
            )
            return _with_row(kept, self._tail(t))
        row = np.zeros(weights.shape[1])
        for side, tail in self.convention.tails() if probe else ():
            assert probe
            places = (side > 0) + side * tail.length * _TAIL
            row += tail.length * (_TAIL[1] - _TAIL[0]) * self._tail(places) @ np.abs(probe(places))
        return _with_row(super().spread(t, weights, probe, rule), row)


@dataclass(frozen=True, eq=False, kw_only=True)
class Jump(Shifted):
    """The jump of a divergent series, from the posterior `inner` of its Borel transform's.

    `rival` is the same from another b, and a factor that takes it to the same units. `total` is ∫ g dt,
    if an equation gave g: what that lacks lies too near u = 0 for a rule or a continuation to follow.
    """

    inner: Posterior
    convention: Divergent
    rival: "tuple[Jump, float] | None"
    total: float | None

    @cached_property
    def rule(self) -> Rule:
        """One for all kernels, which are smooth in log u."""
        near, two_sided = 0.5 ** np.arange(3, _TOWARD_END), self.convention.is_two_sided
        marks = [self.inner.features(), 1 - near]
        if two_sided:
            beside = np.outer([-1, 0, 1], 0.25 ** np.arange(1, _BESIDE_ZERO)).ravel()
            marks += [near, beside - float(self.convention.inner.shift)]
        edges = first_edges(_PANELS, np.concatenate(marks), 8 if two_sided else _TOWARD_ZERO)
        found = adapt(self.inner.mean.values, edges, _TOLERANCE)
        # Each panel was halved to test it. The whole ones were already good enough.
        whole = np.union1d(edges, found.edges[::2])
        t, weights = (part.ravel() for part in panel_rule(whole[:-1], whole[1:]))
        values = self.inner.mean.values(t)
        change = abs(values @ weights - found.values @ found.weights) / (np.abs(values) @ weights + 1e-300)
        return Rule(t, weights, values, found.unresolved + change, whole)

    @cached_property
    def masses(self) -> tuple[Floats, Floats]:
        """The inner curve and its poles, as masses at some t."""
        places, masses = self.inner.mean.atoms()
        places, masses = (
            np.append(self.rule.t, places),
            np.append(self.rule.weights * self.rule.values, masses),
        )
        if self.total is None:
            return places, masses
        return np.append(places, -float(self.convention.inner.shift)), np.append(
            masses, self.total - masses.sum()
        )

    def unclipped(self, t: Floats) -> Floats:
        places, masses = self.masses
        parts = np.split(t, range(_POINTS_AT_ONCE, len(t), _POINTS_AT_ONCE))
        return np.concatenate([masses @ self.convention.jump_kernel(part, places) for part in parts])

    def atoms(self) -> tuple[Floats, Floats]:
        return np.zeros(0), np.zeros(0)

    def features(self) -> Floats:
        return np.array([0.5] * self.convention.is_two_sided)

    def spread_of(self, kernels: Callable[[Divergent, Floats], Floats]) -> Spread:
        """Of ∫ kernels · ρ, with a column for each. Two more deviations are the rival's and the rule's."""
        rule, (places, masses) = self.rule, self.masses
        table = kernels(self.convention, places)
        units = np.abs(table * masses[:, None]).max(axis=0)
        units = np.maximum(units, np.abs(table[: len(rule.t)] * rule.weights[:, None]).max(axis=0)).clip(
            1e-300
        )
        weights = table[: len(rule.t)] * rule.weights[:, None] / units
        found = self.inner.spread(
            rule.t, weights, lambda t: kernels(self.convention, t) / units, rule.weights
        )
        own = [rows * units for rows in found.own]
        found = Spread(found.weights, found.offsets * units, own, found.common * units, found.noise * units)
        if self.rival:
            other, factor = self.rival
            sums = other.masses[1] @ kernels(other.convention, other.masses[0])
            found = _with_row(found, factor * sums - masses @ table)
        return _with_row(found, (_REMAINDER * rule.unresolved + _ROUNDING) * (np.abs(masses) @ np.abs(table)))


@dataclass(frozen=True, eq=False)
class Resummed(Posterior):
    mean: Jump

    def features(self) -> Floats:
        return self.mean.features()

    def spread(
        self, t: Floats, weights: Floats | None = None, probe: Probe | None = None, rule: Floats | None = None
    ) -> Spread:
        def kernels(convention: Divergent, places: Floats) -> Floats:
            kernel = convention.jump_kernel
            if weights is None:
                return kernel(t, places)
            parts = [slice(start, start + _POINTS_AT_ONCE) for start in range(0, len(t), _POINTS_AT_ONCE)]
            return np.asarray(sum(summed(kernel(t[part], places), weights[part]) for part in parts))

        return self.mean.spread_of(kernels)


def _pole_tables(tables: tuple[Floats, ...], convention: Mapped) -> tuple[Floats, ...]:
    """In the user's variable, to first order, and in its order."""
    mapped = []
    for table in tables:
        y, masses = table[0, ::2], table[0, 1::2]
        weight, new = convention.weight(y), np.empty_like(table)
        rise = (convention.weight(y * (1 + _STEP)) - convention.weight(y * (1 - _STEP))) / (2 * _STEP)
        new[:, ::2] = np.vstack([convention.from_inner(y), table[1:, ::2] * convention.slope(y)])
        new[:, 1::2] = table[:, 1::2] * weight
        new[1:, 1::2] += table[1:, ::2] * masses * rise / np.where(y == 0, 1, y)
        mapped.append(new)
    order = np.argsort(mapped[0][0, ::2])
    return tuple(table[:, np.add.outer(2 * order, [0, 1]).ravel()] for table in mapped)


def lifted(state: FitState, data: ReducedData, positive: bool, rival: tuple[Jump, float] | None) -> Posterior:
    """From the `state` of the inner fit."""
    inner, convention = state.posterior, data.convention
    mixture, mean, whole = inner.mean.mixture, _own(inner.mean, Shifted), _own(inner, Posterior)
    if isinstance(convention, Divergent):
        # A pole of the Borel transform is a smooth part of the jump.
        mean |= {"mixture": replace(mixture, poles=tuple(np.zeros((1, 0)) for _ in mixture.poles))}
        mean["positive"] = positive
        total = (
            scaled_float(data.inner.problem.raw_values[0], state.exponent) if state.notes.equation else None
        )
        whole["mean"] = Jump(**mean, inner=inner, convention=convention, rival=rival, total=total)
        return Resummed(**whole)
    assert isinstance(convention, Mapped)
    mean |= {"mixture": replace(mixture, poles=_pole_tables(mixture.poles, convention))}
    if isinstance(convention, Unbounded):
        whole["mean"] = _Cut(**mean)
        return Tailed(**whole, convention=convention, size=data.inner.size)
    return replace(inner, mean=Shifted(**mean))
