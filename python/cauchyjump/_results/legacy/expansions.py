"""The errors of the paper's sum, of rational fits and of an equation's solution."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._base.types import Complexes, Floats
from ..._data.equations import spread
from ..._methods.candidate import Errors, summed
from ..._methods.ode.curve import Continued
from ..._methods.pade.rationals import RationalEnsemble
from ..._methods.pollaczek.estimator import LaguerreSum
from ..._methods.pollaczek.laguerre import basis_blocks
from ..._methods.pollaczek.propagation import noise_response

_EARLIER_SUMS, _SPREAD_FACTOR = 32, 1.3
_WILD, _FEW_BITS, _ROUNDING = 1e100, 2.0**-49, 4.0
_FEW_DRAWS, _LEAST_BIAS, _MOST_BIAS = 1.08, 0.9, 30.0


class OldSum(LaguerreSum):
    def errors(self, t: Floats, weights: Floats | None = None, probe: object = None) -> Errors:
        count, size = len(self.coefficients), len(t)
        starts = np.unique(np.linspace(count // 4, count - 1, _EARLIER_SUMS).astype(int))[:, None]
        # All the earlier sums cross at some points. Their spread is pooled with that a quarter of a wave
        # to either side, so that the band has no false nodes.
        offsets = np.array([0, -1, 1] if weights is None else [0]) * 0.5 / math.sqrt(count + 1)
        points = np.concatenate([t, *(np.minimum((np.sqrt(t) + offset) ** 2, 1) for offset in offsets[1:])])
        outputs, noisy = size if weights is None else weights.shape[1], self._first_noisy_term()
        tails = np.zeros((len(starts), len(offsets) * outputs))
        shifts = np.zeros((len(self.noise.log2_sigma), outputs))
        for orders, block in basis_blocks(points, count):
            rows = summed(block, weights)
            if orders.stop > count // 4:
                tails += (self.coefficients[orders] * (np.arange(orders.start, orders.stop) >= starts)) @ rows
            if orders.stop > noisy:
                shifts += noise_response(self.noise, orders.start, orders.stop).T @ rows[:, :outputs]
        pooled = tails.reshape(-1, outputs)
        method = _SPREAD_FACTOR * np.hypot.reduce(np.abs(pooled)) / math.sqrt(len(pooled))
        return Errors(np.hypot.reduce(np.abs(shifts)), method)


@dataclass(frozen=True, eq=False)
class OldEnsemble(RationalEnsemble):
    coarser_rank: float

    def errors(self, t: Floats, weights: Floats | None = None, probe: object = None) -> Errors:
        rows = self.members.on_circle(t)
        centre = self.centre(t)

        def sizes(differences: Complexes) -> Floats:
            # The modulus is the envelope of an oscillating error, so the band has no false nodes.
            if weights is None:
                return np.abs(differences)
            return math.sqrt(2) * np.abs(summed(differences.imag, weights))

        method = _ranked(sizes(rows - centre), 0.75)
        noise = np.zeros_like(method)
        if len(self.coarser_weights):
            coarser = self.coarser_weights[:, None] * sizes(self.coarser.on_circle(t) - centre)
            method = np.hypot(method, _ranked(coarser, self.coarser_rank))
        if self.redrawn_from:
            noise = _ranked(sizes(self.redrawn.on_circle(t) - rows[list(self.redrawn_from)]), 0.5)
        rounding = 2e-15 * summed(np.abs(centre), None if weights is None else np.abs(weights))
        return Errors(noise, np.hypot(method, rounding))


def _ranked(rows: Floats, share: float) -> Floats:
    """A quantile down the rows."""
    place = share * (len(rows) - 1)
    ordered, below = np.sort(rows, axis=0), int(place)
    above = ordered[min(below + 1, len(rows) - 1)]
    return np.asarray(ordered[below] + (place - below) * (above - ordered[below]))


class OldSolution(Continued):
    def errors(
        self, t: Floats, weights: Floats | None = None, probe: Callable[[Floats], Floats] | None = None
    ) -> Errors:
        """The zones hold the poles too, so the errors of sums need no `probe`."""
        rows = np.array([self._density(member, t) for member in self._members])
        inside = ((self.windows[:, :1] <= t) & (t <= self.windows[:, 1:2])).any(axis=0)
        if weights is None:
            # The rounding of t itself shows beside a singular point.
            last_bit = np.nan_to_num(self._density(self.equation, np.nextafter(t, 0)) - rows[0])
            # A window's value is only a mean, and data of size one have a density of about that size.
            own = np.where(inside, self.values(t), np.where(np.isnan(rows[0]), 1.0, _ROUNDING * last_bit))
            sizes = np.abs(rows[0]) + 1
        else:
            sizes = np.abs(self.values(t)) @ np.abs(weights)
            own = np.where(self._diverges(t, weights), math.inf, 0.0)
        rows[:, inside | (t < self.tail)] = 0
        if weights is not None:
            self._smooth_zones(rows, t)
        with np.errstate(invalid="ignore", over="ignore"):
            # A member that cannot be followed as far as the curve says nothing there.
            changes = np.nan_to_num(rows[1:] - rows[0]).clip(-_WILD, _WILD)
        rounding, rest = np.split(summed(changes, weights), [2])
        noise, method = self._errors_from(rest)
        floor = np.hypot(_ROUNDING * spread(rounding), _FEW_BITS * np.nan_to_num(sizes))
        if weights is None and (beyond := t < self.tail).any():
            own[beyond] = self._old_error_at_the_tail * self.tail / t[beyond]
        return Errors(noise, np.hypot(np.hypot(method, floor), own))

    def _errors_from(self, changes: Floats) -> tuple[Floats, Floats]:
        noise, rivals = _FEW_DRAWS * spread(changes[: len(self.draws)]), changes[len(self.draws) :]
        if not len(rivals):
            return noise, np.zeros_like(noise)
        distance = np.median(np.nan_to_num(np.abs(rivals), nan=math.inf), axis=0)
        return noise, np.maximum(
            self.distrust * np.minimum(distance, _MOST_BIAS * noise), _LEAST_BIAS * noise
        )

    @cached_property
    def _old_error_at_the_tail(self) -> float:
        t = self.tail * np.array([0.9, 0.7, 0.5])
        whole = replace(self, tail=0.0)
        return float(np.max(np.abs(whole.values(t)) + np.hypot(*whole.errors(t))))
