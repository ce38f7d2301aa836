"""What lies at the singular points of an equation, where no quadrature could find it.

Around each, the density is replaced by its mean over a tiny window. The window's weight is an integral of
the Cauchy transform around the point, so the curve's integrals are right however singular the point is.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._data.equations import NO_WEIGHT, Equation, Frame, SingularPoint, spread

# A window's radius, for its distance from the origin. In a narrower one, the rounding of t would show.
RADIUS = 2.0**-31
# A point is approached by this factor at a time.
_APPROACH = 8.0
# A point this far off the support, for its size, counts as on it: the ends may have been rounded.
_SLACK = 1e-6
# The weight within r of a point goes as r^power. It is a pole if the power is zero to within this.
_LEVEL = 2e-3
# A power this far from zero is no pole's, however uncertain it is.
_CLEAR_POWER = 0.25
# A weight or a power counts if it is this many standard errors from zero.
_SIGNIFICANT = 5.0


class Window(NamedTuple):
    """In y. `power` is 0 at a pole, and negative where the density cannot be integrated.

    `weight_error` is what the window itself adds to the error of a pole's weight.
    """

    point: SingularPoint
    radius: float
    weight: float
    weight_error: float
    power: float


def weight_near(equation: Equation, centre: float, radius: float) -> float:
    """0 if the point cannot be reached, which the check against the data will show if it matters."""
    moments = equation.solution.window_moments(centre, radius, 1)
    return 0.0 if moments is None else moments[0]


def find_windows(equation: Equation, draws: tuple[Equation, ...], frame: Frame) -> list[Window]:
    """One for each real singular point on the support."""
    low, high = frame.support
    windows = []
    for point in equation.singular_points:
        centre = point.position.real
        radius = (
            max(RADIUS * abs(centre), 8 * point.spread)
            if centre
            else math.ldexp(RADIUS**frame.step, -frame.unit)
        )
        outside = max(low - centre, centre - high, 0.0)
        if outside > radius and not point.position.imag:
            shifts = np.array([abs(draw.nearest(point).position - centre) for draw in draws])
            if outside < _SIGNIFICANT * spread(shifts) + _SLACK * abs(centre):
                radius += 2 * outside
        if outside < radius and not point.position.imag:
            windows.append(_examine(equation, draws, point, radius))
    return windows


def _examine(equation: Equation, draws: tuple[Equation, ...], point: SingularPoint, radius: float) -> Window:
    centre, widest = point.position.real, equation.clearance(point)
    radius = min(radius, widest / _APPROACH)
    # The exponents are of the solutions without P. It adds a pole at a root of higher multiplicity than the
    # order, and at the origin if it has terms beyond the Qₖ.
    orders, degrees = equation.high.shape
    if point.multiplicity < orders if centre else len(equation.source) < degrees:
        if not centre and not len(point.exponents):
            return Window(point, radius, 0.0, 0.0, math.inf)
        if min(point.exponents.real, default=-1) + 1 > _CLEAR_POWER:
            return Window(point, radius, weight_near(equation, centre, radius), 0.0, math.inf)
    heights = radius * _APPROACH ** np.arange(math.floor(math.log(widest / radius, _APPROACH) + 1e-9), -1, -1)
    sizes = np.array(equation.solution.approach(centre, heights.tolist()))
    if len(sizes) < max(2, len(heights)) or not sizes.all():
        return Window(point, radius, 0.0, 0.0, math.inf)
    sizes *= heights
    power = math.log(sizes[-2] / sizes[-1], _APPROACH)
    if power > _CLEAR_POWER:
        return Window(point, radius, weight_near(equation, centre, radius), 0.0, power)
    # Noise wakes the equation's other solutions, which may be more singular. They show as a rise at the end.
    quietest = float(heights[np.argmin(sizes)])
    others = [(draw, draw.nearest(point)) for draw in draws]
    redrawn = [
        draw.solution.approach(near.position.real, [2 * quietest, quietest])[1:] or [0.0]
        for draw, near in others
    ]
    unsure = float(spread(quietest * np.ravel(redrawn) - sizes.min()))
    if not sizes.min() > _SIGNIFICANT * unsure + NO_WEIGHT:
        radius = quietest if power < -_LEVEL else radius
        return Window(point, radius, weight_near(equation, centre, radius), 0.0, math.inf)
    weight = weight_near(equation, centre, radius)
    lowest = np.array(
        [min(one.exponents.real, default=math.nan) for one in (point, *(near for _, near in others))]
    )
    if abs(power) > _LEVEL + min(_SIGNIFICANT * float(spread(lowest[1:] - lowest[0])), _CLEAR_POWER):
        return Window(point, radius, weight, 0.0, power)
    # A density that is singular at the pole's own place leaves a little of its weight in the window.
    return Window(point, radius, weight, abs(power * weight), 0.0)
