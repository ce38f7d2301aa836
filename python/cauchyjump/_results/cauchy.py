"""The Cauchy integral of a fit and its errors, accurate right up to the cut."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from .._base.cauchy_rule import CauchyRule, halvings
from .._base.cauchy_tree import CauchyTree
from .._base.errors import InputError, warn
from .._base.options import finite_array
from .._base.quadrature import adapt, first_edges
from .._base.types import Complexes, Floats
from .._data.conventions import Convention, Correlator, Moments
from .._data.kernels.axes import Interval
from .._data.kernels.kinds import Kernel
from .._methods.bayes.mixture import Average
from .._methods.candidate import LARGEST, Curve, Probe
from .._methods.flexible import Tabulated
from .._methods.posterior import Posterior
from .._methods.shapes.spectrum import Shape
from .._methods.spread import Spread
from .integrals import DIVERGENT, Sums, UnitWeights

_TOLERANCE = 1e-12
_PANELS = 32
_WEIGHTS_AT_ONCE = 2**16  # 1 MB, which stays in cache.
_POINTS_AT_ONCE = 256
# From so many points on, a tree of proxies costs less than a weight for each point and node.
_MANY_POINTS = 64
_POINTS_A_PASS = 1024
# These only multiply by their weights, which a tree can stand for, and are smooth between their features.
_PLAIN = (Shape, Tabulated, Average)
# With up to so many terms in the discrepancy, 8 nodes a panel give an error all the digits it needs.
_FEW_TERMS = 96
# The share of an error to which it is found.
_DIGITS = 1e-3
# A correlator's integral stops at this t, where e^(−E·step) leaves no trace in any data.
_LEAST_T = 1e-40

_Form = tuple[Complexes, Complexes, Complexes]


@dataclass(frozen=True)
class _Linear:
    """A variable s in which 1/(x − z) is a ratio of linear functions. Mostly it is t."""

    own: Convention

    def form(self, z: Complexes) -> _Form:
        """As `Convention.cauchy_form`, in s."""
        return self.own.cauchy_form(z)

    def at(self, s: Floats) -> tuple[Floats, Floats]:
        """The t of each s, and the weight on g there."""
        return s, self.own.cauchy_weight(s)

    def stretch(self, s: Floats) -> Floats:
        """dt/ds, shared among the s that have one t."""
        return np.ones_like(s)

    def edges(self, features: Floats) -> Floats:
        return first_edges(_PANELS, features)

    def kernel(self, z: Complexes, t: Floats) -> Complexes:
        return self.own.cauchy_kernel(z, t)


class _OnInterval(_Linear):
    """s rises evenly with x."""

    @cached_property
    def _even(self) -> Moments:
        return Moments(Fraction(self.own.support[0]), Fraction(self.own.support[1]), 0)

    def form(self, z: Complexes) -> _Form:
        return self._even.cauchy_form(z)

    def at(self, s: Floats) -> tuple[Floats, Floats]:
        t = self.own.to_unit(self._even.from_unit(s)).clip(1e-200, 1 - 2**-53)
        return t, self.own.amplitude(t)

    def stretch(self, s: Floats) -> Floats:
        t, (low, high) = self.at(s)[0], self.own.support
        return (high - low) * self.own.amplitude(t) / self.own.measure(t) / (1 + self.own.mirrored)

    def edges(self, features: Floats) -> Floats:
        images = self.own.images(np.append(features, np.linspace(0, 1, 17)))
        return super().edges(self._even.to_unit(np.concatenate(images)))


class _OfBoson(_OnInterval):
    """With −x A(x) in place of A(x), so that G is minus the Cauchy integral, as for a fermion."""

    def at(self, s: Floats) -> tuple[Floats, Floats]:
        t, weight = super().at(s)
        return t, -self._even.from_unit(s) * weight

    def kernel(self, z: Complexes, t: Floats) -> Complexes:
        return np.asarray(sum(x / (z[:, None] - x) for x in self.own.images(t)) * self.own.measure(t))


class _OnEnergies(_Linear):
    """s = 1/(1 − log t), which is 1/(1 + (E − threshold)·step)."""

    own: Correlator

    def form(self, z: Complexes) -> _Form:
        return np.ones_like(z), np.ones_like(z), 1 + (z - self.own.support[0]) * float(self.own.step)

    def at(self, s: Floats) -> tuple[Floats, Floats]:
        t = np.exp(1 - 1 / s).clip(_LEAST_T, 1 - 2**-53)
        with np.errstate(over="ignore"):
            return t, np.where(t > _LEAST_T, self.own.amplitude(t) / s, 0).clip(max=LARGEST)

    def stretch(self, s: Floats) -> Floats:
        return np.asarray(np.exp(1 - 1 / s - 2 * np.log(s)))

    def edges(self, features: Floats) -> Floats:
        t = np.concatenate([features, np.linspace(0, 1, 17), np.geomspace(_LEAST_T, 0.01, 16)])
        return super().edges(1 / (1 - np.log(t.clip(_LEAST_T))))

    def kernel(self, z: Complexes, t: Floats) -> Complexes:
        return self.own.measure(t) / (self.own.from_unit(t) - z[:, None])


def _linear(convention: Convention, of_green: bool = False) -> _Linear:
    if of_green and convention.is_bosonic:
        return _OfBoson(convention)
    if isinstance(convention, Kernel) and isinstance(convention.axis, Interval):
        return _OnInterval(convention)
    return _OnEnergies(convention) if isinstance(convention, Correlator) else _Linear(convention)


def _diverges(curve: Curve, convention: Convention) -> bool:
    """Other data bound the integral. A decay does not, since it hides any growth of ρ at high energies."""
    if convention.kind != "correlator":
        return False
    low, high = convention.view()
    weight = UnitWeights(convention, lambda x: 1 / (x - low + (high - low))[None], np.zeros(0))
    return not Sums(curve, weight, weight.marks, 0, DIVERGENT / 1000).converged


def _parts(count: int, step: int) -> Iterator[slice]:
    return (slice(start, start + step) for start in range(0, count, step))


def above_the_axis(omega: ArrayLike, eta: ArrayLike) -> Complexes:
    """ω + iη, where η = 0 stands for the limit from above."""
    real, imaginary = finite_array(omega, "omega"), finite_array(eta, "eta")
    try:
        return np.asarray(real + 1j * np.where(imaginary == 0, 1e-300, imaginary))
    except ValueError:
        raise InputError(
            f"omega has shape {real.shape} and eta {imaginary.shape}, which do not match"
        ) from None


class CauchyIntegral:
    """It keeps its rules, which serve a loop over single points. `of_green`: it is −G, for a boson too."""

    def __init__(self, curve: Curve, convention: Convention, of_green: bool = False) -> None:
        self._curve, self._linear = curve, _linear(convention, of_green)
        self._rules: dict[tuple[int, int], tuple[CauchyRule, Floats]] = {}

    def __call__(self, z: Complexes) -> Complexes:
        """For data of size one, at each z of a flat array."""
        low, high = self._linear.own.support
        factor, constant, slope = self._linear.form(z)
        on_cut = np.flatnonzero((z.imag == 0) & (z.real >= low) & (z.real <= high))
        if len(on_cut):
            raise InputError(
                f"z = {z[on_cut[0]].real:g}, at index {on_cut[0]}, lies on the cut: give it a small "
                "imaginary part to pick a side"
            )
        if self._is_divergent:
            warn(
                "the Cauchy integral does not converge for this fit, since ρ does not fall at large E: use "
                "fit.integrate with a subtracted kernel, or with one that is cut off there"
            )
        rule, density = self._sampled(halvings(constant, slope))
        result = np.empty(len(z), dtype=complex)
        if len(z) >= _MANY_POINTS:
            tree = CauchyTree(rule)
            for part in _parts(len(z), _POINTS_A_PASS):
                weights = tree.weights(np.ones_like(z[part]), constant[part], slope[part])
                result.real[part], result.imag[part] = np.split(density @ weights, 2)
        else:
            for part in _parts(len(z), 1 + _WEIGHTS_AT_ONCE // len(rule.t)):
                result[part] = rule.weights(constant[part], slope[part]) @ density
        places, masses = self._curve.atoms()
        return factor * result + self._linear.kernel(z, places) @ masses

    @cached_property
    def _is_divergent(self) -> bool:
        return _diverges(self._curve, self._linear.own)

    def _density(self, s: Floats) -> Floats:
        t, weight = self._linear.at(s)
        return self._curve.values(t) * weight

    @cached_property
    def _edges(self) -> Floats:
        return adapt(self._density, self._linear.edges(self._curve.features()), _TOLERANCE).edges

    def _sampled(self, depths: tuple[int, int]) -> tuple[CauchyRule, Floats]:
        if depths not in self._rules:
            rule = CauchyRule(self._edges, depths)
            self._rules[depths] = rule, self._density(rule.t)
        return self._rules[depths]


def both_parts(
    convention: Convention, z: Complexes, t: Floats, plus: Probe | None = None, of_green: bool = False
) -> Floats:
    """The weights on g that give Re f and then Im f, with a column for each."""
    rows = _linear(convention, of_green).kernel(z, t)
    return np.vstack([rows.real + (plus(t).T if plus else 0), rows.imag]).T


def cauchy_spreads(
    posterior: Posterior,
    convention: Convention,
    z: Complexes,
    plus: Probe | None = None,
    of_green: bool = False,
) -> Iterator[Spread]:
    """The law of Re f and then Im f, for one stretch of a flat array after another.

    `plus` has one column: a smooth weight on g, poles included, whose integral is added to every Re f.
    """
    linear = _linear(convention, of_green)
    factor, constant, slope = linear.form(z)
    is_plain = all(isinstance(one, _PLAIN) for one in posterior.mean.mixture.gaussians)
    order = 8 if is_plain and len(posterior.missed) <= _FEW_TERMS else 16
    rule = CauchyRule(linear.edges(posterior.features()), halvings(constant, slope), order)
    t, weight = linear.at(rule.t)
    added = plus(t)[:, 0] * rule.plain * linear.stretch(rule.t) if plus else np.zeros(len(t))

    def probe(part: slice) -> Probe:
        return partial(both_parts, convention, z[part], plus=plus, of_green=of_green)

    def by_weights() -> Iterator[Spread]:
        for part in _parts(len(z), _POINTS_AT_ONCE):
            rows = factor[part, None] * rule.weights(constant[part], slope[part]) * weight
            yield posterior.spread(t, np.vstack([rows.real + added, rows.imag]).T, probe(part))

    def by_proxies() -> Iterator[Spread]:
        # Where the data fix f, deviations of size one cancel down to the noise.
        tree = CauchyTree(rule, _DIGITS * posterior.basis.spread.min(initial=_DIGITS))
        for part in _parts(len(z), _POINTS_A_PASS):
            weights = weight[:, None] * tree.weights(factor[part], constant[part], slope[part], least=1e-100)
            weights = replace(weights, added=added if plus else None)
            yield posterior.spread(t, cast(Floats, weights), probe(part))

    spreads = by_proxies() if is_plain and len(z) >= _MANY_POINTS else by_weights()
    return map(_unbounded, spreads) if _diverges(posterior.mean, convention) else spreads


def _unbounded(spread: Spread) -> Spread:
    """With the largest error that a deviation can stand for on every Re f."""
    row = np.repeat([LARGEST, 0], len(spread.noise) // 2)
    return replace(spread, common=np.vstack([spread.common, row]))
