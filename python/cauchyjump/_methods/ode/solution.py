"""From an equation that fits to its curve, and the test that this curve gives back the data."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._base.quadrature import first_edges, panel_rule
from ..._base.types import Floats
from ..._data.equations import Candidate, Equation, Frame, Search, holds_weight, spread
from .curve import Continued, jostled
from .windows import RADIUS, Window, find_windows

_DRAWS = 16
# A zone's radius is at least this fraction of its distance from the origin, and so many of the draws' shifts.
_ZONE, _ZONE_SHIFTS = 2.0**-10, 30.0
# The t at which a tail is examined. One that is merely uncertain is cut only far beyond any plot.
_FAR = np.concatenate([2.0 ** -np.arange(4, 14, 0.5), 2.0 ** -np.arange(14, 100, 2.0)])
_UNSEEN = 1e-4
_TAIL_DRAWS = 3
# A singular point this far within the support may be where the function stops for good.
_INNER = 0.99
# A tail whose weight falls this low, and then rises this many times, has been overtaken by its errors.
_FALLEN, _FALLEN_EXACTLY, _RISEN = 0.1, 1e-9, 10.0
_CHECKED_MOMENTS = 12
# A curve that gives back its moments to this share passes. Up to the second, a finer rule is tried.
SMALL_DEFECT, _RULE_DEFECT = 1e-6, 1e-2
_PANELS, _FINE_PANELS = 16, 256


class Solution(NamedTuple):
    """`defect` is the largest share of the first moment by which the curve and its poles miss one.

    `at_infinity` is there if the data hold weight at infinity, or a tail that cannot be integrated.
    """

    curve: Continued
    windows: list[Window]
    defect: float
    at_infinity: Window | None


def solve(search: Search, candidate: Candidate, endless: bool) -> Solution | None:
    """`endless` says that t = 0 is infinity, where the function has a tail and not a window."""
    if (equation := search.equation(candidate)) is None:
        return None
    frame, draws = search.frame, search.draws(candidate, _DRAWS)
    windows = find_windows(equation, draws, frame)
    kept = [window for window in windows if window.point.position or not endless]
    poles = [
        (t, fraction * one.weight) for one in kept if one.power == 0 for t, fraction in places(frame, one)
    ]
    curve = Continued(
        frame=frame,
        equation=equation,
        draws=draws,
        alternatives=search.alternatives(candidate),
        distrust=search.distrust,
        windows=_rows(frame, kept),
        zones=np.reshape([_zone(equation, draws, window) for window in kept], (-1, 2)),
        divergent=np.array([t for window in kept if window.power < 0 for t, _ in places(frame, window)]),
        poles=np.reshape(sorted(poles), (-1, 2)),
        tail=_tail(frame, equation, draws) if endless else 0.0,
    )
    if not endless:
        return Solution(curve, windows, _defect(curve), None)
    # What lies beyond the origin's window is no pole, but it is part of the first moment.
    far = windows[0]._replace(power=windows[0].power or math.inf)
    counted = curve if curve.tail else replace(curve, windows=np.vstack([curve.windows, _rows(frame, [far])]))
    constant = windows[0].weight if curve.tail and windows[0].power == 0 else 0.0
    counted = replace(counted, poles=np.vstack([curve.poles, [0.0, constant]]))
    beyond = windows[0] if windows[0].power == 0 or (windows[0].power < 0 and not curve.tail) else None
    return Solution(curve, kept, _defect(counted), beyond)


def places(frame: Frame, window: Window) -> list[tuple[float, float]]:
    """Each t of a window, and the fraction of its weight that lies there."""
    images = [s.real for s in frame.images(window.point.position.real)]
    near = [s for s in images if -window.radius < s - frame.shift < 1 + window.radius]
    return [(min(max(s - frame.shift, 0.0), 1.0), frame.fraction(s)) for s in near]


def _rows(frame: Frame, windows: list[Window]) -> Floats:
    rows = []
    for window in windows:
        centre = window.point.position.real
        for low, high in frame.spans(centre, window.radius):
            fraction = frame.fraction((low + high) / 2 + frame.shift if centre else 0.0)
            rows.append((low, high, fraction * window.weight / (high - low) if window.power else 0.0))
    return np.reshape(rows, (-1, 3))


def _zone(equation: Equation, draws: tuple[Equation, ...], window: Window) -> tuple[float, float]:
    point, widest = window.point, equation.clearance(window.point)
    shift = max((abs(draw.nearest(point).position - point.position) for draw in draws), default=0.0)
    radius = max(_ZONE * (abs(point.position) or widest), _ZONE_SHIFTS * shift, window.radius)
    return point.position.real, min(radius, widest)


def _tail(frame: Frame, equation: Equation, draws: tuple[Equation, ...]) -> float:
    """The t below which the solution is lost in its errors, or 0.

    Far out, the equation's other solutions may fall more slowly than this one, or grow.
    """
    roots = (point.position for point in equation.singular_points)
    last = min((y.real for y in roots if y.real > 0 and not y.imag), default=math.inf)
    if last < _INNER * frame.support[1] and not holds_weight(equation, draws, last / 2, last / 4):
        return math.ldexp(last, frame.unit) * (1 - 2 * RADIUS)
    own = equation.solution.density(frame.from_unit(_FAR))
    # An equation of order 1 has no other solution, and a fall as fast as this one is beyond doubt.
    if len(equation.high) == 2 and own[-1] == 0:
        return 0.0
    others = draws[:_TAIL_DRAWS] or jostled(equation)
    rows = np.array([own, *(other.solution.density(frame.from_unit(_FAR)) for other in others)])
    with np.errstate(invalid="ignore"):
        sizes, errors = np.nan_to_num(np.abs(rows[0])), spread(rows[1:] - rows[0])
    # The weight for each e-fold of t, with the zeros of a wave filled in.
    weights = sliding_window_view((sizes + errors) * _FAR, 3).max(axis=1)
    lowest = int(np.argmin(weights))
    fallen = weights[lowest] < (_FALLEN if draws else _FALLEN_EXACTLY) * max(weights[0], 1.0)
    if fallen and weights[lowest:].max() > _RISEN * weights[lowest]:
        return float(_FAR[lowest + 1])
    sure = np.flatnonzero((sizes > 4 * errors) | (_FAR > _UNSEEN))
    return float(_FAR[sure[-1] + 1]) if sure[-1] + 1 < len(_FAR) else 0.0


def _defect(curve: Continued, panels: int = _PANELS) -> float:
    """An equation may put weight off the support or off the real axis, where the curve cannot show it."""
    if len(curve.divergent):
        # Finite parts are differences of huge numbers, which this rule cannot form.
        return 0.0
    frame, series = curve.frame, curve.equation.series[:_CHECKED_MOMENTS]
    edges = first_edges(panels, curve.features(), depth=10)
    t, weights = (part.ravel() for part in panel_rule(edges[:-1], edges[1:], 10))
    t, masses = np.hstack([[t, weights * curve.values(t)], curve.poles.T])
    with np.errstate(all="ignore"):
        # In units of the farthest end, so that no moment exceeds the weight.
        reach = max(map(abs, frame.support))
        powers = np.vander(frame.from_unit(t) / reach, len(series), increasing=True)
        moments = (masses * (t + frame.shift) ** frame.first) @ powers
        wanted = series / reach ** np.arange(len(series))
        defect = float(np.abs(moments - wanted).max() / np.abs(wanted).max())
    if panels == _PANELS and SMALL_DEFECT < defect < _RULE_DEFECT:
        return _defect(curve, _FINE_PANELS)
    return defect if math.isfinite(defect) else math.inf
