"""The spectrum of the inner problem, as one over the user's function."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from ..._base.numbers import scaled_float
from ..._base.quadrature import Rule, adapt, first_edges, panel_rule
from ..._base.types import Complexes, Floats
from ..._data.reduced.base import Mapped, ReducedData
from ..._data.reduced.borel import Divergent
from ..._data.reduced.unbounded import Unbounded
from ..._methods.gaussian import summed
from ..._methods.marginal import Marginal
from ..._methods.posterior import Probe, Spectrum
from ..goodness import noise_of_the_first

_TOLERANCE = 1e-13
_PANELS = 24
# At large x the jump sees u of about 1/x, so the panels shrink toward u = 0: here to 1e-38, or 1e-15 where
# that point lies within the interval. At small x it sees the last 1/700 of the cut, and then underflows.
_TOWARD_ZERO, _BESIDE_ZERO, _TOWARD_END = 60, 25, 12
# What float64 leaves on a sum of many terms, as a fraction of Σ|term|.
_ROUNDING = 2e-15
# Beside a singular end, all that a rule misses is up to this many times what its last halving gained.
_REMAINDER = 10
_POINTS_AT_ONCE = 256
# Where a tail is summed, in its own lengths.
_TAIL = np.arange(0.25, 40, 0.5)
_STEP = 1e-6


class Alternative(NamedTuple):
    """A divergent series' inner spectrum with another b, in the units of the first. Format 4 held one."""

    convention: Divergent
    spectrum: Spectrum


def _fields(spectrum: Spectrum) -> dict[str, Any]:
    return {name: getattr(spectrum, name) for name in Spectrum.__dataclass_fields__}


def mapped(inner: Spectrum, convention: Mapped) -> Spectrum:
    """With the poles in the user's variable, and in its order. Their deviations are mapped to first order."""
    y, masses = inner.poles[0].T
    weights = convention.weight(y)
    rise = (convention.weight(y * (1 + _STEP)) - convention.weight(y * (1 - _STEP))) / (
        2 * _STEP * np.where(y, y, 1)
    )
    moves, changes = inner.poles[..., 0], inner.poles[..., 1]
    poles = np.dstack([moves * convention.slope(y), changes * weights + moves * masses * rise])
    poles[0] = np.transpose([convention.from_inner(y), masses * weights])
    return replace(inner, convention=convention, poles=poles[:, np.argsort(poles[0, :, 0])])


@dataclass(frozen=True, eq=False, kw_only=True)
class Tailed(Spectrum):
    """One more deviation is the weight that may lie beyond the fit. `size` is that of the data."""

    convention: Unbounded
    size: float

    def _tail(self, t: Floats) -> Floats:
        total = np.zeros(len(t))
        for side, tail in self.convention.tails():
            total += self.size * tail.height * np.exp(-np.abs(t - 1 if side > 0 else -t) / tail.length)
        return total

    def marginal(self, t: Floats, weights: Floats | None = None, probe: Probe | None = None) -> Marginal:
        if weights is None:
            return super().marginal(t).with_rows(self._tail(t))
        row = np.zeros(weights.shape[1])
        for side, tail in self.convention.tails() if probe else ():
            assert probe
            places = (side > 0) + side * tail.length * _TAIL
            row += tail.length * (_TAIL[1] - _TAIL[0]) * self._tail(places) @ np.abs(probe(places))
        return super().marginal(t, weights, probe).with_rows(row)

    def pole_marginal(self) -> Marginal:
        return super().pole_marginal().with_rows(np.zeros(self.poles[0].size))


@dataclass(frozen=True, eq=False, kw_only=True)
class Jump(Spectrum):
    """The jump of a divergent series, from the spectrum `inner` of its Borel transform.

    Two more deviations are the distance to the `alternative`, and the error of the quadrature.
    """

    convention: Divergent
    inner: Spectrum
    data: ReducedData
    alternative: "Jump | None"
    # Whether an equation gave g. What that lacks of ∫ g dt lies too near u = 0 for a rule to follow.
    is_exact: bool

    @cached_property
    def _rule(self) -> Rule:
        """One for all kernels, which are smooth in log u."""
        near, two_sided = 0.5 ** np.arange(3, _TOWARD_END), self.convention.is_two_sided
        marks = [self.inner.features(), 1 - near]
        if two_sided:
            beside = np.outer([-1, 0, 1], 0.25 ** np.arange(1, _BESIDE_ZERO)).ravel()
            marks += [near, beside - float(self.convention.inner.shift)]
        edges = first_edges(_PANELS, np.concatenate(marks), 8 if two_sided else _TOWARD_ZERO)
        found = adapt(self.inner.values, edges, _TOLERANCE, self.inner.order)
        # Each panel was halved to test it. The whole ones were already good enough.
        whole = np.union1d(edges, found.edges[::2])
        t, weights = (part.ravel() for part in panel_rule(whole[:-1], whole[1:], self.inner.order))
        values = self.inner.values(t)
        change = abs(values @ weights - found.values @ found.weights) / (np.abs(values) @ weights + 1e-300)
        return Rule(t, weights, values, found.unresolved + change, whole)

    @cached_property
    def _masses(self) -> tuple[Floats, Floats]:
        """The inner curve and its poles, as masses at some t."""
        places, masses = np.hstack(
            [[self._rule.t, self._rule.weights * self._rule.values], self.inner.atoms()]
        )
        if not self.is_exact:
            return places, masses
        total = scaled_float(self.data.inner.hausdorff.raw_values[0], self.data.exponent)
        return np.append(places, -float(self.convention.inner.shift)), np.append(masses, total - masses.sum())

    def values(self, t: Floats) -> Floats:
        places, masses = self._masses
        parts = np.split(t, range(_POINTS_AT_ONCE, len(t), _POINTS_AT_ONCE))
        return np.concatenate([masses @ self.convention.jump_kernel(part, places) for part in parts])

    def features(self) -> Floats:
        return np.array([0.5] * self.convention.is_two_sided)

    @property
    def order(self) -> int:
        return 12

    def _marginal_of(self, kernels: Callable[[Divergent, Floats], Floats]) -> Marginal:
        """Of ∫ kernels · ρ, with a column for each."""
        rule, (places, masses) = self._rule, self._masses
        table = kernels(self.convention, places)
        found = self.inner.marginal(
            rule.t, table[: len(rule.t)] * rule.weights[:, None], partial(kernels, self.convention)
        )
        if self.is_exact:
            # The last row is the error of the table, whose total has been put back at u = 0.
            last = self.inner.deviations(rule.t)[-1] * rule.weights
            found.rows[len(self.inner.poles) - 2] = last @ (table[: len(rule.t)] - table[-1])
        if other := self.alternative:
            found = found.with_rows(
                other._masses[1] @ kernels(other.convention, other._masses[0]) - masses @ table
            )
        return found.with_rows((_REMAINDER * rule.unresolved + _ROUNDING) * (np.abs(masses) @ np.abs(table)))

    def marginal(self, t: Floats, weights: Floats | None = None, probe: Probe | None = None) -> Marginal:
        def kernels(convention: Divergent, places: Floats) -> Floats:
            if weights is None:
                return convention.jump_kernel(t, places)
            parts = [slice(start, start + _POINTS_AT_ONCE) for start in range(0, len(t), _POINTS_AT_ONCE)]
            return np.asarray(
                sum(summed(convention.jump_kernel(t[part], places), weights[part]) for part in parts)
            )

        return self._marginal_of(kernels)

    def sums(self, z: Complexes) -> Complexes:
        """The Borel sum, for data of size one. On a cut it is the limit from above."""
        (places, masses), convention = self._masses, self.convention
        head = [
            scaled_float(one, self.data.exponent) for one in self.data.column.values[: convention.skipped]
        ]
        values = np.array([convention.laplace_kernel(one, places) @ masses for one in z], dtype=complex)
        values += z**convention.first * polyval(z, [*head, 0.0])
        # Im f = π F keeps its relative accuracy, however small it is beside the real part.
        on_axis = np.flatnonzero(z.imag == 0)
        inside, t = convention.locate(z.real[on_axis])
        values.imag[on_axis] = 0
        values.imag[on_axis[inside]] = np.pi * convention.restore(self.values(t), t, 0)
        return values

    def marginal_of_sums(self, z: Complexes) -> Marginal:
        """Of their real and then their imaginary parts, with the noise of the terms that the fit skips."""

        def kernels(convention: Divergent, t: Floats) -> Floats:
            rows = np.array([convention.laplace_kernel(one, t) for one in z]).reshape(len(z), len(t))
            return np.vstack([rows.real, rows.imag]).T

        noise = np.ldexp(noise_of_the_first(self.data, self.convention.skipped), -self.data.exponent)
        head = z ** (self.convention.first + np.arange(len(noise)))[:, None]
        return self._marginal_of(kernels).with_rows(noise[:, None] * np.hstack([head.real, head.imag]))


def shown_spectrum(
    inner: Spectrum, data: ReducedData, alternative: Alternative | None, is_exact: bool
) -> Spectrum:
    """From one that a fit holds. A pole of the Borel transform is a smooth part of the jump."""
    convention = data.convention
    if isinstance(convention, Unbounded) and any(tail.height for _, tail in convention.tails()):
        return Tailed(**_fields(inner), size=data.inner.size)
    if not isinstance(convention, Divergent):
        return inner

    def jump(own: Divergent, spectrum: Spectrum, other: Jump | None, is_exact: bool) -> Jump:
        tables = spectrum.mixture, spectrum.mean, spectrum.deviations, spectrum.poles[:, :0]
        return Jump(*tables, convention=own, inner=spectrum, data=data, alternative=other, is_exact=is_exact)

    return jump(convention, inner, alternative and jump(*alternative, None, False), is_exact)
