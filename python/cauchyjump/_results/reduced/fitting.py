"""From a reduced series to its fit."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..._base.errors import InputError
from ..._base.types import Floats
from ..._data.reduced.base import Mapped, Reduced, ReducedData
from ..._data.reduced.borel import Divergent
from ..._data.reduced.cuts import TwoCuts
from ..._data.series import Series, data_of, series_of, with_reading
from ..._methods.borel_offsets import by_evidence, has_equation
from ..._methods.guess import checked
from ..._methods.marginal import Mixture
from ..._methods.posterior import Spectrum
from ..._methods.settings import Settings
from ..state import State
from .spectra import Alternative, mapped
from .wording import said_of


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


def _both(series: Series, convention: Reduced) -> tuple[Series, Series]:
    """The same values in this convention, and the inner series of that."""
    data, outer = data_of(series), type(series).__new__(type(series))
    outer._data = own = ReducedData(data.column, data.stated, convention)
    own.doubts = data.doubts
    return with_reading(outer, data.reading), series_of(own.inner.column, own.inner.stated, convention.inner)


def lifted(
    series: Series, inner: State, positive: bool, other: tuple[Divergent, State] | None = None
) -> State:
    """From the state of the inner fit, and for a divergent series that of a fit with another b."""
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

    def fitted(convention: Reduced, own: Settings, other: Divergent | None = None) -> State:
        outer, plain = _both(series, convention)
        inner = fit_inner(plain, own, threads)
        second = (other, fit_inner(_both(series, other)[1], own, threads)) if other else None
        said: dict[str, Any] = said_of(inner, data_of(outer), bool(settings.positive)) | {
            "method": settings.method
        }
        return replace(lifted(outer, inner, bool(settings.positive), second), **said)

    if not isinstance(convention, Divergent) or own.method == "ode":
        return fitted(convention, own)
    if (
        own.method == "auto"
        and has_equation(data, threads)
        and "ode" in (state := fitted(convention, own)).notes.details
    ):
        return state
    # The sampler would take ρ for a spectrum of one sign, which it need not be.
    best, second, *_ = by_evidence(data, threads)
    return fitted(best, replace(own, method="bayes") if own.method == "auto" else own, second)
