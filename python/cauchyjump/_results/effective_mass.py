"""The energy of the one state that would give two neighbouring values of a correlator."""

from typing import NamedTuple

import numpy as np

from .._base.types import Floats
from .._data.combining import labels_of
from .._data.conventions import Convention
from .._data.hausdorff import Noise
from .._data.kernels.channels import Channels
from .._data.kernels.kinds import Decay
from .goodness import channel_values
from .state import State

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


def effective_masses(state: State) -> list[EffectiveMass]:
    """Of each real element that is shown, for a square those on the diagonal. None but of a correlator.

    Other channels and terms are first taken off the values.
    """
    if state.convention.kind != Decay.kind:
        return []
    whole, counts, found = (
        state.data.convention,
        np.abs(state.basis).reshape(len(state.basis), -1).sum(axis=1),
        [],
    )
    signs = whole.channels[state.channel].signs if isinstance(whole, Channels) else np.ones(1)
    values = np.array(state.data.column.values, dtype=float)
    missed, sigmas = (
        np.split(one, len(counts)) for one in (values - state.goodness.predicted, state.goodness.noise)
    )
    for index in np.flatnonzero(counts == 1).tolist():
        own = np.split(state.goodness.predicted, len(counts))[index]
        if isinstance(whole, Decay) and (whole.terms or isinstance(whole, Channels)):
            own = state.rescaled(channel_values(state.spectra[index]))
        step = 1 + (isinstance(whole, Channels) and whole.staggered)
        with np.errstate(all="ignore"):
            found.append(
                _of_values(
                    state.convention,
                    own + signs * missed[index],
                    own,
                    sigmas[index],
                    state.noises[index],
                    step,
                )
            )
    return found


def _of_values(
    kernel: Convention, values: Floats, predicted: Floats, sigma: Floats, noise: Noise, least_step: int
) -> EffectiveMass:
    period, parity = (kernel.period or np.inf, kernel.parity) if isinstance(kernel, Decay) else (np.inf, 1)
    times = labels_of(kernel, len(values))
    kept = np.unique(times, return_index=True)[1]
    kept = kept[times[kept] <= period / 2 - (parity < 0) * 1e-9 * period] if np.isfinite(period) else kept
    step = max(least_step, len(kept) // _MOST_POINTS)
    early, late = (part[:: 1 if step == least_step else step] for part in (kept[:-step], kept[step:]))
    ratios, fitted = (np.log(one[early] / one[late]) for one in (values, predicted))
    shares, factor = sigma / values, noise.factor
    alike = 0.0 if factor is None else (factor[early] * factor[late]).sum(axis=1)
    moved = np.sqrt(
        (shares[early] ** 2 + shares[late] ** 2 - 2 * alike * shares[early] * shares[late]).clip(0)
    )
    energies, raised, fitted = (
        _solved(one, times[early], times[late], period, parity) for one in (ratios, ratios + moved, fitted)
    )
    return EffectiveMass((times[early] + times[late]) / 2, energies, raised - energies, fitted)
