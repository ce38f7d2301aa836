"""The poles of the spectra that a fit shows, whose weights may be matrices."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.types import Floats
from .._data.elements import combined, in_quadrature
from .._methods.candidate import Pole
from .._methods.spread import Spread
from .._methods.weighting import Mixture
from .state import FitState, State


def poles_of(spectra: Sequence[State], basis: NDArray[Any]) -> tuple[Pole, ...]:
    if not basis.shape[1:] and len(basis) == 1:
        return spectra[0].poles
    tables = np.reshape([one.poles for one in spectra], (len(spectra), -1, 4)).transpose(1, 2, 0)
    return tuple(
        Pole(float(position[0]), combined(weight, basis), float(across[0]), in_quadrature(up, basis))
        for position, weight, across, up in tables
    )


def pole_law(spectra: Sequence[FitState], basis: NDArray[Any]) -> tuple[Floats, Spread, Floats]:
    """Of each pole's position and the real and any imaginary parts of its weight, and the unit of each."""
    mixtures, flat = [one.posterior.mean.mixture for one in spectra], basis.reshape(len(basis), -1)
    flat, tables = np.hstack([flat.real, flat.imag]) if np.iscomplexobj(flat) else flat, []
    for own in zip(*(one.poles for one in mixtures), strict=True):
        weights = np.stack([table[:, 1::2] for table in own], axis=2) @ flat
        tables.append(np.concatenate([own[0][:, ::2, None], weights], axis=2).reshape(len(weights), -1))
    centre, spread = Mixture(mixtures[0].gaussians, mixtures[0].weights, tuple(tables)).pole_spread()
    return (
        centre,
        spread,
        np.where(np.arange(len(centre)) % (1 + flat.shape[1]), spectra[0].rescaled(np.ones(1)), 1),
    )


def unpacked(rows: Floats, basis: NDArray[Any]) -> tuple[Floats, NDArray[Any]]:
    """Positions and weights, from rows of what `pole_law` is about."""
    size = basis[0].size
    table = rows.reshape(len(rows), -1, 1 + size * (1 + np.iscomplexobj(basis)))
    weights = table[..., 1 : 1 + size] + (1j * table[..., 1 + size :] if np.iscomplexobj(basis) else 0)
    return table[..., 0], weights.reshape(table.shape[:2] + basis.shape[1:])
