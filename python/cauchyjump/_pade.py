"""The rational estimator: conformal Padé approximants, refined by least squares.

z = 4w/(1+w)² maps the cut plane to the unit disc, where z·f(z) = Σ c_k w^(k+1) and g = Im(z f)/π on the
circle. Several orders are fitted. The curve is their robust centre, and their scatter gives the band.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import default_rng

from ._curve import Errors, Estimate, summed
from ._modes import Modes
from ._problem import Problem
from ._types import Complexes, Floats

_MOST_UNKNOWNS = 140
_SWEEPS = 4
# Orders used beyond the first that fits the data.
_BEYOND = 3
# Fits with this many more zeros than poles, halved.
_TILTS = (0, 1, -1)
_DRAWS = 6
_SEED = 20_010_117


class _Member(NamedTuple):
    unknowns: int
    # χ² over the largest value that counts as a fit.
    excess: float
    gain: float
    lowest: int
    zeros: Complexes
    poles: Complexes


class Line(NamedTuple):
    """A pole on the support: a share of the weight, all at one t."""

    t: float
    share: float


@dataclass(frozen=True, eq=False)
class Rationals:
    """Functions gain · w^power · Π(1 − w·inverse zero) / Π(1 − w·inverse pole), one to a row."""

    gains: Floats
    powers: Floats
    inverse_zeros: Complexes
    inverse_poles: Complexes

    def on_circle(self, t: Floats) -> Complexes:
        # Just inside the ends, where a step or a pole would leave the value undefined.
        t = np.where(t == 1, 1 - 1e-6, np.where(t <= 1e-300, 1e-6, t))
        w = (2 * t - 1) + 2j * np.sqrt(t * (1 - t))
        above = self.gains[:, None] / np.pi * (w if (self.powers == 1).all() else w ** self.powers[:, None])
        below = np.ones_like(above)
        with np.errstate(all="ignore"):
            for zero, pole in zip(self.inverse_zeros.T, self.inverse_poles.T, strict=True):
                above *= 1 - zero[:, None] * w
                below *= 1 - pole[:, None] * w
            above /= below
            result: Complexes = np.where(np.abs(above.real) + np.abs(above.imag) < 1e100, above, 1e100)
        return result


def _stacked(members: list[_Member]) -> Rationals:
    width = max((max(len(one.zeros), len(one.poles)) for one in members), default=0)
    inverses = np.zeros((2, len(members), width), dtype=complex)
    with np.errstate(all="ignore"):
        for row, one in enumerate(members):
            inverses[0, row, : len(one.zeros)], inverses[1, row, : len(one.poles)] = (
                1 / one.zeros,
                1 / one.poles,
            )
    gains, powers = np.array([one.gain for one in members]), np.array([one.lowest + 1.0 for one in members])
    return Rationals(np.nan_to_num(gains), powers, *np.nan_to_num(inverses))


def _centre(rows: Complexes, shares: Floats) -> Complexes:
    """A smoothed geometric median at each point. It ignores the spike that a stray pole puts into one fit."""
    middle = len(rows) // 2
    centre = (
        np.partition(rows.real, middle, axis=0)[middle] + 1j * np.partition(rows.imag, middle, axis=0)[middle]
    )
    softness = None
    for _ in range(5):
        offsets = rows - centre
        squares = offsets.real**2 + offsets.imag**2
        if softness is None:
            softness = np.partition(squares, middle, axis=0)[middle]
        pull = shares[:, None] / np.sqrt(squares + softness + 1e-200)
        total = pull.sum(axis=0)
        centre = centre + (pull * offsets).sum(axis=0) / total
        softness = 0.5 * (shares.sum() / total) ** 2
    result: Complexes = centre
    return result


@dataclass(frozen=True, eq=False)
class RationalEnsemble:
    members: Rationals
    shares: Floats
    # Fits of lower order, and the share of their distance from the centre that counts as error.
    coarser: Rationals
    coarser_weights: Floats
    # Fits to the data with fresh noise added, and the member that each repeats.
    redrawn: Rationals
    redrawn_from: tuple[int, ...]

    def values(self, t: Floats) -> Floats:
        return _centre(self.members.on_circle(t), self.shares).imag

    def errors(self, t: Floats, weights: Floats | None = None) -> Errors:
        rows = self.members.on_circle(t)
        centre = _centre(rows, self.shares)

        def sizes(differences: Complexes) -> Floats:
            # The modulus is the envelope of an oscillating error, so the band has no false nodes.
            return (
                np.abs(differences)
                if weights is None
                else math.sqrt(2) * np.abs(summed(differences.imag, weights))
            )

        method = _ranked(sizes(rows - centre), 0.75)
        noise = np.zeros_like(method)
        if len(self.coarser_weights):
            coarser = self.coarser_weights[:, None] * sizes(self.coarser.on_circle(t) - centre)
            method = np.hypot(method, _ranked(coarser, 0.5))
        if self.redrawn_from:
            noise = _ranked(sizes(self.redrawn.on_circle(t) - rows[list(self.redrawn_from)]), 0.5)
        rounding = 2e-15 * summed(np.abs(centre), None if weights is None else np.abs(weights))
        return Errors(noise, np.hypot(method, rounding))

    def features(self) -> Floats:
        inverse = self.members.inverse_poles[0]
        sharp = inverse[(np.abs(np.abs(inverse) - 1) < 0.05) & (inverse.imag > 0)]
        result: Floats = np.cos(np.angle(sharp) / 2) ** 2
        return result


def _ranked(rows: Floats, share: float) -> Floats:
    """A quantile down the rows."""
    place = share * (len(rows) - 1)
    ordered, below = np.sort(rows, axis=0), int(place)
    result: Floats = ordered[below] + (place - below) * (
        ordered[min(below + 1, len(rows) - 1)] - ordered[below]
    )
    return result


class _Ladder:
    """Fits of rising order to one set of data."""

    def __init__(self, problem: Problem, modes: Modes) -> None:
        self.problem, self.modes = problem, modes
        self.top = min(_MOST_UNKNOWNS, max(int((modes.log2_diagonal > -4).sum()), min(modes.rank, 4)))
        # With this many digits, interpolation already uses all that the data hold.
        self.sweeps = _SWEEPS if modes.in_double else 0

    def climb(
        self, orders: list[int], tilt: int, beyond: int, kept: int, offsets: Floats | None = None
    ) -> list[_Member]:
        rungs = []
        for unknowns in orders:
            terms, freedom = (unknowns + 1) // 2 + tilt, self.modes.rank - unknowns
            if 0 < terms <= unknowns <= self.top:
                rungs.append((terms, unknowns - terms, freedom + 3 * math.sqrt(2 * freedom) + 3))
        moved = [] if offsets is None else offsets.tolist()
        found = self.modes.core.climb(
            self.problem.raw, -self.problem.exponent, moved, rungs, (self.sweeps, beyond, kept)
        )
        return [
            _Member(sum(rungs[rung][:2]), chi / rungs[rung][2], gain, lowest, zeros, poles) for rung, chi, gain, lowest, zeros, poles in found
        ]

    def first_fitting_order(self) -> int:
        orders = [n for n in range(1, self.top + 1) if n <= 48 or n % 8 == 0 or n == self.top]
        last = self.climb(orders, 0, 0, 1) or self.climb(orders, 0, 0, 3)
        return last[-1].unknowns if last else 1


def fit_ensemble(problem: Problem, modes: Modes) -> tuple[Estimate, list[Line], int]:
    """The estimate, any poles on the support, and the fewest parameters that fit the data."""
    ladder = _Ladder(problem, modes)
    first = ladder.first_fitting_order()
    lowest = max(1, min(first, ladder.top - 1))
    orders = list(range(lowest - 2, first + _BEYOND + 1))
    found = [(tilt, one) for tilt in _TILTS for one in ladder.climb(orders, tilt, len(orders), len(orders))]
    # Where a fit meets the data with room to spare, one that clearly does not is no peer of it.
    worst = 10.0 if first < ladder.top else math.inf
    chosen = [(tilt, one) for tilt, one in found if one.unknowns >= lowest and one.excess <= worst] or found
    chosen.sort(key=lambda entry: (entry[1].excess > 1, entry[1].unknowns))
    members = [one for _, one in chosen] or [
        _Member(0, math.inf, 0.0, 0, np.zeros(0, complex), np.zeros(0, complex))
    ]
    coarser = [one for _, one in found if one.unknowns < lowest or one.excess > worst]
    redrawn = _redraw(ladder, chosen)
    curve = RationalEnsemble(
        _stacked(members),
        np.array([1.0 if one.excess <= 1 else 0.3 for one in members]),
        _stacked(coarser),
        # The more clearly the data reject a lower order, the less its distance says about what is left.
        np.array([0.5 * max(one.excess, 1.0) ** -0.25 for one in coarser]),
        _stacked([one for _, one in redrawn]),
        tuple(index for index, _ in redrawn),
    )
    sizes = [one.unknowns for one in members]
    kind = "least-squares rational fits" if ladder.sweeps else "Padé approximants"
    warnings = []
    if members[0].excess > 10 and ladder.top < _MOST_UNKNOWNS:
        warnings.append(
            "no rational function explains the data within their noise: check the support and the noise"
        )
    details = {"pade": f"{len(members)} {kind}, with {min(sizes)} to {max(sizes)} parameters"}
    return (
        Estimate(curve, details, tuple(warnings)),
        _lines(members[0], members[1:] + [one for _, one in redrawn]),
        first,
    )


def is_rational(problem: Problem, modes: Modes) -> bool:
    """Whether a fit with fewer unknowns than there are values meets them all."""
    return _Ladder(problem, modes).first_fitting_order() < min(modes.rank, len(problem))


def _redraw(ladder: _Ladder, chosen: list[tuple[int, _Member]]) -> list[tuple[int, _Member]]:
    if ladder.modes.sharp or not chosen:
        return []
    noise = ladder.modes.noise
    offsets = default_rng(_SEED).standard_normal(
        (_DRAWS if ladder.sweeps else _DRAWS // 2, ladder.modes.count)
    )
    redrawn = []
    for draw, row in enumerate(offsets if noise.factor is None else offsets @ noise.factor.T):
        index = draw % len(chosen)
        tilt, member = chosen[index]
        orders = [member.unknowns - 1] * bool(ladder.sweeps) + [member.unknowns]
        redrawn += [(index, one) for one in ladder.climb(orders, tilt, 2, 1, row)]
    return redrawn


def _lines(best: _Member, others: list[_Member]) -> list[Line]:
    """Poles of real weight whose distance from the circle, their width, cannot be told from zero."""
    lines = []
    witnesses = [one.poles for one in others if len(one.poles)]
    for index, pole in enumerate(best.poles):
        if pole.imag < 0.02 or abs(abs(pole) - 1) > 0.05 or best.excess > 1:
            continue
        moves = [np.abs(poles - pole).min() for poles in witnesses]
        wander = float(np.median(moves)) if moves else 0.0
        with np.errstate(all="ignore"):
            # The pole adds 2·|size|·sin(kθ) to c_k, as a line of weight |size|·sin θ / 2 does.
            size = (
                best.gain * np.prod(1 - pole / best.zeros) / np.prod(1 - pole / np.delete(best.poles, index))
            )
        share = float(abs(size) * pole.imag / 2)
        if abs(pole) - 1 < 3 * wander + 1e-9 and wander < 0.02 and share > 0.02:
            lines.append(Line(math.cos(np.angle(pole) / 2) ** 2, share))
    return sorted(lines)
