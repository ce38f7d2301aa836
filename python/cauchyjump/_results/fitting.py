"""From a series and its settings to the state of a fit."""

from dataclasses import replace

import numpy as np

from .._data.compound import remade
from .._data.data import Data
from .._data.kernels.channels import Channels
from .._data.posing import through_a_kernel, with_terms, without_terms
from .._data.reduced.base import ReducedData
from .._data.series import Series, data_of, in_form_for, series_around
from .._data.stated_noise import as_counts
from .._methods.checks.verdict import judge
from .._methods.engines import infer
from .._methods.posing import pose
from .._methods.settings import Settings
from .reduced.fitting import fit_reduced
from .state import State

# The variances of counts are fitted again until no root of one moves by more than this fraction.
_SETTLED, _MOST_ROUNDS = 0.03, 4
# A mean that is fitted lower than this would give one stray count all the weight.
_FEWEST_COUNTS = 0.05


def fitted(series: Series, settings: Settings, threads: int) -> State:
    return refitted(*posed(series, settings), threads)


def posed(series: Series, settings: Settings) -> tuple[Series, Settings]:
    """With the terms moved from the settings into the series."""
    data = without_terms(data_of(series))
    if _needs_a_kernel(data) or settings.constant is not None or settings.terms is not None:
        data = with_terms(data, settings.constant, settings.terms, "a fit with terms or matrices")
    return series_around(data, type(series)), replace(settings, constant=None, terms=None)


def refitted(series: Series, settings: Settings, threads: int) -> State:
    """With the terms that the series has from an earlier fit."""
    data = data_of(series)
    data = through_a_kernel(data, "this fit") if _needs_a_kernel(data) else data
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


def _needs_a_kernel(data: Data) -> bool:
    return bool(data.elements.shape) or isinstance(data.convention, Channels)


def _state_for(series: Series, settings: Settings, threads: int) -> State:
    if isinstance(data_of(series), ReducedData):
        return fit_reduced(series, settings, threads, _state_for)
    series = in_form_for(series, settings.needs_moments)
    problem, posterior, notes = inference = infer(pose(data_of(series), settings, threads))
    description, remarks = problem.choice.description, problem.choice.remarks
    warnings = judge(inference)
    return State(
        series,
        settings.method,
        settings.positive,
        problem.noises,
        description,
        remarks,
        warnings,
        notes,
        posterior,
    )
