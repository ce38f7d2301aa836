"""The density that an equation gives, with its errors."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from ..._base.types import Floats
from ..._data.equations import MOST_BIAS, Equation, Frame, errors_from
from ..candidate import LARGEST, Deviations, Errors, Gaussian, Probe, lengths, summed, tamed

_WILD = 1e100
# The least relative error of a value or a sum.
_FEW_BITS = 2.0**-49
# A weight this far below its mean counts as vanishing.
_VANISHING = 1e-6
# The rounding of the continuation is taken as this many times what a change in the last bits causes.
_ROUNDING = 4.0
# Terms of the polynomial that stands in for a member within a zone.
_ZONE_TERMS = 4
# Edges for a quadrature lie at distances from a window that grow by this factor, up to this far.
_GRADING, _GRADED = 4.0, 0.15


@dataclass(frozen=True, eq=False)
class Continued(Gaussian):
    """The jump of `equation`'s solution across the cut.

    The `draws` are what other noise would have given. The `rivals` are other equations that fit: their
    distances, times `distrust`, are deviations too.

    Each row of `windows` is an interval of t and the value that g has all over it. Each row of `zones` is a
    centre and a radius in y: wide enough for the members' own singular points to lie well inside.
    `divergent` holds the t at which g cannot be integrated, and each row of `poles` a t and a mass. Below
    t = `tail` the solution is lost in its errors, and g is taken as zero.
    """

    frame: Frame
    equation: Equation
    draws: tuple[Equation, ...]
    rivals: tuple[Equation, ...]
    distrust: float
    windows: Floats
    zones: Floats
    divergent: Floats
    poles: Floats
    tail: float

    def values(self, t: Floats) -> Floats:
        values = np.nan_to_num(self._density(self.equation, t), nan=0.0)
        for low, high, height in self.windows:
            values[(low <= t) & (t <= high)] = height
        return np.where(t < self.tail, 0.0, values)

    def _density(self, equation: Equation, t: Floats) -> Floats:
        return equation.solution.density(self.frame.from_unit(t)) * self.frame.jacobian(t)

    @cached_property
    def _members(self) -> tuple[Equation, ...]:
        return self.equation, *jostled(self.equation), *self.draws, *self.rivals

    def atoms(self) -> tuple[Floats, Floats]:
        return self.poles[:, 0], self.poles[:, 1]

    def deviations(self, t: Floats, weights: Floats | None = None, probe: Probe | None = None) -> Deviations:
        """The zones hold the poles too. The last four rows are for rounding."""
        rows = np.array([self._density(member, t) for member in self._members])
        inside = ((self.windows[:, :1] <= t) & (t <= self.windows[:, 1:2])).any(axis=0)
        if weights is None:
            # The rounding of t itself shows beside a singular point.
            last_bit = np.nan_to_num(self._density(self.equation, np.nextafter(t, 0)) - rows[0])
            # A window's value is only a mean, and data of size one have a density of about that size.
            own = np.where(inside, self.values(t), np.where(np.isnan(rows[0]), 1.0, _ROUNDING * last_bit))
            if (beyond := t < self.tail).any():
                own[beyond] = self._error_at_the_tail * self.tail / t[beyond]
            sizes = np.abs(rows[0]) + 1
        else:
            sizes = np.abs(self.values(t)) @ np.abs(weights)
            own = np.where(self._diverges(t, weights), LARGEST, 0.0)
            # Only a window's weight is known, which is not enough where a weight changes across it.
            for low, high, height in self.windows if probe else ():
                assert probe
                level = (high - low) * probe(np.array([low + 0.3 * (high - low)]))[0]
                within = (low <= t) & (t <= high)
                own += height * (weights[within].sum(axis=0) - level) * within.any()
        rows[:, inside | (t < self.tail)] = 0
        if weights is not None:
            self._smooth_zones(rows, t)
        with np.errstate(invalid="ignore", over="ignore"):
            # A member that cannot be followed as far as the curve says nothing there.
            changes = np.nan_to_num(rows[1:] - rows[0]).clip(-_WILD, _WILD)
        found = np.vstack(
            [
                self.scaled(summed(changes[2:], weights)),
                _ROUNDING / math.sqrt(2) * summed(changes[:2], weights),
                own,
                _FEW_BITS * np.nan_to_num(sizes),
            ]
        )
        return Deviations(
            found.clip(-LARGEST, LARGEST), (np.arange(len(found)) < len(self.draws)).astype(float)
        )

    def scaled(self, changes: Floats) -> Floats:
        """Of anything that `changes` by so much, down the first axis, in the draws and the rivals."""
        draws, rivals = (part / math.sqrt(len(part) or 1) for part in np.split(changes, [len(self.draws)]))
        limit = MOST_BIAS * lengths(draws) / math.sqrt(len(rivals) or 1)
        return np.vstack([draws, self.distrust * tamed(rivals, limit)])

    def errors_from(self, changes: Floats) -> Errors:
        """Of anything that `changes` by so much, down the first axis, in the draws and then the rivals."""
        return Errors(*errors_from(changes, len(self.draws), self.distrust))

    @cached_property
    def _error_at_the_tail(self) -> float:
        t = self.tail * np.array([0.9, 0.7, 0.5])
        whole = replace(self, tail=0.0)
        return float(np.max(np.abs(whole.values(t)) + lengths(whole.deviations(t).rows)))

    def _diverges(self, t: Floats, weights: Floats) -> Floats:
        """For each sum, whether its weight stays clear of zero at a place where g cannot be integrated."""
        largest = np.zeros(weights.shape[1:])
        for low, high, _ in self.windows:
            if ((low <= self.divergent) & (self.divergent <= high)).any():
                mean = weights[(low <= t) & (t <= high)].sum(axis=0) / (high - low)
                largest = np.maximum(largest, np.abs(mean))
        result: Floats = largest > _VANISHING * np.abs(weights).sum(axis=0)
        return result

    def _smooth_zones(self, rows: Floats, t: Floats) -> None:
        """Within each zone, put in a member's place the polynomial that has its first moments there.

        A rule that was made for the curve cannot integrate a member whose singular points lie elsewhere.
        """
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
