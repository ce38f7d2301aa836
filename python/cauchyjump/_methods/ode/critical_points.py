"""The singular points of a series, from the differential equations that its coefficients fit.

A confirmed equation gives them outright. Otherwise each of the largest equations that the data can fix is one
of Guttmann's differential approximants. Each has stray roots, so a point counts only where most have one.
"""

import math
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..._base.errors import InputError
from ..._base.numbers import Column
from ..._base.types import Complexes, Floats, Integers
from ..._data.equations import Candidate, Equation, Search, SingularPoint, errors_from, holds_weight
from ..._data.extent import Ends, in_the_plane, scatter
from ..._data.reduced.choice import series_convention
from ..._data.reduced.divergence import side_of
from ..._data.reduced.growth import sizes_of
from ..._data.singularity import Singularity
from ..._data.stated_noise import Stated

_DRAWS = 16
_LEAST_APPROXIMANTS = 4
# A point counts if the approximants agree on it to this fraction of its distance from the origin, and from
# any surer point. Behind a branch point they string roots along its cut, on which they agree far less.
_AGREED, _APART = 0.03, 0.03
# A whole exponent within this of none is an ordinary point, at which only other solutions are singular.
_WHOLE = 1e-6
# The least relative error of a root in float64, and the least error of an exponent.
_POSITION_FLOOR, _EXPONENT_FLOOR = 1e-15, 1e-13
# Exponents that scatter by more than this describe no power law.
_NO_POWER = 1.0
# Poles alone are claimed if one fewer misses by this many times the noise. On a cut each gains about 30.
_MOST_POLES, _FAR_WORSE = 20, 1e7
# The drift is measured from this fraction of the values, of which approximants use so many at most. It counts
# up to this many times the scatter: a larger one is fast convergence.
_FEWER, _MOST_USED, _MOST_DRIFT = 0.75, 60, 2.0
# Complex numbers of modulus 1 that are no roots of unity.
_MIXTURE, _TURN = (Fraction(12, 13), Fraction(5, 13)), (Fraction(3, 5), Fraction(4, 5))

# The roots of an approximant in s, and their exponents.
Table = tuple[Complexes, Floats]


class Found(NamedTuple):
    """The points, nearest first, and what they were found from. `roots` are those of all the approximants."""

    points: tuple[Singularity, ...]
    source: str
    roots: Complexes


def _power(point: SingularPoint) -> float:
    """The exponent of a simple root, and else the lowest that no regular function has."""
    powers = point.exponents.real
    if point.multiplicity == 1 or len(powers) < 2:
        return float(powers[-1]) if len(powers) else math.nan
    powers = np.sort(powers)
    unusual = (
        (np.abs(powers - powers.round()) > 1e-3) | (powers < -0.5) | (np.diff(powers, append=np.inf) < 1e-3)
    )
    return float(powers[np.argmax(unusual)] if unusual.any() else powers[-1])


def _roots(search: Search, equation: Equation) -> list[tuple[complex, SingularPoint]]:
    """In s, which goes as 1/z."""
    points = equation.singular_points[1:]
    return [(complex(s), point) for point in points for s in search.frame.images(point.position)]


def _is_felt(equation: Equation, draws: tuple[Equation, ...], point: SingularPoint, unsure: float) -> bool:
    """Whether this solution is singular there, and not only the equation."""
    power, order = _power(point), len(equation.high) - 1
    if not point.position.imag and order:
        return holds_weight(equation, draws, point.position.real, equation.clearance(point))
    return not (power > order - 0.5 and abs(power - round(power)) < _WHOLE + 3 * unsure)


def _rational(search: Search) -> Candidate | None:
    """For noisy values the search leaves out order 0, since enough poles fit anything. Few enough do not."""
    missed = math.inf
    for degree in range(1, min(search.count // 2 - 1, _MOST_POLES)):
        if not (fit := search.fit(0, degree, degree + 1)):
            break
        if fit.chi_squared < 3 * search.count:
            return fit if missed > _FAR_WORSE**2 else None
        missed = fit.chi_squared
    return None


def _of_equation(search: Search, best: Candidate) -> list[Singularity]:
    if not (equation := search.equation(best)):
        return []
    draws, found = search.draws(best, _DRAWS), []
    alternatives, distrust = (search.alternatives(best), search.distrust) if best.order else ((), 0.0)
    for s, point in _roots(search, equation):
        others = [other.nearest(point) for other in (*draws, *alternatives)]
        shifts = [min(abs(image - s) for image in search.frame.images(one.position)) for one in others]
        powers = [_power(one) - _power(point) for one in others]
        error, unsure = (
            float(np.hypot(*errors_from(np.array(changes), len(draws), distrust)))
            for changes in (shifts, powers)
        )
        if _is_felt(equation, draws, point, unsure):
            spread = point.spread * abs(s / point.position)
            found.append(Singularity(s, _power(point), error + spread, unsure + spread / abs(s)))
    return found


def _agreed(tables: list[Table], centre: complex) -> Singularity:
    """From the root of each approximant that is nearest to `centre`."""
    for _ in range(2):
        nearest = [int(np.abs(places - centre).argmin()) for places, _ in tables]
        places, powers = (
            np.array([own[part][i] for own, i in zip(tables, nearest, strict=True)]) for part in (0, 1)
        )
        centre = complex(np.median(places.real), np.median(places.imag))
    known = powers[np.isfinite(powers)]
    power = float(np.median(known)) if len(known) else math.nan
    return Singularity(
        centre, power, scatter(places - centre), scatter(known - power) if len(known) else math.nan
    )


def _of_approximants(tables: list[Table]) -> list[Singularity]:
    centres = np.concatenate([places for places, _ in tables])
    distances = np.array([np.abs(centres[:, None] - places).min(axis=1) for places, _ in tables])
    spreads, found = np.quantile(distances, 0.6, axis=0) / np.abs(centres), list[Singularity]()
    for index in np.argsort(spreads):
        if spreads[index] > _AGREED or centres[index].imag < 0:
            continue
        point = _agreed(tables, centres[index])
        error, s = point.position_error, complex(point.position)
        if error < _AGREED * abs(s) and all(error < _APART * abs(s - one.position) for one in found):
            found += [point._replace(position=s.real)] if abs(s.imag) <= error else [point, _conjugate(point)]
    return found


def _conjugate(point: Singularity) -> Singularity:
    return point._replace(position=point.position.conjugate())


def _with_drift(point: Singularity, fewer: list[Table]) -> Singularity:
    """Approximants share a bias where a point has weaker powers too. It shows as a drift with size."""
    if len(fewer) < _LEAST_APPROXIMANTS:
        return point
    other = _agreed(fewer, point.position)

    def error(own: float, drift: float) -> float:
        return math.hypot(own, min(_MOST_DRIFT * own, abs(drift)))

    return point._replace(
        position_error=error(point.position_error, abs(other.position - point.position)),
        exponent_error=error(point.exponent_error, other.exponent - point.exponent),
    )


def _in_z(s: Any, unit: float, step: int) -> Complexes:
    """Every z with z^step = 1/(s · unit), along a new last axis."""
    roots = (unit * np.asarray(s, dtype=complex)[..., None]) ** (-1 / step)
    return np.asarray(roots * np.exp(2j * np.pi * np.arange(step) / step))


def _images(point: Singularity, unit: float, step: int) -> list[Singularity]:
    fraction = math.hypot(point.position_error / abs(point.position) / step, _POSITION_FLOOR)
    power = math.nan if point.exponent_error > _NO_POWER else point.exponent
    unsure = math.hypot(point.exponent_error, _EXPONENT_FLOOR) + 0 * power
    found = []
    for z in _in_z(point.position, unit, step).tolist():
        real, imag = (part if abs(part) > _POSITION_FLOOR * abs(z) else 0.0 for part in (z.real, z.imag))
        found.append(Singularity(complex(real, imag) if imag else real, power, fraction * abs(z), unsure))
    return found


def _taken(column: Column, stated: Stated | None, places: Integers) -> tuple[Column, Stated | None]:
    return Column(*(tuple(part[n] for n in places) for part in column)), stated and stated.taken(places)


def _pattern(column: Column, stated: Stated | None) -> tuple[Integers, int]:
    """The places of the values that count, and their step. Zeros by symmetry would confirm any equation."""
    clear = sizes_of(column, stated, 0).orders
    if len(clear) < 3:
        raise InputError("too few values stand clear of zero and of their noise to find a singular point")
    later = clear[len(clear) // 3 :]
    step = int(np.gcd.reduce(np.diff(later))) if len(later) > 2 else 1
    # A few first values may break the pattern. They are a polynomial, which is singular nowhere.
    start = max(clear[0], *(n + 1 for n in [-1, *clear[(clear - clear[-1]) % step > 0]]))
    return np.arange(start + (clear[-1] - start) % step, len(column.values), step), step


def _tables(ends: Ends) -> list[Table]:
    roots = [own for equation in ends.approximants if (own := _roots(ends.search, equation))]
    return [(np.array([s for s, _ in own]), np.array([_power(point) for _, point in own])) for own in roots]


def _nearest_first(one: Singularity) -> tuple[float, float, float]:
    """Of points that are equally far within their errors, the one on the positive axis comes first."""
    z = complex(one.position)
    return abs(z) + 3 * one.position_error * (z.real < 0 or bool(z.imag)), -z.real, -z.imag


def _from_the_end(column: Column, stated: Stated | None, places: Integers, step: int) -> Found:
    """Where no power describes the nearest point, it is still the end that threshold="auto" finds."""
    terms = _taken(column, stated, places)
    side = side_of(*terms, 0)
    cut = series_convention(*terms, "auto" if side >= 0 else None, "auto" if side <= 0 else None, 0).found
    assert cut
    inverted = [
        one._replace(position=1 / one.position, position_error=one.position_error / one.position.real**2)
        for one in cut.ends
    ]
    images = [image for point in inverted for image in _images(point, 1.0, step)]
    return Found(tuple(sorted(images, key=_nearest_first)), cut.source, np.zeros(0, dtype=complex))


def find_complex(real: Column, imaginary: Column) -> Found:
    """A real mixture of both parts has each point and its mirror image. Turning z tells the two apart."""

    def turned(cosine: Fraction, sine: Fraction) -> Found:
        values, rounding, factor = [], [], _MIXTURE
        for a, b, *sizes in zip(
            real.values, imaginary.values, real.rounding, imaginary.rounding, strict=True
        ):
            values.append(a * factor[0] - b * factor[1])
            rounding.append(sum(sizes, Fraction(0)))
            factor = factor[0] * cosine - factor[1] * sine, factor[0] * sine + factor[1] * cosine
        return find(Column(tuple(values), tuple(rounding)), None)

    found, others, turn = turned(Fraction(1), Fraction(0)), turned(*_TURN).points, complex(*_TURN)

    def distance(z: complex) -> float:
        return min(
            (abs(one.position * turn - z) - 3 * one.position_error for one in others), default=math.inf
        )

    points = (
        one
        for one in found.points
        if distance(one.position) <= max(distance(one.position.conjugate()), 3 * one.position_error)
    )
    return found._replace(points=tuple(points))


def find(column: Column, stated: Stated | None) -> Found:
    places, step = _pattern(column, stated)
    ends, unit = in_the_plane(*_taken(column, stated, places))
    search, roots = ends.search, np.zeros(0, dtype=complex)
    if best := (not search.exact and _rational(search)) or search.confirmed:
        points, source = _of_equation(search, best), "a differential equation that the values confirm"
    else:
        if len(tables := _tables(ends)) < _LEAST_APPROXIMANTS or not (points := _of_approximants(tables)):
            with suppress(InputError):
                return _from_the_end(column, stated, places, step)
            raise InputError(
                "the differential approximants agree on no singular point: the values hold about "
                f"{search.components:.0f} independent numbers above their noise. Give more of them or more "
                "digits, unless the function has no such point"
            )
        count = round(_FEWER * min(len(places), search.components, _MOST_USED))
        shorter, own = in_the_plane(*_taken(column, stated, places[: max(count, 4)]))
        fewer = [(s * own / unit, powers) for s, powers in _tables(shorter)]
        points, source = (
            [_with_drift(one, fewer) for one in points],
            f"{len(tables)} differential approximants",
        )
        roots = _in_z(np.concatenate([s for s, _ in tables]), unit, step).ravel()
    images = [image for point in points for image in _images(point, unit, step)]
    return Found(tuple(sorted(images, key=_nearest_first)), source, roots)
