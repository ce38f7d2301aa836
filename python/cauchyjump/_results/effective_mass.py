"""The energy of the one state that would give two neighbouring values of a correlator."""

from typing import NamedTuple

import numpy as np

from .._base.types import Floats
from .._data.combining import labels_of
from .._data.kernels.channels import Channels
from .._data.kernels.kinds import Decay
from .._data.series import data_of
from .joint import JointState, shown_by
from .state import State
from .terms import FittedTerms

_MOST_POINTS = 40
_BISECTIONS = 50


class EffectiveMass(NamedTuple):
    """`fitted` is that of what the fit gives back. NaN where the two values allow none."""

    times: Floats
    energies: Floats
    errors: Floats
    fitted: Floats


def _solved(ratios: Floats, early: Floats, late: Floats, period: float, parity: int) -> Floats:
    """The E with log K(E, early) − log K(E, late) = `ratios`, which rises with E."""

    def fall(energies: Floats) -> Floats:
        back = (np.log1p(parity * np.exp(-energies * (period - 2 * times))) for times in (early, late))
        return np.asarray(energies * (late - early) + next(back) - next(back))

    low, high = np.full(len(ratios), 1e-12), (np.abs(ratios) + 1) / (late - early)
    is_possible = fall(low) < ratios
    for _ in range(_BISECTIONS):
        above = fall(middle := (low + high) / 2) > ratios
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.where(is_possible, low, np.nan)


def effective_masses(state: State | JointState) -> list[EffectiveMass]:
    """Of each real element that is shown, for a square those on the diagonal. None but of a correlator.

    Other channels and terms are first taken off the values.
    """
    spectra, basis = shown_by(state)
    if state.convention.kind != Decay.kind:
        return []
    counts = np.abs(basis).reshape(len(basis), -1).sum(axis=1)
    is_staggered = isinstance(whole := data_of(state.series).convention, Channels) and whole.staggered
    with np.errstate(all="ignore"):
        return [
            _of_spectrum(one, _noise_of(state, one), 1 + is_staggered)
            for one, count in zip(spectra, counts, strict=True)
            if count == 1
        ]


def _noise_of(state: State | JointState, spectrum: State) -> tuple[Floats, Floats | None]:
    """That of the values themselves, without the other channels' doubt, and its correlation's factor."""
    if isinstance(state, State) or len(state.channels) == 1:
        return spectrum.goodness.noise, spectrum.noise.factor
    noise = state.noises[
        next(i for i, one in enumerate(state.spectra) if one is spectrum) % len(state.noises)
    ]
    return spectrum.rescaled(np.exp2(noise.log2_sigma)), noise.factor


def _of_spectrum(state: State, noise: tuple[Floats, Floats | None], least_step: int) -> EffectiveMass:
    data, kernel = data_of(state.series), state.convention
    period, parity = (kernel.period or np.inf, kernel.parity) if isinstance(kernel, Decay) else (np.inf, 1)
    times, values = labels_of(kernel, len(data)), np.array(data.column.values, dtype=float)
    beside = np.zeros(1)
    if isinstance(kernel, Decay) and kernel.terms:
        sizes = FittedTerms(state).values
        beside = sizes[0] + sizes[1:] @ kernel.terms.rows[kernel.terms.fits_constant :]
    kept = np.unique(times, return_index=True)[1]
    kept = kept[times[kept] <= period / 2 - (parity < 0) * 1e-9 * period] if np.isfinite(period) else kept
    step = max(least_step, len(kept) // _MOST_POINTS)
    early, late = (part[:: 1 if step == least_step else step] for part in (kept[:-step], kept[step:]))
    ratios, fitted = (
        np.log(one[early] / one[late]) for one in (values - beside, state.goodness.predicted - beside)
    )
    shares, factor = noise[0] / (values - beside), noise[1]
    alike = 0.0 if factor is None else (factor[early] * factor[late]).sum(axis=1)
    moved = np.sqrt(
        (shares[early] ** 2 + shares[late] ** 2 - 2 * alike * shares[early] * shares[late]).clip(0)
    )
    energies, raised, fitted = (
        _solved(one, times[early], times[late], period, parity) for one in (ratios, ratios + moved, fitted)
    )
    return EffectiveMass((times[early] + times[late]) / 2, energies, raised - energies, fitted)
