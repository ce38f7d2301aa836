"""The errors that formats 1 and 2 give the paper's sum, rational fits and an equation's solution."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._base.types import Floats
from ..._data.equations import spread
from ..._methods.marginal import lengths
from ..._methods.ode.curve import Continued
from ..._methods.pade.rationals import RationalEnsemble
from ..._methods.pollaczek.estimator import LaguerreSum
from ..._methods.pollaczek.laguerre import basis_blocks
from ..._methods.pollaczek.propagation import noise_response
from .curve import Errors

_EARLIER_SUMS, _SPREAD_FACTOR = 32, 1.3
_WILD, _FEW_BITS, _ROUNDING = 1e100, 2.0**-49, 4.0
_FEW_DRAWS, _LEAST_BIAS, _MOST_BIAS = 1.08, 0.9, 30.0


class OldSum(LaguerreSum):
    def errors(self, t: Floats) -> Errors:
        """The earlier sums are pooled with those a quarter of a wave to either side."""
        count, noisy = len(self.coefficients), self._first_noisy_term()
        starts = np.unique(np.linspace(count // 4, count - 1, _EARLIER_SUMS).astype(int))[:, None]
        offsets = np.array([-0.5, 0.5]) / math.sqrt(count + 1)
        points = np.concatenate([t, *(np.minimum((np.sqrt(t) + offset) ** 2, 1) for offset in offsets)])
        tails, shifts = np.zeros((len(starts), len(points))), np.zeros((len(self.noise.log2_sigma), len(t)))
        for orders, rows in basis_blocks(points, count):
            if orders.stop > count // 4:
                tails += (self.coefficients[orders] * (np.arange(orders.start, orders.stop) >= starts)) @ rows
            if orders.stop > noisy:
                shifts += noise_response(self.noise, orders.start, orders.stop).T @ rows[:, : len(t)]
        pooled = tails.reshape(-1, len(t))
        return Errors(lengths(shifts), _SPREAD_FACTOR * lengths(pooled) / math.sqrt(len(pooled)))


@dataclass(frozen=True, eq=False)
class OldEnsemble(RationalEnsemble):
    coarser_rank: float

    def errors(self, t: Floats) -> Errors:
        rows, centre = self.members.on_circle(t), self.centre(t)
        method, noise = np.quantile(np.abs(rows - centre), 0.75, axis=0), np.zeros(len(t))
        if len(self.coarser_weights):
            coarser = self.coarser_weights[:, None] * np.abs(self.coarser.on_circle(t) - centre)
            method = np.hypot(method, np.quantile(coarser, self.coarser_rank, axis=0))
        if self.redrawn_from:
            noise = np.median(np.abs(self.redrawn.on_circle(t) - rows[list(self.redrawn_from)]), axis=0)
        return Errors(noise, np.hypot(method, 2e-15 * np.abs(centre)))


class OldSolution(Continued):
    def errors(self, t: Floats) -> Errors:
        rows = np.array([self._density(member, t) for member in self._members])
        inside = ((self.windows[:, :1] <= t) & (t <= self.windows[:, 1:2])).any(axis=0)
        last_bit = np.nan_to_num(self._density(self.equation, np.nextafter(t, 0)) - rows[0])
        own = np.where(inside, self.values(t), np.where(np.isnan(rows[0]), 1.0, _ROUNDING * last_bit))
        sizes = np.abs(rows[0]) + 1
        rows[:, inside | (t < self.tail)] = 0
        changes = np.nan_to_num(rows[1:] - rows[0]).clip(-_WILD, _WILD)
        rounding, draws, alternatives = np.split(changes, [2, 2 + len(self.draws)])
        noise, method = _FEW_DRAWS * spread(draws), np.zeros(len(t))
        if len(alternatives):
            distance = np.minimum(np.median(np.abs(alternatives), axis=0), _MOST_BIAS * noise)
            method = np.maximum(self.distrust * distance, _LEAST_BIAS * noise)
        floor = np.hypot(_ROUNDING * spread(rounding), _FEW_BITS * np.nan_to_num(sizes))
        if (beyond := t < self.tail).any():
            own[beyond] = self._old_error_at_the_tail * self.tail / t[beyond]
        return Errors(noise, np.hypot(np.hypot(method, floor), own))

    @cached_property
    def _old_error_at_the_tail(self) -> float:
        t, whole = self.tail * np.array([0.9, 0.7, 0.5]), replace(self, tail=0.0)
        return float(np.max(np.abs(whole.values(t)) + np.hypot(*whole.errors(t))))
