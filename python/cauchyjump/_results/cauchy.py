"""The Cauchy integral of a fit and its errors, accurate right up to the cut."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from .._base.cauchy_rule import CauchyRule, halvings
from .._base.errors import InputError
from .._base.options import finite_array
from .._base.quadrature import adapt, first_edges
from .._base.types import Complexes, Floats
from .._data.conventions import Convention, Moments
from .._data.kernels.axes import Interval
from .._data.kernels.kinds import Kernel
from .._methods.candidate import Curve
from .._methods.posterior import Posterior
from .._methods.spread import Spread

_TOLERANCE = 1e-12
_PANELS = 32
_WEIGHTS_AT_ONCE = 2**16  # 1 MB, which stays in cache.
_POINTS_AT_ONCE = 256


@dataclass(frozen=True)
class _Linear:
    """A variable s in which 1/(x − z) is a ratio of linear functions. Mostly it is t."""

    own: Convention

    @cached_property
    def convention(self) -> Convention:
        if isinstance(self.own, Kernel) and isinstance(self.own.axis, Interval):
            return Moments(Fraction(self.own.support[0]), Fraction(self.own.support[1]), 0)
        return self.own

    def at(self, s: Floats) -> tuple[Floats, Floats]:
        """The t of each s, and the weight on g there."""
        if self.convention is self.own:
            return s, self.own.cauchy_weight(s)
        t = self.own.to_unit(self.convention.from_unit(s)).clip(1e-200, 1 - 2**-53)
        return t, self.own.amplitude(t)

    def edges(self, features: Floats) -> Floats:
        if self.convention is not self.own:
            features = self.convention.to_unit(
                np.concatenate(self.own.images(np.append(features, np.linspace(0, 1, 17))))
            )
        return first_edges(_PANELS, features)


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
    """It keeps its rules, which serve a loop over single points."""

    def __init__(self, curve: Curve, convention: Convention) -> None:
        self._curve, self._linear = curve, _Linear(convention)
        self._rules: dict[tuple[int, int], tuple[CauchyRule, Floats]] = {}

    def __call__(self, z: Complexes) -> Complexes:
        """For data of size one, at each z of a flat array."""
        low, high = self._linear.own.support
        factor, constant, slope = self._linear.convention.cauchy_form(z)
        on_cut = np.flatnonzero((z.imag == 0) & (z.real >= low) & (z.real <= high))
        if len(on_cut):
            raise InputError(
                f"z = {z[on_cut[0]].real:g}, at index {on_cut[0]}, lies on the cut: give it a small "
                "imaginary part to pick a side"
            )
        rule, density = self._sampled(halvings(constant, slope))
        result, step = np.empty(len(z), dtype=complex), 1 + _WEIGHTS_AT_ONCE // len(rule.t)
        for start in range(0, len(z), step):
            chunk = slice(start, start + step)
            result[chunk] = rule.weights(constant[chunk], slope[chunk]) @ density
        places, masses = self._curve.atoms()
        return factor * result + self._linear.own.cauchy_kernel(z, places) @ masses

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


def both_parts(convention: Convention, z: Complexes, t: Floats) -> Floats:
    """The weights on g that give Re f and then Im f, with a column for each."""
    rows = convention.cauchy_kernel(z, t)
    return np.vstack([rows.real, rows.imag]).T


def cauchy_spreads(posterior: Posterior, convention: Convention, z: Complexes) -> Iterator[Spread]:
    """The law of Re f and then Im f, for one stretch of a flat array after another."""
    linear = _Linear(convention)
    factor, constant, slope = linear.convention.cauchy_form(z)
    rule = CauchyRule(linear.edges(posterior.features()), halvings(constant, slope))
    t, weight = linear.at(rule.t)
    for start in range(0, len(z), _POINTS_AT_ONCE):
        part = slice(start, start + _POINTS_AT_ONCE)
        rows = factor[part, None] * rule.weights(constant[part], slope[part]) * weight
        yield posterior.spread(
            t, np.vstack([rows.real, rows.imag]).T, partial(both_parts, convention, z[part])
        )
