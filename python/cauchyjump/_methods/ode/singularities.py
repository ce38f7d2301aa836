"""An equation's singular points and poles, in the user's variable."""

import math
from typing import Any

import numpy as np

from ..._base.types import Floats
from ..._data.conventions import Convention
from ..._data.equations import SingularPoint, holds_weight
from ..._data.singularity import Singularity
from .curve import Continued
from .solution import Solution, places
from .windows import weight_near

# Exponents this close are equal.
_SAME_POWER = 0.02
_NEAR_ORIGIN = np.array([0.01, 0.02, 0.04])
# The least relative errors: of a root in float64, and of an exponent, which a few operations derive from it.
_POSITION_FLOOR, _EXPONENT_FLOOR = 4e-16, 1e-13
# The least relative error of a pole's weight, from the rounding of its contour integral.
_WEIGHT_FLOOR = 1e-13


def singularities(solution: Solution, convention: Convention) -> tuple[Singularity, ...]:
    curve, (low, high) = solution.curve, convention.support
    poles = {window.point.position for window in solution.windows if window.power == 0}
    found = []
    for point in curve.equation.singular_points:
        exponent = _exponent(point, curve, convention)
        if point.position in poles:
            exponent = exponent if abs(exponent + 1) < 0.5 else -1.0
        elif not _matters(point, curve, math.isinf(high)):
            continue
        others = [other.nearest(point) for other in (*curve.draws, *curve.alternatives)]
        unsure = _error(curve, [_exponent(other, curve, convention) - exponent for other in others])
        for s in curve.frame.images(point.position):
            place, rounding, moves = _moves(curve, convention, point, s)
            position = place if abs(place.imag) > _POSITION_FLOOR * abs(place) else place.real
            error = math.hypot(_error(curve, list(moves)), rounding)
            found.append(
                Singularity(position, exponent, error, math.hypot(unsure, _EXPONENT_FLOOR) + 0 * exponent)
            )

    def order(one: Singularity) -> tuple[bool, float, float]:
        x, slack = one.position, 3 * one.position_error
        return bool(x.imag) or not low - slack <= x.real <= high + slack, x.real, x.imag

    return tuple(sorted((one for one in found if np.isfinite(one.position)), key=order))


def poles(solution: Solution, convention: Convention) -> Floats:
    """Columns for position₀, weight₀, position₁, …: the values, and then a row for each of the curve's
    deviations.

    Below those, each column has one for its rounding.
    """
    curve, found = solution.curve, []
    for window in (window for window in solution.windows if window.power == 0):
        others = (*curve.draws, *curve.alternatives)
        near = [other.nearest(window.point).position.real for other in others]
        weights = np.array([window.weight, *map(weight_near, others, near, [window.radius] * len(near))])
        for t, fraction in places(curve.frame, window):
            position, rounding, moves = _moves(curve, convention, window.point, t + curve.frame.shift)
            x = position.real + np.append(0, np.nan_to_num(moves.real))
            with np.errstate(all="ignore"):
                own = np.nan_to_num(
                    fraction
                    * weights
                    * convention.measure(np.append(t, convention.to_unit(x[1:]).clip(1e-300, 1)))
                )
            floor = math.hypot(_WEIGHT_FLOOR, window.weight_error / window.weight) * own[0]
            found.append([(x, rounding), (own, floor)])
    columns = [column for pair in sorted(found, key=lambda pair: pair[0][0][0]) for column in pair]
    if not columns:
        return np.zeros((1, 0))
    table = np.transpose([column for column, _ in columns])
    padding = np.zeros((4, len(columns)))
    return np.vstack(
        [table[0], curve.scaled(table[1:] - table[0]), padding, np.diag([size for _, size in columns])]
    )


def _error(curve: Continued, changes: list[Any]) -> float:
    return float(np.hypot(*curve.errors_from(np.abs(np.array(changes, dtype=complex)))))


def _moves(
    curve: Continued, convention: Convention, point: SingularPoint, s: complex
) -> tuple[complex, float, Any]:
    """The position of a point's image `s`, its rounding, and how it moves in the other members."""
    frame = curve.frame
    others = [other.nearest(point).position for other in (*curve.draws, *curve.alternatives)]
    images = [min(frame.images(y), key=lambda image: abs(image - s)) for y in others]
    t: Any = np.array([s, s * (1 + _POSITION_FLOOR) + point.spread, *images], dtype=complex) - frame.shift
    with np.errstate(all="ignore"):
        x = convention.from_unit(t)
    # The origin is exactly zero, unless the moments are taken about the middle of the support.
    position = complex(x[0]) if s or abs(x[0]) > _POSITION_FLOOR * np.ptp(convention.support) else complex(0)
    return position, math.hypot(abs(x[1] - x[0]), _POSITION_FLOOR * abs(position)), x[2:] - x[0]


def _unusual_powers(point: SingularPoint, curve: Continued) -> tuple[list[float], list[float]]:
    """The powers of the distance in s with which g may go, and those of them that no smooth g has."""
    frame, powers = curve.frame, np.sort(point.exponents.real)
    folded = not point.position and frame.step == 2
    # g is then the density in y = s² times |s|, or times the sign of s, so smooth means half-integer in y.
    whole = powers + (0.5 - frame.first if folded else 0)
    unusual = (np.abs(whole - np.round(whole)) > _SAME_POWER) | (whole < -_SAME_POWER)
    unusual[:-1] |= np.diff(powers) < _SAME_POWER
    if folded:
        powers = 2 * powers + 1 - frame.first
    return powers.tolist(), powers[unusual].tolist()


def _matters(point: SingularPoint, curve: Continued, endless: bool) -> bool:
    """A real point does not if the solution has no weight there: only the equation's other solutions feel it.

    Nor does the origin, which is singular for every equation in θ, if g is smooth there.
    """
    frame, equation = curve.frame, curve.equation
    if point.position.imag:
        return True
    if (endless and not point.position) or not frame.spans(
        point.position.real, radius := equation.clearance(point)
    ):
        return False
    if not holds_weight(equation, curve.draws, point.position.real, radius):
        return False
    if point.position or frame.shift in (0, -1) or point.multiplicity:
        return True
    if frame.step == 2 and not frame.first:
        # A smooth even function has differences that grow as s².
        near, middle, far = curve.values(_NEAR_ORIGIN * abs(frame.images(radius)[0]) - frame.shift)
        return not 3.9 < (far - middle) / (middle - near or math.nan) < 4.1
    return bool(_unusual_powers(point, curve)[1])


def _exponent(point: SingularPoint, curve: Continued, convention: Convention) -> float:
    """The power that sets this point apart from an ordinary one."""
    powers, unusual = _unusual_powers(point, curve)
    if not powers:
        return math.nan
    if not point.position:
        return (unusual or powers)[0] - float(getattr(convention, "first", 0))
    return float(point.exponents[-1].real) if point.multiplicity == 1 else (unusual or powers[-1:])[0]
