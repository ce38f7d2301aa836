"""Where the support ends, found from the data: `threshold="auto"` and `support="auto"`.

An end is the outermost singular point at which the data's differential equation has weight. If they confirm
none, the largest equations that they can fit are Guttmann's differential approximants, and their scatter is
the error. The Gauss nodes tell those where to look, and are extrapolated if they fail.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.errors import InputError
from .._base.numbers import Column, log2_size
from .conventions import Moments, PowerConvention, Taylor
from .equations import Equation, Search, SingularPoint, errors_from, holds_weight
from .gauss_nodes import OuterNodes, outer_nodes, surest_noise
from .hausdorff import Hausdorff, Noise
from .noise import choose_noise, stated_noise
from .singularity import FoundEnds, Singularity
from .stated_noise import Stated

EQUATION = "the data's differential equation"
_DRAWS = 16
# The noise is estimated on a support this many times wider than the values' growth suggests.
_GENEROUS = 1.3
_LEAST_COMPONENTS = 4
_ORDERS = (1, 2, 3)
# Approximants have at most this many unknowns, and at least this fraction of the most that the data allow.
_MOST_UNKNOWNS, _LEAST_FRACTION = 60, 0.8
_LEAST_APPROXIMANTS = 4
# A root this near the real axis, for its size, may stand for a real singular point.
_NEARLY_REAL = 0.03
# An end lies beyond the outermost node by at most this many times what the nodes gained in their second half.
_REACH = 3.0
# Approximants share their data, so their scatter understates their error by about this much.
_SHARED = 2.0
# If their exponents scatter by more than this, or are this steep, the point may be no power law, and they
# converge slowly. Up to this fraction of their distance from the outermost node then counts as error.
_SAME_EXPONENT, _STEEP, _SLOW = 0.5, 5.0, 0.3
# From few numbers they agree too easily. That distance counts, less by this factor for each further one.
_EACH_COMPONENT = 0.4
# The relative error of a root in float64. Within it, a fraction this simple is taken for the end.
_ROUNDING, _SIMPLE = 1e-15, 10_000
# An end with a larger relative error has not been found.
_MOST_ERROR = 0.5


class End(NamedTuple):
    """In s, the variable of the raw moments."""

    place: float
    error: float
    exponent: float
    exponent_error: float
    source: str


def find_threshold(column: Column, stated: Stated | None, first: int, needs_equation: bool = False) -> Taylor:
    """With `needs_equation` it gives up where none is confirmed, which spares the slow approximants."""
    trial = Taylor(1 / rate_bound(column, "threshold"), first)
    finder = _on_trial(column, stated, trial)
    if needs_equation and not finder.search.confirmed:
        raise _not_found("threshold")
    end = finder.find(1, "threshold")
    if end.place <= 0:
        raise InputError(f"threshold='auto' finds no cut at positive x: perhaps {trial.alternation_advice()}")
    x = float(trial.threshold) / end.place
    threshold, found = _settled(x, x * end.error / end.place, end)
    return Taylor(threshold, first, found=FoundEnds((found,), end.source))


def find_support(
    column: Column, stated: Stated | None, low: Fraction | None, high: Fraction | None, first: int
) -> Moments:
    """An end that is None is found."""
    reach = max(rate_bound(column, "support"), *(2 * abs(end or Fraction(0)) for end in (low, high)))
    trial = Moments(-reach if low is None else low, reach if high is None else high, 0)
    finder, width = _on_trial(column, stated, trial), float(trial.high - trial.low)
    limits, found, sources = [low, high], [], []
    for index, side in enumerate((-1, 1)):
        if limits[index] is None:
            end = finder.find(side, "support")
            limits[index], singularity = _settled(width * end.place, width * end.error, end)
            found.append(singularity)
            sources.append(end.source)
    low, high = limits
    assert low is not None
    assert high is not None
    if not low < high:
        raise InputError(
            f"support='auto' finds no interval: its ends would be {float(low):g} and {float(high):g}"
        )
    return Moments(low, high, first, found=FoundEnds(tuple(found), " and ".join(dict.fromkeys(sources))))


def in_the_plane(column: Column, stated: Stated | None) -> tuple["Ends", float]:
    """For singular points anywhere. One at s is at z = 1/(s times the number).

    No noise is estimated, since points off the real axis would pass for it. The approximants scatter with it.
    """
    reach = rate_bound(column, "threshold")
    hausdorff = Hausdorff(column, stated, Taylor(1 / reach, 0).factors(len(column.values)), Fraction(0))
    noise = stated_noise(hausdorff) if stated else Noise(hausdorff.log2_rounding, hausdorff.shift)
    return Ends(hausdorff, noise, Search(hausdorff, noise, pin=False)), float(reach)


def rate_bound(column: Column, name: str) -> Fraction:
    """A short fraction that is somewhat above the rate at which the values grow."""
    sizes = np.array([log2_size(value) for value in column.values])
    known = np.flatnonzero(np.isfinite(sizes))
    if len(known) < 3:
        raise _not_found(name)
    start = known[np.argmax(sizes[known[:2]])]
    later = known[known > start]
    early = later[:10][-3:]
    rate = ((sizes[later] - sizes[start]) / (later - start)).max()
    if len(early) > 2:
        rate = max(rate, (sizes[early[2]] - sizes[early[0]]) / (early[2] - early[0]))
    whole, part = divmod(rate + math.log2(_GENEROUS), 1)
    return Fraction(math.ceil(8 * 2**part), 8) * Fraction(2) ** int(whole)


def _not_found(name: str) -> InputError:
    return InputError(
        f"{name}='auto' finds no end that the data agree on: they are too few or too noisy, or have no "
        f"singularity on the real axis. State the {name}; one that is somewhat too wide does little harm"
    )


def _settled(x: float, error: float, end: End) -> tuple[Fraction, Singularity]:
    """The end as a fraction no longer than its error needs, and as the user sees it."""
    simple = Fraction(x).limit_denominator(_SIMPLE)
    found = Singularity(x, end.exponent, math.hypot(error, _ROUNDING * x), end.exponent_error)
    is_simple = abs(x - simple) <= min(4 * found.position_error, 1e3 * _ROUNDING * abs(x))
    value = simple if is_simple else Fraction(f"{x:.{found.digits() + 2}e}")
    return value, found._replace(position=float(value))


def _on_trial(column: Column, stated: Stated | None, trial: PowerConvention) -> "Ends":
    hausdorff = Hausdorff(column, stated, trial.factors(len(column.values)), trial.shift)
    rounding = Noise(hausdorff.log2_rounding, hausdorff.shift)
    search = None if stated else Search(hausdorff, rounding, pin=False)
    if search and search.confirmed:
        return Ends(hausdorff, rounding, search)
    noise = surest_noise(hausdorff, choose_noise(hausdorff).noise)
    if not (search and np.array_equal(noise.log2_sigma, rounding.log2_sigma)):
        search = Search(hausdorff, noise, pin=False)
    return Ends(hausdorff, noise, search)


class Ends:
    """Where a problem's weight stops. A `side` is −1 for the lower end and 1 for the upper."""

    def __init__(self, hausdorff: Hausdorff, noise: Noise, search: Search) -> None:
        self._problem, self._noise, self.search = hausdorff, noise, search

    def find(self, side: int, name: str) -> End:
        """`name` is the option that asked for it."""
        if self.search.components < _LEAST_COMPONENTS and len(self._nodes.ends) < 3:
            raise _not_found(name)
        end = self._from_equation(side) or self.from_approximants(side) or self._from_nodes(side)
        if end is None:
            raise _not_found(name)
        inner = self._nodes.ends[-1:, 0] + float(self._problem.shift)
        # Weight that stays on one side of zero, and may reach it, is taken to.
        is_past = self._nodes.signed and end.place < -2 * end.error
        if side < 0 and len(inner) and inner[0] > 0 and end.place < 2 * end.error and not is_past:
            end = end._replace(place=0.0, error=math.hypot(end.place, end.error))
        if end.error > _MOST_ERROR * max(abs(end.place), np.ptp(self._nodes.ends[-1:]) if len(inner) else 0):
            raise _not_found(name)
        return end

    def _real_points(
        self, equation: Equation, nearly: float = 0.0
    ) -> Iterator[tuple[complex, SingularPoint]]:
        for point in equation.singular_points:
            for s in self.search.frame.images(point.position):
                if abs(s.imag) <= nearly * abs(s.real):
                    yield complex(s), point

    def _from_equation(self, side: int) -> End | None:
        search = self.search
        if not search.confirmed or not (equation := search.equation(search.confirmed)):
            return None
        draws = search.draws(search.confirmed, _DRAWS)
        for s, point in sorted(self._real_points(equation), key=lambda pair: -side * pair[0].real):
            if not holds_weight(equation, draws, point.position.real, equation.clearance(point)):
                continue
            changes = [other.nearest(point) for other in (*draws, *search.alternatives(search.confirmed))]
            shifts = np.array(
                [min(abs(image - s) for image in search.frame.images(one.position)) for one in changes]
            )
            powers = np.array([_power(one) - _power(point) for one in changes])
            error, unsure = (
                float(np.hypot(*errors_from(one, len(draws), search.distrust))) for one in (shifts, powers)
            )
            return End(s.real, error + point.spread, _power(point), unsure, EQUATION)
        return None

    @cached_property
    def _nodes(self) -> OuterNodes:
        return outer_nodes(self._problem, self._noise)

    def _outward(self, side: int) -> list[float]:
        """The outermost node of each Gauss rule, in s times `side`."""
        nodes: list[float] = (
            side * (self._nodes.ends[:, int(side > 0)] + float(self._problem.shift))
        ).tolist()
        return nodes

    @cached_property
    def approximants(self) -> list[Equation]:
        search = self.search
        fitting = (
            search.candidates[0].unknowns + 2 if search.candidates and not search.exact else search.components
        )
        most = min(fitting, search.count, _MOST_UNKNOWNS)
        shapes = [
            (order, degree, start)
            for order in _ORDERS
            for degree in range(1, _MOST_UNKNOWNS)
            for start in (degree - 1, degree, degree + 1)
            if min(most - 4, _LEAST_FRACTION * most) <= (order + 1) * (degree + 1) - 1 + start <= most
        ]
        fits = filter(None, (search.fit(*shape) for shape in shapes))
        return list(filter(None, map(search.equation, fits)))

    def _where_to_look(self, side: int) -> tuple[float, float] | None:
        """In s times `side`."""
        nodes = self._outward(side)
        if not self._nodes.signed and len(nodes) > 1:
            blur = 3 * self._nodes.errors[-1, int(side > 0)] + 1e-9
            return nodes[-1] - blur, nodes[-1] + blur + _REACH * (nodes[-1] - nodes[len(nodes) // 2 - 1])
        # A density that changes sign has no nodes, but its farthest end still sets the growth of its moments.
        sizes, step = self._problem.log2_raw, self.search.frame.step
        clear = np.flatnonzero(sizes > self._noise.log2_sigma + 4)
        if len(clear) < _LEAST_COMPONENTS:
            return None
        early, late = clear[2 * len(clear) // 3 - 1], clear[-1]
        before, last = (self._problem.raw_values[n] for n in clear[-2:])
        rate = 2.0 ** ((sizes[late] - sizes[early]) / (late - early))
        return (0.8 * rate, 1.6 * rate) if step == 2 or side * before * last > 0 else None

    def from_approximants(self, side: int) -> End | None:
        if (stretch := self._where_to_look(side)) is None:
            return None
        roots = []
        for equation in self.approximants:
            points = self._real_points(equation, _NEARLY_REAL)
            roots.append(
                [pair for pair in points if pair[0] and stretch[0] < side * pair[0].real < stretch[1]]
            )
        if len(roots := list(filter(None, roots))) < max(_LEAST_APPROXIMANTS, len(self.approximants) / 2):
            return None

        def nearest(centre: float) -> list[tuple[complex, SingularPoint]]:
            return [min(own, key=lambda pair: abs(pair[0] - centre)) for own in roots]

        # Each approximant has stray roots too. The end is where they all have one.
        centres = (s.real for own in roots for s, _ in own)
        found = nearest(min(centres, key=lambda centre: scatter([s - centre for s, _ in nearest(centre)])))
        places, powers = np.array([s for s, _ in found]), np.array([_power(point) for _, point in found])
        place, power = float(np.median(places.real)), float(np.median(np.nan_to_num(powers)))
        error, unsure = scatter(places - place), scatter(np.nan_to_num(powers) - power)
        beyond = side * place - stretch[0]
        if unsure > _SAME_EXPONENT or power > _STEEP:
            power = math.nan
            error = math.hypot(error / _SHARED, min(_SLOW * beyond, _SHARED * error))
        error = math.hypot(error, beyond * _EACH_COMPONENT ** (self.search.components - _LEAST_COMPONENTS))
        return End(place, error, power, unsure + 0 * power, f"{len(found)} differential approximants")

    def _from_nodes(self, side: int) -> End | None:
        """The outermost of m nodes lies about c/m² from the end, and farther where the density is thin."""
        nodes = self._outward(side)
        if self._nodes.signed or len(nodes) < 2:
            return None
        many, few = len(nodes), min(len(nodes) - 1, round(0.6 * len(nodes)))
        gap = 2 * (nodes[-1] - nodes[few - 1]) * few**2 / (many**2 - few**2)
        error = math.hypot(gap / 2, self._nodes.errors[-1, int(side > 0)])
        return End(side * (nodes[-1] + gap), error, math.nan, math.nan, "the Gauss nodes of the moments")


def scatter(changes: ArrayLike) -> float:
    """A standard error that a few wild approximants do not sway."""
    return _SHARED * float(np.quantile(np.abs(changes), 0.6))


def _power(point: SingularPoint) -> float:
    """The exponent of a simple root. Others leave more than one choice."""
    return float(point.exponents[-1].real) if point.multiplicity == 1 and point.position else math.nan
