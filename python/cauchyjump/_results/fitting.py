"""From a series and its settings to the state of a fit."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._base.errors import Caveat, InputError
from .._data.compound import remade
from .._data.data import Data
from .._data.kernels.channels import Channels
from .._data.kernels.kinds import Decay
from .._data.kernels.thermal import Thermal
from .._data.posing import through_a_kernel, with_constant, with_terms, without_terms
from .._data.reduced.base import ReducedData
from .._data.series import Series, data_of, in_form_for, series_around
from .._data.settling import MODEL, settled
from .._data.stated_noise import as_counts
from .._data.three_point import end_names
from .._data.widening import with_a_support_that_holds
from .._methods.checks.verdict import judge
from .._methods.engines import infer
from .._methods.levels.three_point import fit_transitions
from .._methods.notes import Inference
from .._methods.options import forbids_constant
from .._methods.posing import pose
from .._methods.settings import Settings
from .reduced.fitting import fit_reduced
from .state import State, Transition

# The variances of counts are fitted again until no root of one moves by more than this fraction.
_SETTLED, _MOST_ROUNDS = 0.03, 4
# A mean that is fitted lower than this would give one stray count all the weight.
_FEWEST_COUNTS = 0.05
# Three-point functions whose noise must be raised by more than this have the wrong model.
_POOR = 1.5


def fitted(series: Series, settings: Settings, threads: int) -> State:
    if data_of(series).three_point:
        return _of_three_point(series, settings, threads)
    return refitted(*posed(series, settings), threads)


def _of_three_point(series: Series, settings: Settings, threads: int) -> State:
    if (
        settings.needs_moments
        or settings.poles == 0
        or settings.signed
        or settings.positive is False
        or settings.terms is not None
        or settings.guess
    ):
        raise InputError(
            "three-point functions are fitted by states with real amplitudes: of the options, they "
            "take poles=, density= and constant="
        )
    whole, problems = data_of(series).three_point, []
    for end in whole.ends:
        own, options = posed(series_around(end), replace(settings, poles=settings.poles or 1))
        problems.append(
            pose(
                through_a_kernel(data_of(with_its_model(own, options)), "a three-point function"),
                options,
                threads,
            )
        )
    found = fit_transitions(problems, whole)
    states = [
        replace(_state_of(series_around(one.problem.data), one), settings=options) for one in found.ends
    ]
    warnings = [
        Caveat(one.code, f"{name}: {one}")
        for name, state in zip(end_names(whole.ends), states, strict=True)
        for one in state.warnings
    ]
    if found.excess > _POOR:
        text = (
            f"the states miss the data by {found.excess:.2g} times their noise, which was raised to match: "
            "check that source and sink are those of the three-point functions, and in that order, or "
            "widen the margin"
        )
        warnings.append(Caveat("misfit", text))
    best = found.likeliest
    joint = Transition(
        series,
        tuple(states[1:]),
        found.elements,
        found.gain,
        best.predicted,
        best.errors,
        best.chi_squared,
        best.dof,
        found.excess,
        tuple(warnings),
    )
    return replace(states[0], transition=joint)


def posed(series: Series, settings: Settings) -> tuple[Series, Settings]:
    """With the terms moved from the settings into the series."""
    data, constant = (
        without_terms(data_of(series)).copy(),
        None if forbids_constant(settings) else settings.constant,
    )
    data.unstated = (
        data.unstated | {"constant"} if settings.constant is None else data.unstated - {"constant"}
    )
    if _needs_a_kernel(data) or constant is not None or settings.terms is not None:
        data = with_terms(data, constant, settings.terms, "a fit with terms or matrices")
    return series_around(data, type(series)), replace(settings, constant=None, terms=None)


def with_its_model(series: Series, settings: Settings) -> Series:
    """In the form that the method takes, with all that was left to the data settled."""
    data = data_of(series)
    data = through_a_kernel(data, "this fit") if _needs_a_kernel(data) else data
    data = with_a_support_that_holds(data) if settings.method == "auto" and not settings.positive else data
    data = data_of(in_form_for(series_around(data), settings.needs_moments))
    data = settled(
        data,
        may_change=not settings.needs_moments,
        has_poles=bool(settings.poles),
        has_density=settings.density,
    )
    return series_around(data, type(series))


def refitted(series: Series, settings: Settings, threads: int) -> State:
    """With the terms that the series has from an earlier fit."""
    series = with_its_model(series, settings)
    state = _with_its_counts(series, settings, threads)
    if not (settings.poles and _is_missed(state)):
        return state
    for other, options, why in _freer_poles(data_of(series), settings):
        with suppress(InputError):
            other.reading = (
                *other.reading,
                (MODEL, f"{why}, since the poles do not give the data otherwise"),
            )
            if not _is_missed(
                found := _with_its_counts(series_around(other, type(series)), options, threads)
            ):
                return found
    return state


def _is_missed(state: State) -> bool:
    return any(one.code in ("signs", "misfit") for one in state.warnings)


def _freer_poles(data: Data, settings: Settings) -> Iterator[tuple[Data, Settings, str]]:
    """What was not stated, the simplest first.

    Only a fit of the poles themselves can tell if they need it.
    """
    terms, signed = getattr(data.convention, "terms", None), replace(settings, signed=True)
    may_be_signed = not (settings.positive or settings.signed)
    may_have_constant = "constant" in data.unstated and isinstance(data.convention, Decay | Thermal)
    may_have_constant &= not settings.density and not (terms and terms.fits_constant)
    if may_have_constant:
        yield with_constant(data), settings, "a constant was fitted"
    if may_be_signed:
        yield data.copy(), signed, "weights may have both signs"
    if may_be_signed and may_have_constant:
        yield with_constant(data), signed, "a constant was fitted and weights may have both signs"


def _with_its_counts(series: Series, settings: Settings, threads: int) -> State:
    data = data_of(series)
    state = _state_for(series, settings, threads)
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
    return _state_of(series, infer(pose(data_of(series), settings, threads)))


def _state_of(series: Series, inference: Inference) -> State:
    (problem, posterior, notes), settings = inference, inference.problem.settings
    description, remarks = problem.choice.description, problem.choice.remarks
    warnings = judge(inference)
    return State(
        series,
        settings.method,
        bool(settings.positive),
        problem.noises,
        description,
        remarks,
        warnings,
        notes,
        posterior,
    )
