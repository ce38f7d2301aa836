"""How a posterior moves with its data: one Gauss–Newton step from the mode of each candidate.

Let candidate c miss the whitened data by r, and let row j of D be what ξⱼ adds to them. If the data move by
δ,

    ξ moves by D δ,        and the log evidence by −r·δ − (‖δ‖² − ‖D δ‖²)/2.

That is exact for a linear model, and needs nothing but the candidates.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._base.errors import InputError
from .._base.numbers import Column
from .._base.types import Floats, Integers
from .._data.compound import coordinates_of, make_data
from .._data.kernels.basis import kernel_basis, singular_basis
from .._data.kernels.data import KernelData
from .._data.measurements import informative, whitener
from .._data.series import data_of
from .._methods.calibration import CALIBRATION
from .._methods.predictions import law_of, predictions
from .joint import JointState
from .reduced.state import ReducedState
from .state import FitState


class Block(NamedTuple):
    """Spectra that share their ξ, by their numbers. `whitening` takes the user's values at `places` to δ.

    `missed` has a row r for each candidate, and `seen` a matrix D.
    """

    spectra: Sequence[int]
    places: Integers
    whitening: Floats
    missed: Floats
    seen: list[Floats]
    temperature: float


def _bounded(seen: Floats) -> Floats:
    """No posterior is wider than the noise in a direction that the data measure.

    A secant may make it seem so.
    """
    left, sizes, right = np.linalg.svd(np.nan_to_num(seen), full_matrices=False)
    return np.asarray(left * sizes.clip(max=1) @ right)


def _analysis(state: FitState) -> Floats:
    """Takes the user's values to the components."""
    data = data_of(state.series)
    if isinstance(data, KernelData):
        return np.ldexp(kernel_basis(data.convention, state.noise).analysis, -data.exponent)
    # Each value goes through the high-precision route once.
    columns, zeros = [], (Fraction(0),) * len(data)
    for n in range(min(len(data), state.used)):
        unit = make_data(Column((*zeros[:n], Fraction(1), *zeros[n + 1 :]), zeros), None, data.convention)
        columns.append(
            np.ldexp(unit.measure(state.noise, state.used).components, unit.exponent - data.exponent)
        )
    return np.pad(np.transpose(columns), ((0, 0), (0, len(data) - len(columns))))


def _of_one_spectrum(state: FitState) -> Block:
    data = data_of(state.series)
    basis, components = data.measure(state.noise, state.used)
    white = whitener(basis)[: (count := informative(basis)), :count]
    laws = [
        law_of(one, lambda t: basis.kernels(t)[:count], basis.edges)
        for one in state.posterior.mean.mixture.gaussians
    ]
    missed, seen = (
        [white @ (components[:count] - mean) for mean, _ in laws],
        [_bounded(part.rows @ white.T) for _, part in laws],
    )
    return Block(
        [0],
        np.arange(len(data)),
        white @ _analysis(state)[:count],
        np.array(missed),
        seen,
        CALIBRATION.temperature_for(count),
    )


def _of_coordinates(state: JointState, chosen: Sequence[int], whitening: Floats) -> Block:
    """`whitening` is for their values, of size one."""
    data, count, missed, seen = state.data, len(state.noises), [], []
    parts = coordinates_of(data)
    values = np.concatenate([parts[index].sizes.values for index in chosen])
    for number in range(len(state.spectra[0].posterior.mean.mixture.weights)):
        means, rows = np.zeros(len(values)), np.zeros(1)
        for place, (_, _, kernel, signs) in enumerate(state.channels):
            laws = [
                predictions(
                    state.spectra[place * count + index].posterior.mean.mixture.gaussians[number], kernel
                )
                for index in chosen
            ]
            means += np.concatenate([signs * mean for mean, _ in laws])
            rows = rows + np.hstack([signs * part.rows for _, part in laws])
        missed.append(whitening @ (values - means))
        seen.append(_bounded(rows @ whitening.T))
    spectra = [place * count + index for place in range(len(state.channels)) for index in chosen]
    places = np.add.outer(data.rows * np.array(chosen), np.arange(data.rows)).ravel()
    temperature = CALIBRATION.temperature_for(state.whitener.count // count)
    return Block(spectra, places, np.ldexp(whitening, -data.exponent), np.array(missed), seen, temperature)


def blocks_of(state: FitState | JointState) -> list[Block]:
    from scipy.linalg import block_diag

    if isinstance(state, ReducedState):
        raise InputError(
            f"the response to the data is not known for a {state.convention.kind}: use fit.draws, or fit "
            "replicas in full"
        )
    if isinstance(state, FitState) or len(state.spectra) == 1:
        return [_of_one_spectrum(state if isinstance(state, FitState) else state.spectra[0])]
    if state.share_deviations:
        own, mixing = block_diag(*state.whitener.own), state.whitener.mixing
        return [_of_coordinates(state, range(len(state.noises)), own if mixing is None else mixing @ own)]
    bases = (singular_basis(state.data.convention, noise) for noise in state.noises)
    return [
        _of_coordinates(state, [index], one.strengths[:, None] * one.analysis)
        for index, one in enumerate(bases)
    ]


def spectra_in(state: FitState | JointState) -> tuple[FitState, ...]:
    return (state,) if isinstance(state, FitState) else state.spectra
