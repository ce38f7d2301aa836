"""Integrals of a fit against several weights at once, with their errors and their covariance."""

import copy
import math
from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np
from numpy.typing import ArrayLike

from .._base.errors import warn
from .._base.quadrature import adapt, first_edges, panel_rule
from .._base.types import Floats, Integers
from .._base.weights import CheckedWeights, Weights
from .._data.conventions import Convention
from .._methods.marginal import Marginal
from .._methods.posterior import LARGEST, Curve, Spectrum

# A weight is a black box, so the first panels must be fine enough to notice its features.
PANELS = 256
# A curve costs far more than a weight, so this many panels are merged where the weight is smooth across them.
_MERGED = 4
TOLERANCE = 1e-11
# A rule that leaves this fraction of an integral unresolved has met a divergence.
DIVERGENT = 1e-3
# Weights of size one are capped here, which only those of a divergent integral reach.
_LARGEST = 1e250
# A weight this far below its mean size counts as vanishing.
_VANISHING = 1e-6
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
    """Weights on g, each of size one: the user's, pulled back to t and divided by 2^`exponents`.

    If they are smooth between the breakpoints, a rule that suits their `envelope` suits them all.
    """

    def __init__(
        self, convention: Convention, weights: Weights, breakpoints: Floats, envelope: Weights | None = None
    ) -> None:
        self._convention, self._weights = convention, weights
        self.envelope = envelope and UnitWeights(convention, envelope, breakpoints)
        self._last: tuple[Floats, Floats] | None = None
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
        """The last table is kept, since the elements of a matrix mostly share their rule."""
        if (last := self._last) and np.array_equal(last[0], t):
            return last[1]
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            values = reduce(np.add, map(self._weights, self._convention.images(t)))
            measure = np.ldexp(self._convention.measure(t), -self._unit)
            table = np.ldexp(values, -self._own) * measure
            if (
                not np.abs(measure).max(initial=0) * np.ldexp(np.abs(values).max(initial=0), -self._own.min())
                < _LARGEST
            ):
                table = np.where(values == 0, 0.0, table).clip(-_LARGEST, _LARGEST)
        self._last = (t, table) if self.envelope else None
        return np.asarray(table)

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
        self._exponents = np.asarray(exponents)
        envelope = getattr(weights, "envelope", None)
        detail = np.zeros(0) if envelope else _places_of_detail(weights)
        edges = first_edges(PANELS // _MERGED, np.concatenate([marks, curve.features(), detail]), depth=8)
        rule = self._rule = adapt(
            lambda t: (envelope or weights)(t) * curve.values(t), edges, tolerance, curve.order
        )
        self._sums = (
            weights(rule.t) @ (rule.weights * curve.values(rule.t))
            if envelope
            else rule.values @ rule.weights
        )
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


class Integrals(Sums):
    """With their law. Weights that are rough in many places are split among several rules."""

    def __init__(self, spectrum: Spectrum, weights: Weights, marks: Floats, exponents: ArrayLike) -> None:
        self._spectrum, self._weights = spectrum, weights
        groups = weights.groups() if isinstance(weights, UnitWeights) else []
        self._parts = [Integrals(spectrum, own, marks, 0) for _, own in groups]
        if not groups:
            super().__init__(spectrum, weights, marks, exponents)
            return
        self._order = np.argsort(np.concatenate([indices for indices, _ in groups]))
        self._sums, self._exponents = self._joined([one._sums for one in self._parts]), np.asarray(exponents)
        self.converged = all(one.converged for one in self._parts)

    def _joined(self, tables: list[Floats]) -> Floats:
        """From a table for each part, with a column for each of its weights."""
        return np.concatenate(tables, axis=-1)[..., self._order]

    @cached_property
    def _law(self) -> tuple[Floats, Floats]:
        """The rows of deviations, and the error of the quadrature."""
        if self._parts:
            rows, error = (self._joined([one._law[index] for one in self._parts]) for index in range(2))
            return rows, error
        spectrum, (t, weights, values, unresolved, _) = self._spectrum, self._rule
        table = self._weights(t).T * weights[:, None]
        with np.errstate(over="ignore", invalid="ignore"):
            rows = np.nan_to_num(
                spectrum.marginal(t, table, lambda at: self._weights(at).T).rows, nan=LARGEST
            )
        diverges = np.abs(rows).max(axis=0) > LARGEST / 100
        if len(spectrum.singular):
            near = np.abs(self._weights(spectrum.singular.clip(1e-300))).max(axis=1)
            diverges |= near > _VANISHING * np.abs(table).sum(axis=0)
        is_outlined = getattr(self._weights, "envelope", None)
        error = unresolved * (
            np.abs(spectrum.values(t)) @ np.abs(table) if is_outlined else np.abs(values) @ weights
        )
        return rows.clip(-LARGEST, LARGEST), np.where(diverges | (not self.converged), math.inf, error)

    @cached_property
    def marginal(self) -> Marginal:
        """Without the error of the quadrature."""
        return Marginal(self._spectrum.mixture, self._restored(self._law[0]))

    @property
    def errors(self) -> Floats:
        return np.asarray(np.hypot(self.marginal.deviation, self._restored(self._law[1])))

    def covariance(self) -> Floats:
        covariance = self.marginal.covariance()
        with np.errstate(over="ignore"):
            np.fill_diagonal(covariance, self.errors**2)
        return covariance


def integrals_of(spectra: Sequence[Spectrum], unit: UnitWeights, exponent: int) -> list[Integrals]:
    """For data of size 2^`exponent`. It warns of a divergence."""
    found = [Integrals(one, unit, unit.marks, unit.exponents + exponent) for one in spectra]
    if not all(one.converged for one in found):
        warn(f"the integral does not converge for this fit: {why_divergent(spectra[0].convention)}")
    return found
