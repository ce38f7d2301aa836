"""A curve that is the robust centre of several rational functions on the unit circle."""

import math
from dataclasses import dataclass

import numpy as np

from ... import _core
from ..._base.types import Complexes, Floats
from ..gaussian import Deviations, Gaussian, tamed

NEAR_CIRCLE = 0.05  # A pole this near |w| = 1 makes a peak that an even rule could miss.
_OUTLYING = 4.0  # No fit counts as farther from the centre than this many times their median.


@dataclass(frozen=True, eq=False)
class Rationals:
    """Functions gain · w^power · Π(1 − w·inverse zero) / Π(1 − w·inverse pole), one to a row."""

    gains: Floats
    powers: Floats
    inverse_zeros: Complexes
    inverse_poles: Complexes

    def on_circle(self, t: Floats) -> Complexes:
        """At w = e^(iθ), where t = cos²(θ/2)."""
        gains, powers = (self.gains / np.pi).tolist(), self.powers.tolist()
        values = _core.rationals_at(gains, powers, self.inverse_zeros, self.inverse_poles, t)
        return values.reshape(len(gains), len(t))


def _centre(rows: Complexes, shares: Floats) -> Complexes:
    """A smoothed geometric median at each point. It ignores the spike that a stray pole puts into one fit."""
    return _core.robust_centres(rows, shares.tolist())


@dataclass(frozen=True, eq=False)
class RationalEnsemble(Gaussian):
    """g = Im of the members' centre. It deviates as they do, and as the coarser and the redrawn fits do."""

    members: Rationals
    shares: Floats
    # Fits of lower order, and the fraction of their distance from the centre that counts as error.
    coarser: Rationals
    coarser_weights: Floats
    # Fits to the data with fresh noise added, and the member that each repeats.
    redrawn: Rationals
    redrawn_from: tuple[int, ...]

    def centre(self, t: Floats) -> Complexes:
        return _centre(self.members.on_circle(t), self.shares)

    def values(self, t: Floats) -> Floats:
        return self.centre(t).imag

    def deviations(self, t: Floats) -> Deviations:
        """The phase of an error's oscillation is unknown, so both parts of a difference count half."""
        rows = self.members.on_circle(t)
        centre = _centre(rows, self.shares)
        groups = [
            (rows - centre, 0),
            (self.coarser_weights[:, None] * (self.coarser.on_circle(t) - centre), 0),
            (self.redrawn.on_circle(t) - rows[list(self.redrawn_from)], 1),
        ]
        found, noisy = [2e-15 * np.abs(centre)[None]], [0]
        for differences, fraction in (group for group in groups if len(group[0])):
            differences = np.nan_to_num(differences)
            limit = _OUTLYING * np.median(np.abs(differences), axis=0)
            scaled = tamed(differences, limit) / math.sqrt(2 * len(differences))
            found += [scaled.imag, scaled.real]
            noisy += [fraction] * (2 * len(differences))
        return Deviations(np.vstack(found), np.array(noisy, dtype=float))

    def features(self) -> Floats:
        inverse = self.members.inverse_poles[0]
        sharp = inverse[(np.abs(np.abs(inverse) - 1) < NEAR_CIRCLE) & (inverse.imag > 0)]
        return np.asarray(np.cos(np.angle(sharp) / 2) ** 2)
