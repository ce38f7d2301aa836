"""The sizes of the terms beside a spectrum: θ = P values − ∫ P K dμ, for the least squares solution P."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._base.types import Floats
from .._data.kernels.basis import singular_basis
from .._data.kernels.channels import channel_edges, side_by_side
from .._data.kernels.data import KernelData
from .._methods.marginal import Marginal
from .integrals import Integrals
from .state import State


class FittedTerms(NamedTuple):
    """Of one coordinate, in the user's units. Entry 0 is the constant, which is 0 if there is none.

    The last rows of `marginal` are the noise that the terms have of their own. `to_terms` takes values to
    those that are fitted.
    """

    values: Floats
    marginal: Marginal | None = None
    to_terms: Floats | None = None

    @property
    def errors(self) -> Floats:
        return self.marginal.deviation if self.marginal else 0 * self.values

    @property
    def fits_constant(self) -> bool:
        return self.to_terms is not None and len(self.to_terms) == len(self.values)

    @property
    def to_constant(self) -> Floats | None:
        return self.to_terms[0] if self.to_terms is not None and self.fits_constant else None


NO_TERMS = FittedTerms(np.zeros(1))


def _of_coordinate(state: State, coordinate: int) -> FittedTerms:
    own = state.problem.coordinates[coordinate]
    if not isinstance(data := own.data, KernelData) or (terms := data.convention.terms) is None:
        return NO_TERMS
    if not len(terms.rows):
        return FittedTerms(terms.constant[:1])
    basis, table, count = (
        singular_basis(data.convention, own.choice.noise),
        data.convention.compressed,
        len(own.channels),
    )
    loadings = basis.to_terms @ table.loadings
    # A term may owe the spectrum nothing but rounding. Beside one more row, that is no divergence.
    size = float((np.abs(basis.to_terms) @ table.norms).max())

    def weights(channel: int, t: Floats) -> Floats:
        return np.vstack([loadings @ side_by_side(table.functions, count, t)[channel], size * t])

    found = [
        Integrals(
            state.spectra_of(channel)[coordinate], partial(weights, channel), channel_edges(basis, count), 0
        )
        for channel in range(count)
    ]
    values = basis.to_terms @ data.sizes.values - sum(one.values[:-1] for one in found)
    rows = np.vstack([-np.sum([one.marginal.rows[:, :-1] for one in found], axis=0), basis.term_noise.T])
    stated = int(not terms.fits_constant)
    marginal = Marginal(found[0].marginal.mixture, np.pad(state.rescaled(rows), ((0, 0), (stated, 0))))
    return FittedTerms(
        np.append(terms.constant[:stated], state.rescaled(values)),
        marginal,
        basis.to_terms,
    )


def terms_of(state: State) -> list[FittedTerms]:
    """For each coordinate."""
    return [_of_coordinate(state, coordinate) for coordinate in range(len(state.noises))]
