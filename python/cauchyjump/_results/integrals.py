"""Integrals of a fit against several weights at once, with their errors and their covariance."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._base.quadrature import adapt, first_edges, panel_rule
from .._base.types import Floats, Integers
from .._base.weights import CheckedWeights, Weights
from .._data.conventions import Convention
from .._methods.candidate import LARGEST, Curve, Errors
from .._methods.posterior import Posterior
from .._methods.spread import Choices, Spread

# A weight is a black box, so the first panels must be fine enough to notice its features.
PANELS = 256
# A curve costs far more than a weight, so this many panels are merged where the weight is smooth across them.
_MERGED = 4
TOLERANCE = 1e-11
# A rule that leaves this share of an integral unresolved has met a divergence.
DIVERGENT = 1e-3
# Weights of size one are capped here, which only those of a divergent integral reach.
_LARGEST = 1e250
# A weight that halved panels change by this share needs many nodes of its own. So many such share a rule.
_ROUGH, _ROUGH_AT_ONCE = 1e-7, 20


def why_divergent(convention: Convention) -> str:
    """Where the data start late, the function is g times a factor that diverges at one end."""
    with np.errstate(all="ignore"):
        first, middle, last = convention.amplitude(np.array([1e-9, 0.5, 1 - 1e-9]))
    if max(first, last) < 1e3 * middle:
        return "w must fall off faster, or be less singular"
    where = (
        f"large {convention.variable}"
        if math.isinf(convention.support[1])
        else f"{convention.variable} near 0"
    )
    return (
        f"the data start late, so they say too little about {where}. Give earlier values, or cut the "
        "integral off there"
    )


class UnitWeights:
    """Weights on g, each of size one: the user's, pulled back to t and divided by 2^`exponents`."""

    def __init__(self, convention: Convention, weights: Weights, breakpoints: Floats) -> None:
        self._convention, self._weights = convention, weights
        self.marks = convention.locate(breakpoints)[1]
        edges = first_edges(PANELS // 8, self.marks, depth=0)
        images = convention.images(panel_rule(edges[:-1], edges[1:], 3)[0].ravel())
        # Far out a weight may grow without bound, so its size is taken from the bulk of its values.
        sizes = np.abs(np.hstack([weights(x) for x in images]))
        bulk = np.minimum(sizes.max(axis=1), 1e100 * np.median(sizes, axis=1).clip(1e-100, 1e200))
        self._own = np.frexp(bulk)[1][:, None]
        self._unit = int(np.frexp(convention.measure(np.array([0.5])))[1][0])
        self.exponents = self._own[:, 0] + self._unit

    def __call__(self, t: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            values = sum(np.ldexp(self._weights(x), -self._own) for x in self._convention.images(t))
            measure = np.ldexp(self._convention.measure(t), -self._unit)
            return np.where(values == 0, 0.0, values * measure).clip(-_LARGEST, _LARGEST)

    def groups(self) -> list[tuple[Integers, "UnitWeights"]]:
        """Those that should have a rule to themselves, with their indices. None, if one rule serves all.

        A rule for every step of n weights would have nodes in proportion to n, and so cost n².
        """
        if not isinstance(self._weights, CheckedWeights) or len(self._own) <= _ROUGH_AT_ONCE:
            return []
        edges = first_edges(PANELS // _MERGED, self.marks)
        sums = []
        for t, rule in (panel_rule(edges[:-1], edges[1:], order) for order in (12, 17)):
            sums.append((self(t.ravel()).reshape(-1, *t.shape) * rule).sum(axis=2))
        changes = np.abs(sums[1] - sums[0])
        is_rough = changes.max(axis=1) > _ROUGH * np.abs(sums[1]).sum(axis=1)
        rough = np.flatnonzero(is_rough)
        if len(rough) <= _ROUGH_AT_ONCE:
            return []
        # Weights that are rough in one place share their nodes.
        rough = rough[np.argsort(changes[rough].argmax(axis=1), kind="stable")]
        found = []
        for group in [
            np.flatnonzero(~is_rough),
            *np.array_split(rough, math.ceil(len(rough) / _ROUGH_AT_ONCE)),
        ]:
            own = copy.copy(self)
            own._weights = CheckedWeights([self._weights.named[index] for index in group])
            own._own, own.exponents = self._own[group], self.exponents[group]
            found += [(group, own)] if len(group) else []
        return found


def _places_of_detail(weights: Weights) -> Floats:
    """The edges, in t, of the fine panels wherever merged ones would give a weight another integral."""
    edges = np.linspace(0, np.pi, PANELS + 1)
    (t, rule), merged = panel_rule(edges[:-1], edges[1:], 24), edges[::_MERGED]
    fine = (weights(t.ravel()) * rule.ravel()).reshape(-1, PANELS // _MERGED, 24 * _MERGED)
    t, rule = panel_rule(merged[:-1], merged[1:])
    coarse = (weights(t.ravel()) * rule.ravel()).reshape(-1, *t.shape)
    rough = (np.abs(fine.sum(axis=2) - coarse.sum(axis=2)) > TOLERANCE * np.abs(fine).sum(axis=2)).any(axis=0)
    return np.asarray(np.sin(edges[:-1][np.repeat(rough, _MERGED)] / 2) ** 2)


class Sums:
    """∫ weights(t) g(t) dt, poles included, times 2^`exponents`."""

    def __init__(
        self,
        curve: Curve,
        weights: Weights,
        marks: Floats,
        exponents: ArrayLike,
        tolerance: float = TOLERANCE,
    ) -> None:
        self._on_unit, self._exponents = weights, np.asarray(exponents)
        marks = np.concatenate([marks, curve.features(), _places_of_detail(weights)])
        edges = first_edges(PANELS // _MERGED, marks, depth=8)
        self._rule = adapt(lambda t: weights(t) * curve.values(t), edges, tolerance)
        self._sums = self._rule.values @ self._rule.weights
        places, masses = curve.atoms()
        if len(places):
            self._sums += weights(places) @ masses
        self.converged = self._rule.unresolved <= DIVERGENT

    def _restored(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(np.ldexp(values, self._exponents))

    @property
    def values(self) -> Floats:
        return self._restored(self._sums)


class Integrals(Sums, ABC):
    """With their errors."""

    @property
    def errors(self) -> Errors:
        noise, method = self._own_errors
        return Errors(self._restored(noise), self._restored(method) if self.converged else method + math.inf)

    @cached_property
    def _table(self) -> Floats:
        return self._on_unit(self._rule.t).T * self._rule.weights[:, None]

    @property
    def _unresolved(self) -> Floats:
        return np.asarray(self._rule.unresolved * (np.abs(self._rule.values) @ self._rule.weights))

    @property
    @abstractmethod
    def _own_errors(self) -> Errors: ...

    @abstractmethod
    def covariance(self) -> Floats: ...


class PosteriorIntegrals(Integrals):
    def __init__(self, posterior: Posterior, weights: Weights, marks: Floats, exponents: ArrayLike) -> None:
        self._posterior = posterior
        groups = weights.groups() if isinstance(weights, UnitWeights) else []
        self._parts = [PosteriorIntegrals(posterior, own, marks, 0) for _, own in groups]
        if not groups:
            super().__init__(posterior.mean, weights, np.append(marks, posterior.features()), exponents)
            return
        self._order = np.argsort(np.concatenate([indices for indices, _ in groups]))
        self._sums, self._exponents = self._joined(one._sums for one in self._parts), np.asarray(exponents)
        self.converged = all(one.converged for one in self._parts)

    def _joined(self, tables: Iterable[Floats]) -> Floats:
        """From a table for each part, with a column for each of its weights."""
        return np.concatenate(list(tables), axis=-1)[..., self._order]

    @property
    def _unresolved(self) -> Floats:
        return self._joined(one._unresolved for one in self._parts) if self._parts else super()._unresolved

    @cached_property
    def _spread(self) -> tuple[Spread, Floats]:
        """In units of each weight's largest term, which keeps squares within range, and those units."""
        if self._parts:
            # A row stands for the same deviation in every spread, so the parts keep their correlations.
            spreads, sizes = zip(*(one._spread for one in self._parts), strict=True)
            whole = Spread(
                spreads[0].weights,
                self._joined(one.offsets for one in spreads),
                [self._joined(rows) for rows in zip(*(one.own for one in spreads), strict=True)],
                self._joined(one.common for one in spreads),
                self._joined(one.noise for one in spreads),
            )
            return whole, self._joined(sizes)
        units = np.abs(self._table).max(axis=0).clip(1e-300)
        found = self._posterior.spread(
            self._rule.t, self._table / units, lambda t: self._on_unit(t).T / units, self._rule.weights
        )
        return found, units

    @property
    def _own_errors(self) -> Errors:
        spread, units = self._spread
        noise, method = spread.errors()
        with np.errstate(over="ignore"):
            return Errors(
                units * noise,
                np.hypot(np.where(method < LARGEST / 100, units * method, math.inf), self._unresolved),
            )

    def covariance(self) -> Floats:
        spread, errors = self._spread[0], np.hypot(*self.errors)
        scale = 1 / spread.deviation.clip(1e-150)
        correlation = spread.covariance() * scale * scale[:, None]
        np.fill_diagonal(correlation, 1)
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(correlation * errors * errors[:, None])

    def draw(self, choices: Choices) -> Floats:
        spread, units = self._spread
        return self._restored(self._sums + units * spread.draw(choices))
