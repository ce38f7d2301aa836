"""The sizes of the terms beside a spectrum: θ = P values − ∫ P K dμ, for the least squares solution P."""

from collections.abc import Iterator

import numpy as np

from .._base.types import Complexes, Floats
from .._data.kernels.basis import singular_basis
from .._data.kernels.data import KernelData
from .._data.series import data_of
from .._methods.spread import Spread
from .joint import JointState, shown_by
from .state import FitState, State


class FittedTerms:
    """Entry 0 is the constant, which is 0 if there is none. The other terms follow."""

    def __init__(self, state: State | None) -> None:
        self.values = self.errors = np.zeros(1)
        # For data of size one: the constant's own noise, beside what the spectrum leaves open.
        self.own_noise, self.fits_constant = 0.0, False
        if (
            state is None
            or not isinstance(data := data_of(state.series), KernelData)
            or (terms := data.convention.terms) is None
        ):
            return
        self.values, self.fits_constant = terms.constant[:1], terms.fits_constant
        if not len(terms.rows):
            return
        basis, table = singular_basis(data.convention, state.noise), data.convention.compressed
        self.to_constant = basis.to_terms[0]
        self._loadings, self._functions = basis.to_terms @ table.loadings, table.functions
        # A term may owe the spectrum nothing but rounding. Beside one more row, that is no divergence.
        size = float((np.abs(basis.to_terms) @ table.norms).max())
        found, noise = (
            state.integrals(lambda t: np.vstack([self._weights(t), size * t]), table.functions.edges),
            np.linalg.norm(basis.term_noise, axis=1),
        )
        values = state.rescaled(basis.to_terms @ data.sizes.values) - found.values[:-1]
        errors = np.hypot(np.hypot(*found.errors)[:-1], state.rescaled(noise))
        self.values = np.append(self.values[self.fits_constant :], values)
        self.errors, self.own_noise = (
            np.append(self.errors[self.fits_constant :], errors),
            noise[0] * self.fits_constant,
        )

    def _weights(self, t: Floats) -> Floats:
        return self._loadings @ self._functions(t)

    def taken_by_constant(self, t: Floats) -> Floats:
        """The weight on g whose integral is what the spectrum takes off the constant, as one column."""
        return self._weights(t)[:1].T


def terms_of(state: State | JointState) -> list[FittedTerms]:
    """For each coordinate that is shown. They are fitted beside the first channel."""
    return [FittedTerms(one) for one in shown_by(state, 0)[0]]


def green_spreads(state: FitState, terms: FittedTerms, z: Complexes) -> Iterator[Spread]:
    """The law of −G, as in `cauchy_spreads`, but for the constant's own noise."""
    return state.cauchy_spreads(z, terms.taken_by_constant if terms.fits_constant else None, of_green=True)


def green_errors(state: State, terms: FittedTerms, z: Complexes) -> Floats:
    """Of G, at each z of a flat array."""
    if not (terms.fits_constant or state.convention.is_bosonic):
        return state.cauchy_errors(z)
    spreads = green_spreads(state.with_posterior("green"), terms, z)
    errors = np.concatenate([np.zeros(0), *(np.hypot(*np.split(one.deviation, 2)) for one in spreads)])
    return state.rescaled(np.hypot(errors, terms.own_noise))


def terms_beside(state: State | JointState) -> list[FittedTerms]:
    """Those that go with the channel that is shown."""
    return [FittedTerms(None)] * len(shown_by(state)[0]) if getattr(state, "channel", 0) else terms_of(state)
