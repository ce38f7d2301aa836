"""From a reduced series to its fit."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base.errors import InputError
from ..._base.types import Floats
from ..._data.hausdorff import Noise
from ..._data.moment_basis import MOST_VALUES
from ..._data.noise import stated_noise
from ..._data.reduced.base import Mapped, Reduced, ReducedData
from ..._data.reduced.borel import Divergent
from ..._data.reduced.cuts import TwoCuts
from ..._data.series import Series, data_of, series_of
from ..._methods.conformal.estimator import resum
from ..._methods.guess import checked
from ..._methods.marginal import ONE_GAUSSIAN, Mixture
from ..._methods.ode.estimator import search
from ..._methods.posterior import Posterior, Spectrum
from ..._methods.problem import Problem
from ..._methods.settings import Settings
from ..state import State
from .spectra import Alternative, mapped
from .wording import said_of, said_of_a_resummation

# In a longer series a second search for an equation is slow, and finds nothing that the first missed.
_SHORT = 16


def _inner_settings(convention: Reduced, settings: Settings) -> Settings:
    changes: dict[str, Any] = {}
    guess = settings.guess
    if isinstance(convention, Divergent):
        if settings.poles or guess is not None:
            raise InputError(
                f"a divergent series cannot take {'poles' if settings.poles else 'guess'}=: what is fitted "
                "is the jump of its Borel transform, and not its own"
            )
        changes["positive"] = False
    if isinstance(convention, TwoCuts) and settings.positive and not convention.first % 2:
        raise InputError(
            f"with two cuts, positive=True needs an odd first: x^(−{convention.first + 1}) changes sign "
            f"between them. Leave out the first value and pass first={convention.first + 1}, or drop positive"
        )
    if settings.norm_squared is not None:
        raise InputError(f"truncation='norm' is for one cut on the right, and not for a {convention.kind}")
    if guess is not None and isinstance(convention, Mapped):

        def on_inner(y: Floats) -> Floats:
            return checked(guess, convention.from_inner(y), convention) / convention.height(y)

        changes["guess"] = on_inner
    return replace(settings, **changes)


def lifted(
    series: Series, inner: State, positive: bool, other: tuple[Divergent, State] | None = None
) -> State:
    """From the state of the inner fit, and for a divergent series of format 4 that with another b."""
    convention, (spectrum,), alternative = data_of(series).convention, inner.posterior.spectra, None
    if other:
        second = other[1].posterior.spectra[0].rescaled(min(other[1].exponent - inner.exponent, 1000))
        poles = second.poles[: 1 + len(second.mixture.counts)]
        bare = Spectrum.of_poles(
            second.convention, Mixture(second.mixture.probabilities, 0 * second.mixture.counts), poles
        )
        alternative = Alternative(other[0], replace(bare, mean=second.mean))
    if isinstance(convention, Mapped):
        posterior = replace(inner.posterior, spectra=(mapped(spectrum, convention),))
    else:
        posterior = replace(inner.posterior, signs=(int(positive),))
    return replace(inner, series=series, positive=positive, posterior=posterior, alternative=alternative)


def fit_reduced(
    series: Series, settings: Settings, threads: int, fit_inner: Callable[[Series, Settings, int], State]
) -> State:
    """`fit_inner` fits a series of one cut or a finite support."""
    data = data_of(series)
    assert isinstance(data, ReducedData)
    convention = data.convention
    own = _inner_settings(convention, settings)

    def fitted(own: Settings) -> State:
        inner = fit_inner(series_of(data.inner.column, data.inner.stated, convention.inner), own, threads)
        said: dict[str, Any] = said_of(inner, data, bool(settings.positive)) | {"method": settings.method}
        return replace(lifted(series, inner, bool(settings.positive)), **said)

    if not isinstance(convention, Divergent) or settings.needs_moments:
        return fitted(own)
    if own.method == "auto" and _has_an_equation(data, convention, threads):
        with suppress(InputError):
            state = fitted(replace(own, method="ode"))
            if all(one.code == "indeterminate" for one in state.warnings):
                return state
    return _resummed(series, data, convention, settings)


def _has_an_equation(data: ReducedData, convention: Divergent, threads: int) -> bool:
    """A known end saves an equation one unknown, which only matters in a short series."""
    if convention.by_equation or sum(map(bool, data.column.values)) > _SHORT:
        return convention.by_equation
    problem = Problem(data.inner, (data.inner.settle_noise(),), Settings("auto"), threads, MOST_VALUES)
    return problem.once(search).confirmed is not None


def _resummed(series: Series, data: ReducedData, convention: Divergent, settings: Settings) -> State:
    found, used, is_singular = resum(data)
    rows, noisy = len(found.coefficients), found.coefficients.shape[2]
    spectrum = Spectrum.of_poles(convention.inner, ONE_GAUSSIAN, np.zeros((rows + 2, 0, 2)))
    fractions = np.concatenate([np.zeros(rows - noisy), np.ones(noisy), np.zeros(1)])
    posterior = Posterior(
        (spectrum,), (int(bool(settings.positive)),), float(used), noise_fractions=fractions
    )
    noise = data.inner.hausdorff
    noises = (stated_noise(noise) if data.inner.stated else Noise(noise.log2_rounding, noise.shift),)
    said: dict[str, Any] = said_of_a_resummation(data, found, used, is_singular)
    return State(
        series,
        settings.method,
        bool(settings.positive),
        noises,
        remarks=(),
        posterior=posterior,
        resummation=found,
        **said,
    )
