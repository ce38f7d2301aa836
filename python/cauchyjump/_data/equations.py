"""The linear differential equations that power moments satisfy.

With f(z) = Σ aₙ zⁿ and θ = z d/dz, an equation Σₖ Qₖ(z) θᵏ f = P(z) is a recurrence for the aₙ. The core fits
them. The rules for which to try, and for when one counts as confirmed, are here.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base.types import Complexes, Floats
from .hausdorff import Hausdorff, Noise

# An equation is confirmed if the data hold this many more independent numbers than it has unknowns.
_LEAST_SPARE = 2.8
# Noisy data must also refuse every simpler equation by this many digits. Where a function satisfies none,
# each further unknown gains about one digit, so that the last one to be needed gains less.
_LEAST_MARGIN = 1.3
# The digits by which each of those numbers stands above the next: log₁₀(3 + √8).
_DIGITS_EACH = 0.77
# Beyond a few unknowns there are many shapes, and the best gains so many digits by luck for each more.
_FEW_UNKNOWNS, _LUCK = 8, 0.08
_MOST_ORDER = 6
# Values and unknowns at most, which keep a search to about a second. Exact values are tested modulo a prime.
_MOST_NOISY, _MOST_EXACT = (80, 44), (256, 100)
# χ² may reach this much for each degree of freedom and this much more, since a noise level can be a bit off.
_GATE = (2.5, 12.0)
# The rise of χ² that is worth one unknown: three standard deviations.
_PRICE = 9.0
# How many more unknowns are tried after the first fit, in case they fit far better.
_BEYOND = 2
# The relative noise, in bits, down to which float64 and double-double leave room for the conditioning.
_FLOAT_BITS, _DOUBLE_BITS = 36, 84
_GUARD_BITS = 56
# A few values that are far better known than the rest count as only this many bits better.
_SPREAD_BITS = 12
# In a series up to this long, an estimate of the noise may be a guess.
_SHORT = 24
# The fraction of the way to its nearest neighbour within which a singular point is on its own.
_CLEARANCE = 0.25
# Weight below this fraction of the data's size is the rounding of the continuation.
NO_WEIGHT = 1e-11
# A weight counts if it is this many standard errors from zero.
_CLEAR = 5.0
# Makes the 95% band of sixteen draws hold 95%: Student's t over the normal quantile.
_FEW_DRAWS = 1.08
_MOST_ALTERNATIVES = 5
# A false equation that fits can be off by about this many times its noise. Its alternatives can be far
# wilder.
MOST_BIAS = 30.0
# A departure from the equation that hides in the noise is never ruled out, and does at least as much harm.
_LEAST_BIAS = 0.9
# The alternatives' distance counts for less by this many digits for each digit of margin beyond the least.
_TRUST = 0.75
# It counts if an alternative's χ² is lower by this much more than its further unknowns explain, fully at
# twice.
_SUSPICIOUS = 4.5


class SingularPoint(NamedTuple):
    """A root of the leading Q, in y = 1/z, or the origin. Densities there go as its `exponents`."""

    position: complex
    multiplicity: int
    spread: float
    exponents: Complexes


@dataclass(frozen=True, eq=False)
class Equation:
    """qₖⱼ = `high` + `low` is the coefficient of zʲ in Qₖ, and `source` holds those of P.

    `series` starts the solution, and converges for |z| ≤ 1/`radius`.
    """

    high: Floats
    low: Floats
    source: Floats
    series: Floats
    radius: float

    @cached_property
    def solution(self) -> _core.Continuation:
        high, low, source, series = (
            part.tolist() for part in (self.high, self.low, self.source, self.series)
        )
        return _core.Continuation(high, low, source, series, self.radius)

    @cached_property
    def singular_points(self) -> list[SingularPoint]:
        """The origin comes first."""
        points = self.solution.singular_points()
        return [
            SingularPoint(complex(*place), count, spread, powers) for place, count, spread, powers in points
        ]

    def nearest(self, point: SingularPoint) -> SingularPoint:
        """The singular point of this equation that answers to one of a similar equation."""
        others = self.singular_points[1:] if point.position else []
        return min(others or self.singular_points[:1], key=lambda other: abs(other.position - point.position))

    def clearance(self, point: SingularPoint) -> float:
        """A radius within which `point` is the only singular point by far."""
        distances = [
            abs(other.position - point.position) for other in self.singular_points if other is not point
        ]
        return _CLEARANCE * min([*distances, self.radius])

    def __reduce__(self) -> tuple[Any, ...]:
        return Equation, (self.high, self.low, self.source, self.series, self.radius)


def spread(samples: Floats) -> Floats:
    """The root mean square down the first axis, leaving out NaN."""
    known = np.isfinite(samples)
    total = np.hypot.reduce(np.where(known, samples, 0), axis=0, initial=0)
    result: Floats = total / np.sqrt(np.maximum(known.sum(axis=0), 1))
    return result


def errors_from(changes: Floats, draws: int, distrust: float) -> tuple[Floats, Floats]:
    """The noise and the method's error, from `changes` in draws and then alternatives down the first axis."""
    noise, alternatives = _FEW_DRAWS * spread(changes[:draws]), changes[draws:]
    if not len(alternatives):
        return noise, np.zeros_like(noise)
    distance = np.median(np.nan_to_num(np.abs(alternatives), nan=math.inf), axis=0)
    return noise, np.maximum(distrust * np.minimum(distance, MOST_BIAS * noise), _LEAST_BIAS * noise)


def holds_weight(equation: Equation, draws: tuple[Equation, ...], centre: float, radius: float) -> bool:
    """Whether the solution clearly has weight within `radius` of `centre`, or cannot be followed there."""
    own = equation.solution.window_moments(centre, radius, 3)
    if own is None:
        return True
    others = [draw.solution.window_moments(centre, radius, 3) or own for draw in draws]
    return bool((np.abs(own) > _CLEAR * spread(np.reshape(others, (-1, 3)) - own) + NO_WEIGHT).any())


@dataclass(frozen=True)
class Frame:
    """An equation is for the moments number `first` + `step`·m, as those of a density in y.

    Here y = s^step / 2^unit and s = t + `shift`. `step` is 2 if the other moments vanish: they would confirm
    nothing.
    """

    shift: float
    first: int
    step: int
    unit: int

    def from_unit(self, t: Floats) -> Floats:
        return np.ldexp((t + self.shift) ** self.step, -self.unit)

    @property
    def support(self) -> tuple[float, float]:
        """In y."""
        ends = self.from_unit(np.array([0.0, 1.0, min(max(-self.shift, 0.0), 1.0)]))
        return float(ends.min()), float(ends.max())

    def spans(self, centre: float, radius: float) -> list[tuple[float, float]]:
        """The intervals of t, within [0, 1], whose y lies within `radius` of `centre`."""
        low, high = (math.ldexp(y, self.unit) for y in (centre - radius, centre + radius))
        if self.step == 1:
            spans = [(low, high)]
        else:
            low, high = math.sqrt(max(low, 0)), math.sqrt(max(high, 0))
            spans = [(-high, -low), (low, high)] if low else [(-high, high)]
        clipped = [(max(start - self.shift, 0.0), min(stop - self.shift, 1.0)) for start, stop in spans]
        return [(start, stop) for start, stop in clipped if start < stop]

    def images(self, y: complex) -> list[complex]:
        """Each s that has this y."""
        power = y * 2.0**self.unit
        return [power] if self.step == 1 or not y else [-(power**0.5), power**0.5]

    def jacobian(self, t: Floats) -> Floats:
        """g(t) over the density in y."""
        s = t + self.shift
        return np.ldexp(
            np.ones_like(s) if self.step == 1 else np.sign(s) if self.first else np.abs(s), -self.unit
        )

    def fraction(self, s: float) -> float:
        """The weight at s for each unit of weight at its y."""
        return 1.0 if self.step == 1 or not s else 0.5 / s**self.first


class Candidate(NamedTuple):
    number: int
    order: int
    degree: int
    start: int
    unknowns: int
    chi_squared: float


class Search:
    """The equations that fit a problem's moments. With `pin`, its support's ends may be singular points."""

    def __init__(self, hausdorff: Hausdorff, noise: Noise, pin: bool = True) -> None:
        first, step = _parity(hausdorff, noise)
        self.exact = not np.isfinite(noise.log2_sigma).any()
        most_values, self._most_unknowns = _MOST_EXACT if self.exact else _MOST_NOISY
        taken = slice(first, first + step * most_values, step)
        log2_sigma = noise.log2_sigma[taken]
        self.count = len(log2_sigma)
        unit, sizes = _envelope(np.maximum(hausdorff.log2_raw[taken], log2_sigma))
        self.frame = Frame(float(hausdorff.shift), first, step, unit)
        if self.exact:
            # Solving for an equation loses about three bits for each unknown, and squares that at worst.
            bits = 6.0 * min(self.count, self._most_unknowns) + 100
        else:
            clear = (sizes - log2_sigma)[np.isfinite(log2_sigma)]
            bits = min(clear.max(), np.median(clear) + _SPREAD_BITS, 2000) if len(clear) else _FLOAT_BITS
        log2_sigma = np.maximum(log2_sigma, sizes - bits) + hausdorff.exponent
        powers = np.floor(log2_sigma)
        ends = {end**step for end in (hausdorff.shift, hausdorff.shift + 1) if end and pin}
        self._core = _core.EquationSearch(
            hausdorff.raw,
            (first, step),
            (hausdorff.exponent, unit),
            (
                list(zip(np.exp2(log2_sigma - powers).tolist(), powers.astype(int).tolist(), strict=True)),
                _correlation(noise, taken),
            ),
            sorted(ends, key=abs, reverse=True),
            self.exact,
            53 if bits <= _FLOAT_BITS else 104 if bits <= _DOUBLE_BITS else int(bits) + _GUARD_BITS,
        )
        self._known_alternatives: dict[Candidate, list[Candidate]] = {}
        self.components: float = self._core.components

    @cached_property
    def candidates(self) -> list[Candidate]:
        """The equations that fit, the best first: each unknown must earn its price in χ²."""
        most = min(self._most_unknowns, math.floor(self.components))
        beyond, longer = (0, 4) if self.exact else (_BEYOND, 1)
        found = [
            Candidate(*row) for row in self._core.run((_MOST_ORDER, most, _GATE, _PRICE, beyond, longer))
        ]
        scatter = min((self.scatter(candidate) for candidate in found), default=1.0)
        return sorted(
            found, key=lambda one: (one.chi_squared / scatter**2 + _PRICE * one.unknowns, one.order)
        )

    def scatter(self, candidate: Candidate) -> float:
        """How many times more the values scatter about this equation than their noise says, if they do."""
        return math.sqrt(max(1.0, candidate.chi_squared / max(1, self.count - candidate.unknowns)))

    def spare(self, candidate: Candidate) -> float:
        """How many of the numbers above the noise the equation gets right without an unknown for them."""
        return self.components - candidate.unknowns

    @cached_property
    def margin(self) -> float:
        """By how many digits the data, beyond those that chose the best equation, bear it out.

        It is the least misfit of any simpler equation, in units of the noise: so much more noise would have
        left the same equation as the best, and it would have predicted those digits. It is 0 without numbers
        to spare, and infinite for exact values with some.
        """
        if not self.candidates or self.spare(best := self.candidates[0]) < _LEAST_SPARE:
            return 0.0
        if self.exact:
            return math.inf
        simpler = self._core.least_misfit(best.unknowns - 1, _MOST_ORDER)
        digits = math.log10(max(1.0, simpler / max(best.chi_squared, self.count - best.unknowns))) / 2
        digits -= _LUCK * max(0, best.unknowns - _FEW_UNKNOWNS)
        # The very simplest equations have no alternative to beat.
        return min(digits, _DIGITS_EACH * (self.spare(best) - 1))

    @property
    def confirmed(self) -> Candidate | None:
        return self.candidates[0] if self.margin >= _LEAST_MARGIN else None

    @cached_property
    def distrust(self) -> float:
        """The fraction of the alternatives' distance that counts as error.

        It falls as the margin grows, unless a larger equation fits better than chance would have it.
        """
        best = self.candidates[0]
        gains = [
            (best.chi_squared - alternative.chi_squared) / self.scatter(best) ** 2
            - (alternative.unknowns - best.unknowns)
            for alternative in self._alternatives(best)
        ]
        doubt = 10 ** (-_TRUST * max(0.0, self.margin - _LEAST_MARGIN))
        return float(min(1.0, max([doubt, *(gain / _SUSPICIOUS - 1 for gain in gains)])))

    def _alternatives(self, best: Candidate) -> list[Candidate]:
        if self.exact or best in self._known_alternatives:
            return self._known_alternatives.get(best, [])
        order, degree = best.order, best.degree
        larger = [(order, degree, degree + 2), (order, degree + 1, degree + 1), (order + 1, degree, degree)]
        others = [other for other in self.candidates if other != best and other.unknowns <= best.unknowns + 1]
        alternatives = [*filter(None, (self.fit(*shape) for shape in larger)), *others]
        return self._known_alternatives.setdefault(best, alternatives[:_MOST_ALTERNATIVES])

    def alternatives(self, best: Candidate) -> tuple[Equation, ...]:
        """The next larger equations, and any other of about its size that fits. Exact values have none."""
        return tuple(filter(None, map(self.equation, self._alternatives(best))))

    def fit(self, order: int, degree: int, start: int) -> Candidate | None:
        """The best equation of this shape, however poor, if there are values enough."""
        row = self._core.fit(order, degree, start)
        return None if row is None else Candidate(*row)

    def equation(self, candidate: Candidate, offsets: Floats | None = None) -> Equation | None:
        """With `offsets`, refitted to its own values with so many standard deviations of noise on them."""
        parts = self._core.equation(candidate.number, None if offsets is None else offsets.tolist())
        if parts is None:
            return None
        high, low, source, series, radius = parts
        return Equation(np.array(high), np.array(low), np.array(source), np.array(series), radius)

    def draws(self, candidate: Candidate, count: int) -> tuple[Equation, ...]:
        """Equations that other noise would have given. There are none for exact values."""
        if self.exact:
            return ()
        offsets = self.scatter(candidate) * np.random.default_rng(0).standard_normal((count, self.count))
        return tuple(filter(None, (self.equation(candidate, row) for row in offsets)))


def search_with(hausdorff: Hausdorff, noise: Noise, pin: bool = True) -> Search:
    """As `Search`. Noise that was only estimated gives way to an equation that holds to the last digit."""
    rounding = Noise(hausdorff.log2_rounding, hausdorff.shift)
    estimated = hausdorff.stated is None and (noise.log2_sigma > rounding.log2_sigma).any()
    doubtful = len(hausdorff) <= _SHORT or not np.isfinite(rounding.log2_sigma).any()
    if estimated and doubtful and (clean := Search(hausdorff, rounding, pin)).confirmed:
        return clean
    return Search(hausdorff, noise, pin)


def _parity(hausdorff: Hausdorff, noise: Noise) -> tuple[int, int]:
    """The first index and the step of the moments that do not vanish by symmetry."""
    if -1 < hausdorff.shift < 0 and len(hausdorff) > 3:
        quiet = hausdorff.log2_raw[: len(noise.log2_sigma)] <= noise.log2_sigma + 2
        for first in (0, 1):
            if quiet[1 - first :: 2].all():
                return first, 2
    return 0, 1


def _envelope(log2_sizes: Floats) -> tuple[int, Floats]:
    """The power of two by which the values grow at most, and their sizes with any zeros filled in."""
    known = np.flatnonzero(np.isfinite(log2_sizes))
    if not len(known):
        return 0, np.zeros(len(log2_sizes))
    sizes = np.interp(np.arange(len(log2_sizes)), known, log2_sizes[known])
    third = max(1, len(sizes) // 3)
    rate = (sizes[-third:].max() - sizes[:third].max()) / max(1, len(sizes) - third)
    # Powers of n make the values fall faster than their singularity says.
    return math.ceil(rate - 0.1), sizes


def _correlation(noise: Noise, taken: slice) -> list[list[float]] | None:
    if noise.factor is None:
        return None
    rows = noise.factor[taken]
    factor: list[list[float]] = np.linalg.qr(rows.T).R.T.tolist()
    return factor
