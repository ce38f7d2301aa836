"""Limits on ∫ w dμ that hold for every μ ≥ 0 that fits the data.

If λ·K(x) ≥ w(x) − δ/scale(x) on the whole support, then ∫ w dμ ≤ ∫ λ·K dμ + δ ∫ dμ/scale. The data bound
both integrals. A solver proposes λ from a few points, and δ is then found by a search of all the support. So
a poor λ can make a bound loose, but not wrong.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..._base.types import Floats
from ..._data.data import Data
from .cone import Program
from .region import Region, no_fit, region_of
from .samples import Grid, Samples, Weight, between, first_grid

_MOST_ROUNDS = 20
# The solver starts on two points for each component, and these more.
_SPARE_POINTS = 20
# Where the inequality fails, the gap between the solver's points is cut into this many.
_PARTS = 5
# A point leaves the solver once its slack is this many times the worst failure.
_IDLE = 3.0
# A weight of size one is raised to this, which only loosens a bound, since the solver cannot span more.
_DEEPEST = -1e4
# A bound is close enough to the best at these fractions of its noise, of its own size, and of the weight's.
_OF_NOISE, _OF_VALUE, _OF_WEIGHT = 3e-3, 1e-6, 2e-10
# A first bound on the mass only weighs δ, so it may fall this far short of 1 and be scaled up.
_ROUGH = 0.2
# Past this many components a round costs their cube, and the fraction of its size grows as much.
_CHEAP_COMPONENTS = 12
# The solver's own error, as a fraction of the unit that it works in, with room to spare.
_OF_UNIT = 1e-5

Target = Callable[[], Floats]


class Bounder:
    """What all bounds on one set of data share. It refuses data that no μ ≥ 0 fits."""

    def __init__(self, data: Data, level: float, posed: tuple[Region, Grid] | None = None) -> None:
        """`posed` stands in for the data's own region and grid."""
        self.data, self.region, self._level = data, posed[0] if posed else region_of(data, level), level
        self._grid = posed[1] if posed else first_grid(data.convention, self.region.columns)
        self._program = Program.of(self.region)
        even, count = self._grid.even, 2 * len(self.region.centre) + _SPARE_POINTS
        self._first = even[np.linspace(0, len(even) - 1, count).astype(int)]
        self._accuracy = _OF_VALUE * max(1.0, len(self.region.centre) / _CHEAP_COMPONENTS) ** 3
        samples = Samples(self._grid, np.ones_like, np.zeros(0))
        # The most that ∫ dμ/scale can be.
        self._mass = self._rough_mass(samples)
        if self._mass < math.inf:
            self._mass = min(self._mass, self._least(samples, samples.seen, self._first, _ROUGH / 10))
        if self._mass < 0:
            raise no_fit(level)

    def limits(self, w: Weight, breakpoints: Floats) -> tuple[float, float]:
        if self.data.convention.mirrored:
            samples = Samples(self._grid, lambda x: w(x) + w(-x), np.abs(breakpoints))
        else:
            samples = Samples(self._grid, w, breakpoints)
        lower, upper = 0.0 - self._upper(samples, -1), self._upper(samples, 1)
        if lower > upper:
            raise no_fit(self._level)
        return lower, upper

    def _rough_mass(self, samples: Samples) -> float:
        """From a short λ with λ·column ≥ 1. If there is none, some μ > 0 leaves no trace in the data."""
        program, chosen = Program.shortest(self.region), np.append(self._first, samples.x[[0, -1]])
        for _ in range(_MOST_ROUNDS):
            index = samples.indices(chosen)
            found = program.solve(samples.columns[:, index], np.ones(len(index)), 0 * program.centre, 1)[0]
            missing, peaks = samples.highest(partial(_shortfall, samples, samples.seen, found), _ROUGH / 4)
            if missing < _ROUGH:
                return self.region.largest(found) / (1 - missing)
            if not len(np.setdiff1d(peaks, chosen)):
                break
            chosen = np.append(chosen, peaks)
        return math.inf

    def _upper(self, samples: Samples, sign: int) -> float:
        """The bound on ∫ sign·w dμ."""
        if sign in samples.unbounded:
            return math.inf
        unit = max(samples.size, (sign * samples.ratios).max())
        if not unit:
            return 0.0

        def target() -> Floats:
            with np.errstate(over="ignore"):
                return np.clip(sign * samples.ratios / unit, _DEEPEST, 1e300)

        chosen = np.append(self._first, samples.features(lambda: target().clip(-1, 1)))
        # Looking closer may have found a higher peak.
        unit = max(unit, (sign * samples.ratios).max())
        bound = (
            math.inf if sign in samples.unbounded else self._least(samples, target, chosen, self._accuracy)
        )
        if samples.is_unbounded(sign):
            return math.inf
        mantissa, exponent = math.frexp(unit)
        with np.errstate(over="ignore"):
            return float(np.ldexp(bound * mantissa, exponent + self.region.exponent))

    def _least(self, samples: Samples, target: Target, first: Floats, accuracy: float) -> float:
        """The least checked bound on ∫ target dμ/scale, as the solver is given the points where it failed."""
        chosen = first = np.append(first, samples.x[[0, -1]])
        # λ = 0 is a candidate too. It keeps a lower bound on a positive weight from falling below zero.
        best = 0.0 if target().max() <= 0 else math.inf
        start, unit = 0 * self.region.centre, 1.0
        for _ in range(_MOST_ROUNDS):
            index = samples.indices(chosen)
            found, is_ray = self._program.solve(samples.columns[:, index], target()[index], start, unit)
            shortfall = partial(_shortfall, samples, (lambda: 0 * samples.x) if is_ray else target, found)
            value = self.region.largest(found)
            size = min(abs(value), np.abs(shortfall()[samples.indices(first)]).mean())
            tolerance = _OF_NOISE * self.region.margin(found) + accuracy * size + _OF_WEIGHT
            if is_ray:
                tolerance = abs(value) / 4
            missing, peaks = samples.highest(shortfall, tolerance / max(self._mass, 1e-3) / 2)
            checked = value + (missing * self._mass if missing > 0 else 0)
            if is_ray and checked < 0:
                raise no_fit(self._level)
            if not is_ray:
                best = min(best, checked)
                if best <= value + tolerance and unit * _OF_UNIT <= tolerance:
                    break
                start, unit = found, float(np.clip(missing, unit * _OF_UNIT, 1))
                unit = max(unit, self.region.margin(found) * _OF_NOISE, _OF_WEIGHT)
            elif not len(np.setdiff1d(peaks, chosen)):
                break
            index = samples.indices(chosen)
            after = np.searchsorted(samples.x[index], peaks).clip(1, len(index) - 1)
            around = between(samples.x[index[after - 1]], samples.x[index[after]], _PARTS)
            busy = index if is_ray else index[shortfall()[index] > -_IDLE * missing]
            chosen = np.concatenate([first, samples.x[busy], peaks, around])
            samples.add(around)
        return best


def _shortfall(samples: Samples, target: Target, multipliers: Floats) -> Floats:
    return target() - multipliers @ samples.columns
