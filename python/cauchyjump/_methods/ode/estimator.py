"""`method="ode"`: the jump across the cut of the solution of the simplest equation that fits."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ..._base.errors import Caveat, InputError
from ..._data import equations
from ..._data.equations import Search, search_with
from ..._data.singularity import Singularity
from ..bayes import linear
from ..candidate import GRID, Candidate, Notes, lengths, typical
from ..model import Model
from .singularities import poles, singularities
from .solution import SMALL_DEFECT, Solution, solve
from .text import as_text

_LISTED = 8
_INSTEAD = "use method='auto'"
# Functions that satisfy no equation have not been seen to reach a margin of this many digits.
BEYOND_DOUBT = 4.0


def search(model: Model) -> Search:
    # An end that was found from the data cannot also test them.
    return search_with(model.data.problem, model.choice.noise, pin=not model.data.convention.found)


def clear_equation(model: Model) -> list[Candidate]:
    """The equation, if it foretells so many digits that no other candidate could carry any weight."""
    solution = model.once(_usable)
    return (
        [_candidate(model, solution, 0.0)] if solution and model.once(search).margin >= BEYOND_DOUBT else []
    )


def propose(model: Model) -> list[Candidate]:
    """An equation with a smaller margin, as an approximant. It cannot vouch for a pole or an infinite weight.

    Each of its unknowns gains as many digits as the others, and the last one gains the margin.
    """
    if (solution := model.once(_usable)) is None or not is_plain(solution) or len(solution.curve.poles):
        return []
    found, noise = model.once(search), model.component_noise
    spent = min(found.candidates[0].unknowns * found.frame.step, model.count)
    errors = np.full(model.count, _band(solution))
    errors[:spent] += np.geomspace(1, min(noise[spent - 1] * 10**found.margin, 1), spent)
    return [_candidate(model, solution, model.held_out_score(errors), is_claimed=False)]


def _usable(model: Model) -> Solution | None:
    """An equation of order 0 is a sum of poles, which shapes give."""
    best = model.once(search).confirmed
    solution = model.once(confirmed_solution) if best and best.order else None
    return solution if solution and holds_the_weight(solution) else None


def _candidate(model: Model, solution: Solution, score: float, is_claimed: bool = True) -> Candidate:
    found = model.once(search)
    unknowns, table = found.candidates[0].unknowns * found.frame.step, poles(solution, model.data.convention)
    notes = _described if is_claimed else _as_approximant
    return Candidate("ode", solution.curve, score, unknowns, table, True, partial(notes, model, solution))


def insist(model: Model) -> list[Candidate]:
    """For `method="ode"`."""
    found = model.once(search)
    if found.confirmed:
        solution = model.once(confirmed_solution)
        if solution is None or not holds_the_weight(solution):
            raise InputError(
                f"{_misplaced(model, solution)}: check the threshold or the support, or {_INSTEAD}"
            )
        return [_candidate(model, solution, 0.0)]
    for candidate in found.candidates:
        solution = _solved(model, candidate)
        if solution and holds_the_weight(solution) and is_plain(solution) and not len(solution.curve.poles):
            return _unconfirmed(model, solution, candidate)
    raise InputError(
        "method='ode' finds no differential equation that these data confirm: they hold about "
        f"{found.components:.0f} independent numbers above their noise, and an equation needs at least three "
        f"more than it has unknowns. Give more values or more digits, or {_INSTEAD}"
    )


def confirmed_solution(model: Model) -> Solution | None:
    best = model.once(search).confirmed
    return _solved(model, best) if best else None


def _solved(model: Model, candidate: equations.Candidate) -> Solution | None:
    convention = model.data.convention
    # Moments that start late weigh W by a power of t, which would blow up a window at t = 0.
    late = getattr(convention, "first", 0) > 0 and not convention.shift
    return solve(model.once(search), candidate, endless=late or math.isinf(convention.support[1]))


def _band(solution: Solution) -> float:
    return typical(lengths(solution.curve.deviations(GRID).rows))


def holds_the_weight(solution: Solution) -> bool:
    """Whether the curve and its poles give back the data, to within its band at least."""
    return solution.defect <= SMALL_DEFECT or solution.defect <= min(0.1, _band(solution))


def is_plain(solution: Solution) -> bool:
    """Whether the solution is a measure on the support, with finite weight and none at infinity."""
    return solution.at_infinity is None and not len(solution.curve.divergent)


def _as_approximant(model: Model, solution: Solution) -> Notes:
    found = model.once(search)
    text = (
        f"a differential approximant of order {found.candidates[0].order}. Its margin of "
        f"10^{found.margin:.1f} is too small to claim an equation"
    )
    return Notes({"ode": text}, _warnings(model, solution))


def _described(model: Model, solution: Solution) -> Notes:
    found, convention = model.once(search), model.data.convention
    best, text = found.candidates[0], as_text(solution.curve, convention, model.data.exponent)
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
    return Notes(details, _warnings(model, solution), None, text, points)


def _unconfirmed(model: Model, solution: Solution, equation: equations.Candidate) -> list[Candidate]:
    """Such an equation may be far off and not show it. It foretells nothing, so it scores like the priors."""
    (other,) = linear.propose(model)
    warning = (
        "no differential equation is confirmed: this curve rests on one that merely fits, with too few "
        f"values or digits to test it, and on the linear priors. Give more of either, or {_INSTEAD}"
    )
    notes = Notes(
        {"ode": f"an unconfirmed differential equation of order {equation.order}"},
        (Caveat("equation", warning),),
    )
    own = Candidate(
        "ode", replace(solution.curve, distrust=1.0), other.score, equation.unknowns, notes=lambda: notes
    )
    return [own, replace(other, notes=own.notes)]


def listed(points: tuple[Singularity, ...], variable: str) -> str:
    def entry(point: Singularity) -> str:
        error = (
            f" ± {point.position_error:.1g}" if point.position_error > 1e-10 * abs(point.position) > 0 else ""
        )
        power = "irregular" if math.isnan(point.exponent) else f"exponent {round(point.exponent, 3) + 0:g}"
        return f"{point.position:.{min(10, point.digits())}g}{error} ({power})"

    more = f", and {len(points) - _LISTED} more" if len(points) > _LISTED else ""
    return f"at {variable} = {', '.join(map(entry, points[:_LISTED]))}{more}" if points else "nowhere"


def _warnings(model: Model, solution: Solution) -> tuple[Caveat, ...]:
    convention, far = model.data.convention, solution.at_infinity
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


def _misplaced(model: Model, solution: Solution | None) -> str:
    start = "the data satisfy a differential equation, but its solution"
    if solution is None:
        return f"{start} cannot be continued"
    convention = model.data.convention
    points = listed(singularities(solution, convention), convention.variable)
    return f"{start} has weight off the support. It is singular {points}"
