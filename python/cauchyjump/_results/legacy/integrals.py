"""Integrals of the curves of formats 1 and 2."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._base.types import Floats
from ..._base.weights import Weights
from ..._methods.candidate import Errors
from ..._methods.residuals import Residuals
from ..integrals import Integrals
from .anchors import Anchors
from .curve import CurveWithPoles, Estimate, Wrapped, atoms_of

_COLUMNS_AT_ONCE = 512
_WORTH_ANCHORING, _MEASURED, _LONG_TAILS = 1.5, 0.03, 1.5


class Source(NamedTuple):
    """What the integrals need of a fit. With `may_move`, one that the data nearly fix is anchored on them."""

    estimate: Estimate
    residuals: Residuals
    anchors: Anchors
    doubt: float
    noise_factor: float
    fits_data: bool
    may_move: bool


class _Choice(NamedTuple):
    """Each integral's anchor terms, or zeros where it does without them, and the errors that result."""

    for_values: Floats
    for_errors: Floats
    errors: Errors


class OldIntegrals(Integrals):
    def __init__(
        self, state: Source, weights: Weights, marks: Floats, exponents: ArrayLike, tolerance: float
    ) -> None:
        super().__init__(Wrapped(state.estimate.curve), weights, marks, exponents, tolerance)
        self._state, self._may_move = state, state.may_move

    @property
    def values(self) -> Floats:
        if not (self.converged and self._may_move):
            return self._restored(self._sums)
        terms, curve, anchors = self._chosen.for_values, self._state.estimate.curve, self._state.anchors
        if not terms.any():
            return self._restored(self._sums)
        # By the same rule as the sums, so that whatever it fails to resolve cancels too.
        places, masses = atoms_of(curve)
        found = (
            self._kernels @ (self._rule.weights * curve.values(self._rule.t))
            + anchors.kernels(places) @ masses
        )
        return self._restored(self._sums + (self._state.residuals.components - found) @ terms)

    @cached_property
    def _kernels(self) -> Floats:
        return self._state.anchors.kernels(self._rule.t)

    @cached_property
    def _best(self) -> Floats:
        return self._state.anchors.best(self._kernels @ self._table)

    @cached_property
    def _chosen(self) -> _Choice:
        sizes = np.abs(self._table).max(axis=0).clip(1e-300)
        units = np.diag(1 / np.where(sizes > 1e-300, sizes, 1.0))
        terms = self._best @ units
        if not self._state.fits_data:
            own = np.array(self._errors_of(units, 0 * terms))
            return _Choice(0 * terms, 0 * terms, Errors(*(sizes * own)))
        both = self._errors_of(np.hstack([units, units]), np.hstack([0 * terms, terms]))
        own, anchored = np.split(np.array(both), 2, axis=1)
        # The curve's integral is no farther from the truth than by way of the anchored one.
        through = np.array([anchored[0], np.hypot(anchored[1], self._state.anchors.of(terms).shift)])
        shorter = _WORTH_ANCHORING * np.hypot(*through) < np.hypot(*own)
        errors = np.where(shorter, through, own)
        whole, rest = (self._norms(self._table @ units, part) for part in (0 * terms, terms))
        moved = (_WORTH_ANCHORING * np.hypot(*anchored) < np.hypot(*errors)) & (rest < _MEASURED * whole)
        moved &= self._may_move
        errors = np.where(moved, anchored, errors)
        return _Choice(self._best * moved, self._best * (moved | shorter), Errors(*(sizes * errors)))

    @property
    def _own_errors(self) -> Errors:
        noise, method = self._chosen.errors
        return Errors(noise, np.hypot(method, self._unresolved))

    def _norms(self, weights: Floats, terms: Floats) -> Floats:
        """The L² norm of each weight less its terms·kernels."""
        rule = self._rule.weights[:, None].clip(1e-300)
        return np.asarray(np.hypot.reduce(np.abs(weights / rule - self._kernels.T @ terms) * np.sqrt(rule)))

    def _errors_of(self, combinations: Floats, terms: Floats) -> Errors:
        """For the weights that each column of `combinations` adds up, with `terms` read off the data."""
        state, curve, anchors = self._state, self._state.estimate.curve, self._state.anchors
        t, rule = self._rule.t, self._rule.weights[:, None]
        read, unread = anchors.of(terms), anchors.of(self._best @ combinations - terms)
        weights = self._table @ combinations - rule * (self._kernels.T @ read.terms)

        def probe(t: Floats) -> Floats:
            return self._on_unit(t).T @ combinations - anchors.kernels(t).T @ read.terms

        if isinstance(curve, CurveWithPoles):
            noise, method = curve.errors(t, weights, probe)
        else:
            noise, method = curve.errors(t, weights)
        total, unmeasured = np.abs(weights).sum(axis=0), self._norms(weights, unread.terms)
        if not state.estimate.doubt:
            # Without poles the error is not white for ever: n more components add √n times `level` at a
            # point.
            unmeasured = np.minimum(unmeasured, math.sqrt(anchors.count) * total)
        parts = [
            method,
            state.doubt * total,
            read.rounding,
            unread.beyond_noise(),
            anchors.level * unmeasured,
        ]
        if state.fits_data:
            parts[0] = _LONG_TAILS * method
        noise = np.hypot.reduce([noise, read.noise, anchors.hidden_noise(self._best @ combinations)])
        return Errors(state.noise_factor * noise, np.hypot.reduce(parts))

    def covariance(self) -> Floats:
        """For integrals a and b in units of their errors, the correlation is (V₊ − V₋)/(V₊ + V₋).

        V± is the variance of a ± b. That asks of an estimator only the errors of sums.
        """
        own = np.hypot(*self._own_errors)
        count, units = len(own), np.diag(1 / np.where(own > 1e-300, own, np.inf))
        first, second = np.triu_indices(count, 1)
        correlation = np.eye(count)
        for start in range(0, len(first), _COLUMNS_AT_ONCE // 2):
            i, j = (indices[start : start + _COLUMNS_AT_ONCE // 2] for indices in (first, second))
            both = np.hstack([units[:, i] + units[:, j], units[:, i] - units[:, j]])
            plus, minus = np.split(np.hypot(*self._errors_of(both, self._chosen.for_errors @ both)) ** 2, 2)
            correlation[i, j] = correlation[j, i] = (plus - minus) / (plus + minus + 1e-300)
        # Errors that rest on medians are no exact quadratic form, and may leave a negative eigenvalue.
        sizes, vectors = np.linalg.eigh(correlation)
        root = vectors * np.sqrt(sizes.clip(0))
        root *= (np.hypot(*self.errors) / np.linalg.norm(root, axis=1))[:, None]
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(root @ root.T)
