"""The rational estimator: conformal Padé approximants, refined by least squares.

z = 4w/(1+w)² maps the cut plane to the unit disc, where z·f(z) = Σ c_k w^(k+1) and g = Im(z f)/π on the
circle. Several orders are fitted. The curve is their robust centre, and their scatter gives the band.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import default_rng

from ..._base.errors import Caveat
from ..._base.types import Complexes, Floats
from ..._data.moment_basis import MOST_VALUES, basis_for
from ..gaussian import GRID, Estimate, typical, typical_error
from ..marginal import lengths
from ..notes import Notes
from ..problem import Problem
from ..residuals import QUICK, SIGNIFICANT, Residuals, compare_with_data
from .conditioned import Conditioned
from .rationals import NEAR_CIRCLE, RationalEnsemble, Rationals

_MOST_UNKNOWNS = 140  # The cost grows as their cube, in high precision.
_SWEEPS = 4  # Reweightings of a least-squares fit. It has settled by then, or never will.
_BEYOND = 3  # Orders used beyond the first that fits the data.
_TILTS = (0, 1, -1)  # Fits with this many more zeros than poles, halved.
_DRAWS = 6  # Refits with fresh noise: enough for a median.
_SEED = 20_010_117
_REJECTED = 10.0  # A fit whose χ² is this many times what counts as fitting clearly misses the data.
_POOR_FRACTION = 0.3  # The weight of a member that does not quite fit, against one that does.
_SPARE = 2  # Components that a fit must predict before its poles are believed.
_SAME_POLE = 0.02  # Poles of two fits that are nearer than this, in w, are one pole.
_LEAST_LINE = 0.02  # A pole of less weight, against data of size one, does not spoil the curve.
# Lower orders that test a fit. A symmetric spectrum gains a pair of poles only every fourth.
_HELD_OUT = 8
_SAME_DISTANCE = 0.01  # Fits whose distances from the centre differ by a smaller fraction are one fit.
_CONVERGING = 2  # So many lower orders show a pace of convergence.
_TESTING_BITS = 7  # A component tests a fit if a unit of it stands this many bits above its noise.
_CONFIRMING = 6  # A fit is confirmed by predicting so many more. Symmetry may make half of them zero.
# The factor on the distance that a lower order is expected to have left. `make calibrate` finds it.
_LOWER_ORDERS = 5.0


class _Member(NamedTuple):
    unknowns: int
    # χ² over the largest value that counts as a fit.
    excess: float
    gain: float
    lowest: int
    zeros: Complexes
    poles: Complexes


class Line(NamedTuple):
    """A pole on the support: a fraction of the weight, all at one t."""

    t: float
    fraction: float


def _stacked(members: list[_Member]) -> Rationals:
    width = max((max(len(one.zeros), len(one.poles)) for one in members), default=0)
    inverses = np.zeros((2, len(members), width), dtype=complex)
    with np.errstate(all="ignore"):
        for row, one in enumerate(members):
            inverses[0, row, : len(one.zeros)] = 1 / one.zeros
            inverses[1, row, : len(one.poles)] = 1 / one.poles
    gains, powers = np.array([one.gain for one in members]), np.array([one.lowest + 1.0 for one in members])
    return Rationals(gains, powers, *(inverses if np.isfinite(inverses).all() else np.nan_to_num(inverses)))


class _Ladder:
    """Fits of rising order to one set of data."""

    def __init__(self, problem: Problem) -> None:
        basis = basis_for(problem.choice.noise.head(MOST_VALUES))
        self.hausdorff, self.basis = problem.data.hausdorff, basis
        self.top = min(_MOST_UNKNOWNS, max(int((basis.log2_diagonal > -4).sum()), min(basis.rank, 4)))
        # With this many digits, interpolation already uses all that the data hold.
        self.sweeps = _SWEEPS if basis.in_double else 0
        # The fit of order zero misses data of size one in full.
        excess = 4.0 ** float(np.clip(basis.log2_diagonal.max(initial=0), 0, 300))
        self.nothing = _Member(0, excess, 0.0, 0, *np.zeros((2, 0), complex))

    def climb(
        self, orders: list[int], tilt: int, beyond: int, kept: int, offsets: Floats | None = None
    ) -> list[_Member]:
        """One fit for each order. With ν degrees of freedom, χ² up to ν + 3√(2ν) + 3 counts as fitting."""
        rungs = []
        for unknowns in orders:
            terms, freedom = (unknowns + 1) // 2 + tilt, self.basis.rank - unknowns
            if 0 < terms <= unknowns <= self.top:
                rungs.append((terms, unknowns - terms, freedom + 3 * math.sqrt(2 * freedom) + 3))
        moved = [] if offsets is None else offsets.tolist()
        found = self.basis.core.climb(
            self.hausdorff.raw, -self.hausdorff.exponent, moved, rungs, (self.sweeps, beyond, kept)
        )
        return [
            _Member(sum(rungs[rung][:2]), chi / rungs[rung][2], gain, lowest, zeros, poles)
            for rung, chi, gain, lowest, zeros, poles in found
        ]

    def first_fits(self, kept: int) -> list[_Member]:
        """The last `kept` fits of a climb that stops at the first to meet the data."""
        orders = [n for n in range(1, self.top + 1) if n <= 48 or n % 8 == 0 or n > self.top - kept]
        return self.climb(orders, 0, 0, kept)


class Ensemble(NamedTuple):
    """`parameters` are the fewest that fit the data, and `misses` how far off each lower order was.

    `lines` are poles on the support. `real_poles` says that the fit predicts spare components, and that each
    line stands alone.
    """

    curve: RationalEnsemble
    notes: Notes
    parameters: int
    misses: Floats
    lines: list[Line]
    real_poles: bool


def estimate(problem: Problem) -> Estimate:
    """The fit of order k predicts component k about as well as it does the curve."""
    ensemble, errors = problem.once(fit_ensemble), np.zeros((3, problem.count))
    # To predict a component that vanishes, as every second one of a symmetric spectrum does, shows nothing.
    vanishes = (
        np.abs(problem.measurements.components[: problem.count]) < SIGNIFICANT * problem.component_noise
    )
    errors[0] = vanishes * typical_error(ensemble.curve)
    # Weight that the fits put into poles is not in their curve.
    residuals = problem.once(missed_by_curve)
    lost = (np.abs(residuals.beyond) - 3 * QUICK * residuals.norm).clip(0)
    errors[1] = max([lost.max(initial=0), *(line.fraction for line in ensemble.lines)])
    errors[2, : len(ensemble.misses)] = ensemble.misses[: problem.count]
    score = problem.held_out_score(lengths(errors))
    return Estimate(Conditioned(ensemble.curve, problem), score, ensemble.parameters, lambda: ensemble.notes)


def missed_by_curve(problem: Problem) -> Residuals:
    return compare_with_data(problem.once(fit_ensemble).curve, problem.measurements, QUICK)


def fit_ensemble(problem: Problem) -> Ensemble:
    ladder = _Ladder(problem)
    climbed = ladder.first_fits(_HELD_OUT + 1)
    first = climbed[-1].unknowns if climbed else 1
    lowest = max(1, min(first, ladder.top - 1))
    orders = list(range(lowest - 1, first + _BEYOND + 1))
    found = [(tilt, one) for tilt in _TILTS for one in ladder.climb(orders, tilt, len(orders), len(orders))]
    # Where a fit meets the data with room to spare, one that clearly does not is no peer of it.
    worst = _REJECTED if first < ladder.top else math.inf
    chosen = [(tilt, one) for tilt, one in found if one.unknowns >= lowest and one.excess <= worst] or found
    chosen.sort(key=lambda entry: (entry[1].excess > 1, entry[1].unknowns))
    members = [one for _, one in chosen] or [ladder.nothing]
    earlier = [one for one in (ladder.nothing, *climbed[:-1]) if first - one.unknowns <= _HELD_OUT]
    redrawn = _redraw(ladder, chosen)
    curve = RationalEnsemble(
        _stacked(members),
        np.array([1.0 if one.excess <= 1 else _POOR_FRACTION for one in members]),
        _stacked(earlier),
        np.zeros(len(earlier)),
        _stacked([one for _, one in redrawn]),
        tuple(index for index, _ in redrawn),
    )
    testing = int((ladder.basis.log2_diagonal > _TESTING_BITS).sum())
    curve, misses = _held_out(curve, earlier, first, is_confirmed=testing - first >= _CONFIRMING)
    sizes = [one.unknowns for one in members]
    kind = "least-squares rational fits" if ladder.sweeps else "Padé approximants"
    # An interpolant passes noise on to the values that it does not match, so its χ² proves nothing.
    failed = members[0].excess > _REJECTED and (ladder.sweeps or not chosen)
    warning = "no rational function explains the data within their noise: check the support and the noise"
    details = {"pade": f"{len(members)} {kind}, with {min(sizes)} to {max(sizes)} parameters"}
    lines = _lines(members[0], members[1:] + [one for _, one in redrawn])
    real = testing >= first + _SPARE and all(_stands_alone(line, members[0], testing) for line in lines)
    notes = Notes(details, (Caveat("misfit", warning),) if failed else ())
    return Ensemble(curve, notes, first, misses, lines, real)


def _held_out(
    curve: RationalEnsemble, earlier: list[_Member], first: int, is_confirmed: bool
) -> tuple[RationalEnsemble, Floats]:
    """Weighs the fits of lower order, and gives the distance from the curve of every order below `first`.

    Neighbouring orders can be near-copies, whose agreement shows nothing. How far the lower ones had still to
    go cannot hide so. Near a branch point the error falls as exp(−c √order), which carries each to `first`.
    If the curve is confirmed, they lacked a last pole, and count less as the data reject them more.
    """
    orders, centre = np.array([one.unknowns for one in earlier]), curve.centre(GRID)
    size = typical(np.abs(centre.imag)) + 1e-300
    distances = (
        np.array([typical(row) for row in np.abs(np.nan_to_num(curve.coarser.on_circle(GRID) - centre))])
        + 1e-300
    )
    misses = np.exp(np.interp(np.arange(first), np.append(0, orders), np.log(np.append(size, distances))))
    if not len(earlier):
        return curve, misses
    # Orders that have not begun to converge say nothing of its pace, if enough others show that.
    begun = distances < size / 2
    # Near-copies count once.
    distinct = np.abs(np.diff(np.log(distances), append=np.inf)) > _SAME_DISTANCE
    counted = distinct & begun if (distinct & begun).sum() >= _CONVERGING else distinct
    pace = np.median((-np.log((distances / size).clip(1e-30, 1)) / np.sqrt(orders.clip(1)))[counted])
    weights = _LOWER_ORDERS * np.exp(-pace * (math.sqrt(first) - np.sqrt(orders)))
    if is_confirmed:
        weights *= np.array([one.excess for one in earlier]).clip(1) ** -0.25
    coarser = _stacked([one for one, kept in zip(earlier, counted, strict=True) if kept])
    return replace(curve, coarser=coarser, coarser_weights=weights[counted]), misses


def is_rational(problem: Problem) -> bool:
    """Whether a fit with fewer unknowns than there are values meets them all."""
    fits = _Ladder(problem).first_fits(3)
    return (fits[-1].unknowns if fits else 1) < min(problem.measurements.basis.rank, len(problem.data))


def _redraw(ladder: _Ladder, chosen: list[tuple[int, _Member]]) -> list[tuple[int, _Member]]:
    if ladder.basis.sharp or not chosen:
        return []
    noise, draws = ladder.basis.noise, _DRAWS if ladder.sweeps else _DRAWS // 2
    offsets = default_rng(_SEED).standard_normal((draws, ladder.basis.count))
    redrawn = []
    for draw, row in enumerate(offsets if noise.factor is None else offsets @ noise.factor.T):
        index = draw % len(chosen)
        tilt, member = chosen[index]
        orders = [member.unknowns - 1] * bool(ladder.sweeps) + [member.unknowns]
        redrawn += [(index, one) for one in ladder.climb(orders, tilt, 2, 1, row)]
    return redrawn


def _lines(best: _Member, others: list[_Member]) -> list[Line]:
    """Poles of real weight whose distance from the circle, their width, cannot be told from zero.

    A pole at w = e^(iθ), of residue r in 1/(1 − w/pole), adds 2|r| sin kθ to c_k. So does a line at
    t = cos²(θ/2) of weight |r| sin θ / 2. Its width is zero if |pole| − 1 is within twice the distance by
    which the other fits move it.
    """
    lines = []
    alternatives = [one.poles for one in others if len(one.poles)]
    for index, pole in enumerate(best.poles):
        if pole.imag < _SAME_POLE or abs(abs(pole) - 1) > NEAR_CIRCLE or best.excess > 1:
            continue
        moves = sorted(float(np.abs(poles - pole).min()) for poles in alternatives)
        # A few fits have the pole elsewhere, and should not hide that the rest agree.
        wander = max((move for move in moves if move < _SAME_POLE), default=0.0)
        agreed = not moves or moves[len(moves) // 2] < _SAME_POLE
        rest = np.delete(best.poles, index)
        with np.errstate(all="ignore"):
            size = best.gain * np.prod(1 - pole / best.zeros) / np.prod(1 - pole / rest)
        fraction = float(abs(size) * pole.imag / 2)
        if abs(pole) - 1 < 2 * wander + 1e-9 and agreed and fraction > _LEAST_LINE:
            lines.append(Line(math.cos(np.angle(pole) / 2) ** 2, fraction))
    return sorted(lines + _end_lines(best))


def _end_lines(best: _Member) -> list[Line]:
    """At an end the pair of poles meets in w = ±1, and r/(1 ∓ w)² is a line of weight |r|/4.

    A single pole there is only a density that goes as one over a root.
    """
    lines = []
    for end in (1, -1):
        near, cancelled = (np.abs(roots - end) < _SAME_POLE for roots in (best.poles, best.zeros))
        if near.sum() - cancelled.sum() == 2 and best.excess <= 1:
            size = (
                best.gain * np.prod(1 - end / best.zeros[~cancelled]) / np.prod(1 - end / best.poles[~near])
            )
            lines.append(Line((1 + end) / 2, float(abs(size)) / 4))
    return [line for line in lines if line.fraction > _LEAST_LINE]


def _stands_alone(line: Line, best: _Member, components: int) -> bool:
    """Poles nearer to each other than n components resolve, 3π/n in θ, stand in for one narrow hump."""
    peaks = best.poles[(best.poles.imag > _SAME_POLE) & (np.abs(np.abs(best.poles) - 1) < 3 * NEAR_CIRCLE)]
    distances = np.abs(np.angle(peaks) - math.acos(2 * line.t - 1))
    return int((distances < 3 * math.pi / components).sum()) <= 1
