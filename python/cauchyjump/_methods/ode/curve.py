"""The density that an equation gives, with its errors."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from ..._base.piecewise import legendre_rows
from ..._base.quadrature import panel_rule
from ..._base.tables import ORDER, Panels, angles
from ..._base.types import Floats
from ..._data.conventions import Convention
from ..._data.equations import MOST_BIAS, Equation, Frame, errors_from
from ..gaussian import Deviations, Gaussian, tamed
from ..marginal import lengths
from ..posterior import LARGEST, Spectrum

_WILD = 1e100
# The least relative error of a value or a sum.
_FEW_BITS = 2.0**-49
# The rounding of the continuation is taken as this many times what a change in the last bits causes.
_ROUNDING = 4.0
# Terms of the polynomial that stands in for a member within a zone.
_ZONE_TERMS = 4
# Below this t, where a weight may magnify it without limit, rounding is only relative.
_FAR = 1e-3
# Edges for a quadrature lie at distances from a window that grow by this factor, up to this far.
_GRADING, _GRADED = 4.0, 0.15


def _fading(ratio: Floats) -> Floats:
    """It is 1 at 1, and falls faster than any weight grows."""
    return np.asarray(ratio.clip(max=1e3) * np.exp(1 - ratio))


@dataclass(frozen=True, eq=False)
class Continued(Gaussian):
    """The jump of `equation`'s solution across the cut.

    The `draws` are what other noise would have given. The `alternatives` are other equations that fit: their
    distances, times `distrust`, are deviations too.

    Each row of `windows` is an interval of t and the value that g has all over it. Each row of `zones` is a
    centre and a radius in y: wide enough for the members' own singular points to lie well inside.
    `divergent` holds the t at which g cannot be integrated, and each row of `poles` a t and a mass. Below
    t = `tail` the solution is lost in its errors, and g is taken as zero.
    """

    frame: Frame
    equation: Equation
    draws: tuple[Equation, ...]
    alternatives: tuple[Equation, ...]
    distrust: float
    windows: Floats
    zones: Floats
    divergent: Floats
    poles: Floats
    tail: float
    # The poles in the user's variable, as `singularities.poles` gives them.
    pole_table: Floats = field(default_factory=lambda: np.zeros((1, 0)))

    def values(self, t: Floats) -> Floats:
        values = np.nan_to_num(self._density(self.equation, t), nan=0.0)
        for low, high, height in self.windows:
            values[(low <= t) & (t <= high)] = height
        return np.where(t < self.tail, 0.0, values)

    def _density(self, equation: Equation, t: Floats) -> Floats:
        return equation.solution.density(self.frame.from_unit(t)) * self.frame.jacobian(t)

    @cached_property
    def _members(self) -> tuple[Equation, ...]:
        return self.equation, *jostled(self.equation), *self.draws, *self.alternatives

    def atoms(self) -> tuple[Floats, Floats]:
        return self.poles[:, 0], self.poles[:, 1]

    def _of_members(self, rows: Floats) -> Floats:
        """From their values to deviations.

        A member that cannot be followed as far as the curve says nothing there.
        """
        with np.errstate(invalid="ignore", over="ignore"):
            changes = np.nan_to_num(rows[1:] - rows[0]).clip(-_WILD, _WILD)
        return np.vstack([self.scaled(changes[2:]), _ROUNDING / math.sqrt(2) * changes[:2]])

    def deviations(self, t: Floats) -> Deviations:
        """The last four rows are for rounding."""
        rows = np.array([self._density(member, t) for member in self._members])
        # The rounding of t itself shows beside a singular point. Data of size one have a density of about
        # that size.
        last_bit = np.nan_to_num(self._density(self.equation, np.nextafter(t, 0)) - rows[0])
        own, sizes = (
            np.where(np.isnan(rows[0]), 1.0, _ROUNDING * last_bit),
            np.nan_to_num(np.abs(rows[0])) + np.exp(-_FAR / t.clip(1e-300)),
        )
        if (beyond := t < self.tail).any():
            own[beyond], rows[:, beyond] = self._error_at_the_tail * _fading(self.tail / t[beyond]), 0
        # Only a window's weight is known. This polynomial has none, and is 1 at both ends.
        for low, high, height in self.windows:
            inside = (low <= t) & (t <= high)
            own[inside] = height * Legendre.basis(_ZONE_TERMS, (low, high))(t[inside])
            rows[:, inside], sizes[inside] = 0, abs(height) + 1
        found = np.vstack([self._of_members(rows), own, _FEW_BITS * sizes]).clip(-LARGEST, LARGEST)
        return Deviations(found, (np.arange(len(found)) < len(self.draws)).astype(float))

    def tabulate(self, convention: Convention) -> tuple[Spectrum, Floats]:
        """Panels that were made for the curve cannot hold a member whose singular points lie elsewhere.

        So within each zone the rows are given the first moments that contour integrals find.
        """
        (spectrum, fractions), table = super().tabulate(convention), self.pole_table
        more = max(len(table) - len(fractions), 0)
        poles = np.insert(np.pad(table, ((0, len(fractions) + more - len(table)), (0, 0))), 1, 0, axis=0)
        rows = np.pad(spectrum.deviations.coefficients, ((0, more), (0, 0)))
        spectrum = replace(
            spectrum,
            deviations=replace(spectrum.deviations, coefficients=rows),
            poles=poles.reshape(len(poles), table.shape[1] // 2, 2),
            singular=self.divergent,
        )
        for low, high in (span for zone in self.zones for span in self.frame.spans(*zone)):
            self._match_moments(spectrum, max(low, 0.0), min(high, 1.0))
        return spectrum, np.pad(fractions, (0, more))

    def _match_moments(self, spectrum: Spectrum, low: float, high: float) -> None:
        """Adds a polynomial to the members' rows between these t."""

        def polynomials(t: Floats) -> Floats:
            return legendre_rows(2 * (t.clip(low, high) - low) / (high - low) - 1, _ZONE_TERMS)

        edges = spectrum.deviations.edges
        middles = (edges[:-1] + edges[1:]) / 2
        if not len(
            panels := np.flatnonzero((angles(np.array(low)) < middles) & (middles < angles(np.array(high))))
        ):
            return
        edges = edges[panels[0] : panels[-1] + 2]
        t, weights = (part.ravel() for part in panel_rule(edges[:-1], edges[1:], ORDER))
        members, weights = np.zeros((len(self._members), len(t))), (polynomials(t) * weights).T
        self._smooth_zones(members, t)
        # The next row is that of the windows, which has no moments.
        wanted = np.pad(self._of_members(members @ weights), ((0, 1), (0, 0)))
        held = spectrum.marginal(
            t, weights, lambda at: (polynomials(at) * ((low <= at) & (at <= high))).T
        ).rows
        terms, own = Panels.of(polynomials, edges), slice(1, 1 + len(wanted))
        corrections = (wanted - held[own]) @ np.linalg.pinv(terms(t, weights)) @ terms.coefficients[:, :-2]
        spectrum.deviations.coefficients[own, ORDER * panels[0] : ORDER * (panels[-1] + 1)] += corrections

    def scaled(self, changes: Floats) -> Floats:
        """Of anything that `changes` by so much, down the first axis, in the draws and the alternatives."""
        draws, alternatives = (
            part / math.sqrt(len(part) or 1) for part in np.split(changes, [len(self.draws)])
        )
        limit = MOST_BIAS * lengths(draws) / math.sqrt(len(alternatives) or 1)
        return np.vstack([draws, self.distrust * tamed(alternatives, limit)])

    def errors_from(self, changes: Floats) -> tuple[Floats, Floats]:
        """The errors by the noise and by the method, of anything that `changes` by so much, down the first
        axis, in the draws and then the alternatives.
        """
        return errors_from(changes, len(self.draws), self.distrust)

    @cached_property
    def _error_at_the_tail(self) -> float:
        t = self.tail * np.array([0.9, 0.7, 0.5])
        whole = replace(self, tail=0.0)
        return float(np.max(np.abs(whole.values(t)) + lengths(whole.deviations(t).rows)))

    def _smooth_zones(self, rows: Floats, t: Floats) -> None:
        """Within each zone, put in a member's place the polynomial that has its first moments there."""
        y, (low, high) = self.frame.from_unit(t), self.frame.support
        for (centre, radius), moments in zip(self.zones, self._zone_moments, strict=True):
            inside = np.abs(y - centre) < radius
            span = max(-1, (low - centre) / radius), min(1, (high - centre) / radius)
            for degree in range(_ZONE_TERMS):
                basis = Legendre.basis(degree, span).convert(kind=Polynomial)
                sizes = (
                    moments[:, : degree + 1]
                    @ basis.coef.astype(float)
                    * (2 * degree + 1)
                    / ((span[1] - span[0]) * radius)
                )
                term = np.outer(sizes, basis((y[inside] - centre) / radius) * self.frame.jacobian(t[inside]))
                rows[:, inside] = term + (rows[:, inside] if degree else 0)

    @cached_property
    def _zone_moments(self) -> list[Floats]:
        def moments(member: Equation, centre: float, radius: float) -> list[float]:
            return member.solution.window_moments(centre, radius, _ZONE_TERMS) or [math.nan] * _ZONE_TERMS

        return [np.array([moments(member, *zone) for member in self._members]) for zone in self.zones]

    def features(self) -> Floats:
        edges = [np.ravel(self.frame.spans(*zone)) for zone in self.zones]
        for low, high, _ in self.windows:
            steps = np.append(0, (high - low) * _GRADING ** np.arange(20))
            edges += [low - steps[steps < _GRADED], high + steps[steps < _GRADED]]
        # A resonance is a singular point just off the axis.
        points = (point.position for point in self.equation.singular_points if point.position.imag > 0)
        edges += [np.array([s.real - self.frame.shift for y in points for s in self.frame.images(y)])]
        places = np.concatenate([*edges, [self.tail]])
        inner: Floats = places[(places > 0) & (places < 1)]
        return inner


def jostled(equation: Equation) -> tuple[Equation, Equation]:
    """The same equation with the last bits of its start changed, in two ways."""

    def moved(values: Floats, pace: float) -> Floats:
        signs: Floats = np.sign(np.sin(pace * np.arange(1, len(values) + 1) ** 2))
        return values + 2.0**-52 * signs * values

    first, second = (
        replace(equation, series=moved(equation.series, pace), source=moved(equation.source, 1 + pace))
        for pace in (1.0, 2.5)
    )
    return first, second
