"""A fit with several spectra: one for each channel, and in it for each coordinate of the elements."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import Caveat
from .._base.numbers import scaled_float
from .._data.conventions import Convention
from .._data.kernels.channels import Channel, channels_of
from .._data.kernels.data import KernelData
from .._data.problem import Noise
from .._data.series import Series, data_of
from .._methods.candidate import Notes
from .._methods.joint.model import Whitener
from .._methods.model import Settings
from .goodness import Goodness
from .state import FitState, State


@dataclass(frozen=True)
class JointState:
    """The spectra have the same candidates, with the same weights. A `Fit` shows one `channel` of them.

    `signs` says for each channel whether its spectrum is positive or negative semidefinite, or with 0
    neither. `noises` has that of each coordinate. Unless they `share_deviations`, only the channels of a
    coordinate do.
    """

    series: Series
    method: str
    positive: bool
    noise_description: str
    remarks: tuple[str, ...]
    warnings: tuple[Caveat, ...]
    notes: Notes
    spectra: tuple[FitState, ...]
    signs: tuple[int, ...]
    noises: tuple[Noise, ...]
    share_deviations: bool
    settings: Settings | None = None
    channel: int = 0
    # The one element that is shown, if not all.
    element: tuple[int, ...] = ()

    @property
    def data(self) -> KernelData:
        data = data_of(self.series)
        assert isinstance(data, KernelData)
        return data

    @property
    def convention(self) -> Convention:
        return self.spectra[self.channel * len(self.noises)].convention

    @property
    def channels(self) -> tuple[Channel, ...]:
        return channels_of(self.data.convention)

    @cached_property
    def whitener(self) -> Whitener:
        return Whitener(self.data, self.noises)

    @cached_property
    def goodness(self) -> Goodness:
        """The first channel was fitted to what the others leave, so it misses what the whole fit does."""
        if len(self.spectra) == 1:
            return self.spectra[0].goodness
        missed = np.array(
            [_values(one.series) - one.goodness.predicted for one in self.spectra[: len(self.noises)]]
        )
        exponent, terms = self.spectra[0].exponent, self.data.convention.terms
        noise = np.ldexp(np.exp2([one.log2_sigma for one in self.noises]), exponent).ravel()
        count = self.data.convention.groups()[0].max() + 1 - (len(terms.rows) if terms else 0)
        dof = count * len(missed) - sum(one.parameters for one in self.spectra)
        chi_squared = self.whitener.chi_squared(np.ldexp(missed, -exponent))
        pulls = np.where(
            noise > 1e-9 * np.abs(values := _values(self.series)), missed.ravel() / noise.clip(1e-300), np.nan
        )
        return Goodness(values - missed.ravel(), noise, pulls, chi_squared, max(float(dof), 0.0))


def _values(series: Series) -> NDArray[Any]:
    return np.array([scaled_float(value, 0) for value in data_of(series).column.values])


def shown_by(state: State | JointState, channel: int | None = None) -> tuple[tuple[State, ...], NDArray[Any]]:
    """The spectra that a fit shows, and the matrix or the number that multiplies each."""
    if isinstance(state, State):
        return (state,), np.ones(1)
    index: Any = slice(None), *state.element
    basis = state.data.elements.basis[index]
    used = np.flatnonzero(basis.reshape(len(basis), -1).any(axis=1))
    channel = state.channel if channel is None else channel
    spectra = tuple(state.spectra[channel * len(basis) + index] for index in used)
    return spectra, basis[used] if basis[used].imag.any() else basis[used].real


def misfit_of(state: State | JointState) -> float:
    """The share of the data's norm that is missed, over all the spectra."""
    if isinstance(state, State):
        return state.residuals.misfit
    missed, norms = np.transpose(
        [(one.residuals.misfit * one.residuals.norm, one.residuals.norm) for one in state.spectra]
    )
    return float(np.linalg.norm(missed) / (np.linalg.norm(norms) or 1))


def as_shown(state: State | JointState, like: State | JointState | None) -> State | JointState:
    """With the channel and the element that `like` shows."""
    if isinstance(state, JointState) and isinstance(like, JointState):
        return replace(state, channel=like.channel, element=like.element)
    return state
