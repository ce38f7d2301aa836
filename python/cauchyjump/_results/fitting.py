"""From a series and its settings to the state of a fit, by the route that they need."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._data.compound import coordinates_of, remade
from .._data.data import Data
from .._data.kernels.channels import Channels
from .._data.kernels.data import KernelData
from .._data.posing import through_a_kernel, with_terms, without_terms
from .._data.reduced.base import ReducedData
from .._data.series import Series, data_of, in_form_for, series_around
from .._data.stated_noise import as_counts
from .._methods.candidate import Notes
from .._methods.checks.joint import judge_jointly
from .._methods.checks.verdict import judge
from .._methods.estimators import ESTIMATORS, infer, pose
from .._methods.joint.inference import fit_jointly, spectra_of
from .._methods.joint.model import JointModel, settled_noises
from .._methods.model import Model, Settings
from .._methods.posterior import Posterior
from .joint import JointState
from .reduced.fitting import fit_reduced
from .state import FitState

# The variances of counts are fitted again until no root of one moves by more than this share.
_SETTLED, _MOST_ROUNDS = 0.03, 4
# A mean that is fitted lower than this would give one stray count all the weight.
_FEWEST_COUNTS = 0.05


def fitted(series: Series, settings: Settings, threads: int) -> FitState | JointState:
    return refitted(*posed(series, settings), threads)


def posed(series: Series, settings: Settings) -> tuple[Series, Settings]:
    """With the terms moved from the settings into the series."""
    data = without_terms(data_of(series))
    if _needs_a_kernel(data, settings) or settings.constant is not None or settings.terms is not None:
        data = with_terms(data, settings.constant, settings.terms, "a fit with terms or states")
    return series_around(data, type(series)), replace(settings, constant=None, terms=None)


def refitted(series: Series, settings: Settings, threads: int) -> FitState | JointState:
    """With the terms that the series has from an earlier fit."""
    data = data_of(series)
    data = through_a_kernel(data, "this fit") if _needs_a_kernel(data, settings) else data
    state = _state_for(series_around(data, type(series)), settings, threads)
    # Least squares whose variances are the fitted means is Poisson's maximum likelihood.
    for _ in range(_MOST_ROUNDS if data.stated and data.stated.are_counts else 0):
        means, before = state.goodness.predicted.clip(_FEWEST_COUNTS), data.stated
        data = remade(data, stated=(stated := as_counts(means)))
        assert before
        if np.allclose(
            np.array(stated.sigma, dtype=float), np.array(before.sigma, dtype=float), rtol=_SETTLED
        ):
            break
        state = _state_for(series_around(data, type(series)), settings, threads)
    return replace(state, settings=settings)


def _is_joint(data: Data, settings: Settings) -> bool:
    return bool(
        data.elements.shape
        or isinstance(data.convention, Channels)
        or settings.signed
        or not settings.density
    )


def _needs_a_kernel(data: Data, settings: Settings) -> bool:
    """A reduced series gets one only once it is on its interval."""
    return _is_joint(data, settings) and not isinstance(data, ReducedData)


def _inner_state(series: Series, settings: Settings, threads: int) -> FitState:
    state = fitted(series, settings, threads) if _is_joint(data_of(series), settings) else None
    assert not isinstance(state, JointState)
    return state or _of_one_spectrum(series, settings, threads)


def _state_for(series: Series, settings: Settings, threads: int) -> FitState | JointState:
    data = data_of(series)
    if isinstance(data, ReducedData):
        return fit_reduced(series, settings, threads, _inner_state)
    if not _is_joint(data, settings):
        return _of_one_spectrum(series, settings, threads)
    assert isinstance(data, KernelData)
    if data.elements.shape == (1, 1) and not isinstance(data.convention, Channels):
        one = _state_for(series_around(remade(coordinates_of(data)[0])), settings, threads)
        assert isinstance(one, FitState)
        shared = one.method, one.positive, one.noise_description, one.remarks, one.warnings, one.notes
        return JointState(series, *shared, (one,), (int(one.positive),), (one.noise,), True)
    return _of_several(series, data, settings)


def _of_one_spectrum(series: Series, settings: Settings, threads: int) -> FitState:
    series = in_form_for(series, ESTIMATORS[settings.method].needs_moments)
    model = pose(data_of(series), settings, threads)
    inference = infer(model)
    state = _plain(series, model, inference.posterior, settings.method, settings.positive)
    return replace(state, notes=(notes := inference.notes()), warnings=judge(inference, notes))


def _plain(series: Series, model: Model, posterior: Posterior, method: str, positive: bool) -> FitState:
    return FitState(
        series=series,
        method=method,
        positive=positive,
        exponent=model.data.exponent,
        noise=model.choice.noise,
        noise_description=model.choice.description,
        remarks=model.choice.remarks,
        warnings=(),
        notes=Notes(),
        posterior=posterior,
        used=model.used,
        hidden_noise=model.hidden.choice.noise if model.hidden else None,
    )


def _of_several(series: Series, data: KernelData, settings: Settings) -> FitState | JointState:
    noises, description = settled_noises(data, settings)
    model, joint = fit_jointly(JointModel(data, settings, noises))
    spectra, count = spectra_of(model, joint), len(noises)
    on_diagonal = np.outer(np.equal(joint.signs, 1), model.elements.norms == 1).ravel()
    states = tuple(
        _plain(series_around(own.data), own, posterior, settings.method, bool(positive))
        for (own, posterior), positive in zip(spectra, on_diagonal, strict=True)
    )
    shared: dict[str, Any] = {
        "series": series,
        "noise_description": description
        + f", times {model.excess:.2g} so that the model fits" * (model.excess > 1),
        "remarks": (data.stated.remark,) if data.stated and data.stated.remark else (),
        "warnings": judge_jointly(model, spectra),
        "notes": Notes(joint.details),
    }
    if len(states) == count == 1 and not data.elements.shape:
        return replace(states[0], positive=settings.positive, **shared)
    return JointState(
        method=settings.method,
        positive=settings.positive,
        spectra=states,
        signs=joint.signs,
        noises=model.noises,
        share_deviations=bool(settings.poles),
        **shared,
    )
