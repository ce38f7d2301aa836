"""`method="ode"`: the jump across the cut of the solution of the simplest equation that fits."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._base.errors import Caveat, InputError
from ..._base.types import Floats
from ..._data import equations
from ..._data.equations import Search, search_with
from ..._data.singularity import Singularity
from ..gaussian import Deviations, Estimate, Gaussian, typical_error
from ..linear import engine as linear
from ..notes import Notes
from ..problem import Problem
from .singularities import poles, singularities
from .solution import SMALL_DEFECT, Solution, solve
from .text import as_text

_LISTED = 8
_INSTEAD = "use method='auto'"
# Functions that satisfy no equation have not been seen to reach a margin of this many digits.
BEYOND_DOUBT = 4.0


def search(problem: Problem) -> Search:
    # An end that was found from the data cannot also test them.
    return search_with(problem.data.hausdorff, problem.choice.noise, pin=not problem.data.convention.found)


def confirmed_estimate(problem: Problem) -> Estimate | None:
    """The equation, if it predicts so many digits that no other engine could matter, and has any poles asked
    for.
    """
    if not (solution := problem.once(_usable)) or problem.once(search).margin < BEYOND_DOUBT:
        return None
    count = poles(solution, problem.data.convention).shape[1] // 2
    return _estimate(problem, solution) if problem.settings.poles in (None, count) else None


def _usable(problem: Problem) -> Solution | None:
    """An equation of order 0 is a sum of poles, which the level fit gives."""
    best = problem.once(search).confirmed
    solution = problem.once(confirmed_solution) if best and best.order else None
    return solution if solution and holds_the_weight(solution) else None


def _estimate(problem: Problem, solution: Solution) -> Estimate:
    found = problem.once(search)
    unknowns, table = (
        found.candidates[0].unknowns * found.frame.step,
        poles(solution, problem.data.convention),
    )
    return Estimate(
        replace(solution.curve, pole_table=table), 0.0, unknowns, partial(_described, problem, solution)
    )


def insist(problem: Problem) -> Estimate:
    """For `method="ode"`."""
    found = problem.once(search)
    if found.confirmed:
        solution = problem.once(confirmed_solution)
        if solution is None or not holds_the_weight(solution):
            raise InputError(
                f"{_misplaced(problem, solution)}: check the threshold or the support, or {_INSTEAD}"
            )
        return _estimate(problem, solution)
    for candidate in found.candidates:
        solution = _solved(problem, candidate)
        if solution and holds_the_weight(solution) and is_plain(solution) and not len(solution.curve.poles):
            return _unconfirmed(problem, solution, candidate)
    raise InputError(
        "method='ode' finds no differential equation that these data confirm: they hold about "
        f"{found.components:.0f} independent numbers above their noise, and an equation needs at least three "
        f"more than it has unknowns. Give more values or more digits, or {_INSTEAD}"
    )


def confirmed_solution(problem: Problem) -> Solution | None:
    best = problem.once(search).confirmed
    return _solved(problem, best) if best else None


def _solved(problem: Problem, candidate: equations.Candidate) -> Solution | None:
    convention = problem.data.convention
    # Moments that start late weigh W by a power of t, which would blow up a window at t = 0.
    late = getattr(convention, "first", 0) > 0 and not convention.shift
    return solve(problem.once(search), candidate, endless=late or math.isinf(convention.support[1]))


def _band(solution: Solution) -> float:
    return typical_error(solution.curve)


def holds_the_weight(solution: Solution) -> bool:
    """Whether the curve and its poles give back the data, to within its band at least."""
    return solution.defect <= SMALL_DEFECT or solution.defect <= min(0.1, _band(solution))


def is_plain(solution: Solution) -> bool:
    """Whether the solution is a measure on the support, with finite weight and none at infinity."""
    return solution.at_infinity is None and not len(solution.curve.divergent)


def _described(problem: Problem, solution: Solution) -> Notes:
    found, convention = problem.once(search), problem.data.convention
    best, text = found.candidates[0], as_text(solution.curve, convention, problem.data.exponent)
    points = singularities(solution, convention)
    if found.exact:
        evidence = f"it gives the other {found.count - best.unknowns} exactly"
    else:
        evidence = (
            f"it fits all {found.count} within their noise, and every simpler equation misses by at least "
            f"10^{found.margin:.1f} times that noise"
        )
    values = "values that do not vanish by symmetry" if found.frame.step > 1 else "values"
    details = {
        "ode": f"a differential equation of order {best.order}, which {best.unknowns} of the {values} "
        f"would fix: {evidence}",
        "equation": text,
        "singular": listed(points, convention.variable),
    }
    return Notes(details, _warnings(problem, solution), None, text, points)


@dataclass(frozen=True, eq=False)
class _Halfway(Gaussian):
    """It has the mean and the covariance of an even mixture of the two."""

    both: tuple[Gaussian, Gaussian]

    def values(self, t: Floats) -> Floats:
        return (self.both[0].values(t) + self.both[1].values(t)) / 2

    def deviations(self, t: Floats) -> Deviations:
        rows, fractions = zip(*(one.deviations(t) for one in self.both), strict=True)
        distance = self.both[0].values(t) - self.values(t)
        return Deviations(
            np.vstack([np.vstack(rows) / math.sqrt(2), distance]), np.concatenate([*fractions, [0]])
        )

    def features(self) -> Floats:
        return self.both[0].features()


def _unconfirmed(problem: Problem, solution: Solution, equation: equations.Candidate) -> Estimate:
    """Such an equation may be far off and not show it. It predicts nothing, so it counts as the priors do."""
    other = linear.estimate(problem)
    warning = (
        "no differential equation is confirmed: this curve rests on one that merely fits, with too few "
        f"values or digits to test it, and on the linear priors. Give more of either, or {_INSTEAD}"
    )
    notes = Notes(
        {"ode": f"an unconfirmed differential equation of order {equation.order}"},
        (Caveat("equation", warning),),
    )
    return other._replace(
        gaussian=_Halfway((replace(solution.curve, distrust=1.0), other.gaussian)), notes=lambda: notes
    )


def listed(points: tuple[Singularity, ...], variable: str) -> str:
    def entry(point: Singularity) -> str:
        error = (
            f" ± {point.position_error:.1g}" if point.position_error > 1e-10 * abs(point.position) > 0 else ""
        )
        power = "irregular" if math.isnan(point.exponent) else f"exponent {round(point.exponent, 3) + 0:g}"
        return f"{point.position:.{min(10, point.digits())}g}{error} ({power})"

    more = f", and {len(points) - _LISTED} more" if len(points) > _LISTED else ""
    return f"at {variable} = {', '.join(map(entry, points[:_LISTED]))}{more}" if points else "nowhere"


def _warnings(problem: Problem, solution: Solution) -> tuple[Caveat, ...]:
    convention, far = problem.data.convention, solution.at_infinity
    places = [f"{x:.6g}" for x in convention.from_unit(solution.curve.divergent)]
    warnings = []
    if places:
        warnings.append(
            f"{convention.function} cannot be integrated at {convention.variable} = {', '.join(places)}: the "
            "data are finite parts, and an integral exists only if its weight vanishes there"
        )
    if far and far.power:
        warnings.append(
            f"{convention.function} grows too fast at infinity to give the first values: they are analytic "
            "continuations of integrals that diverge"
        )
    elif far:
        warnings.append(
            f"the first value holds a constant that no {convention.function} gives, such as a subtraction "
            "or a contact term: the curve rests on the other values"
        )
    return tuple(Caveat("divergent", text) for text in warnings)


def _misplaced(problem: Problem, solution: Solution | None) -> str:
    start = "the data satisfy a differential equation, but its solution"
    if solution is None:
        return f"{start} cannot be continued"
    convention = problem.data.convention
    points = listed(singularities(solution, convention), convention.variable)
    return f"{start} has weight off the support. It is singular {points}"
