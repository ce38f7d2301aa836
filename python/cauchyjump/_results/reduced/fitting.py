"""From a reduced series to its fit."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..._base.errors import InputError
from ..._base.types import Floats
from ..._data.reduced.base import Mapped, Reduced, ReducedData
from ..._data.reduced.borel import Divergent
from ..._data.reduced.cuts import TwoCuts
from ..._data.reduced.unbounded import Unbounded
from ..._data.series import Series, series_of, with_reading
from ..._methods.bayes.guess import checked
from ..._methods.borel_offsets import by_evidence, has_equation
from ..._methods.model import Settings
from ..state import FitState
from .state import ReducedState, reduced_data
from .tails import fit_with_tails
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
    data, outer = reduced_data(series), type(series).__new__(type(series))
    outer._data = own = ReducedData(data.column, data.stated, convention)
    return with_reading(outer, data.reading), series_of(own.inner.column, own.inner.stated, convention.inner)


def fit_reduced(
    series: Series, settings: Settings, threads: int, fit_inner: Callable[[Series, Settings, int], FitState]
) -> ReducedState:
    """`fit_inner` fits a series of one cut or a finite support."""
    data = reduced_data(series)
    own = _inner_settings(data.convention, settings)

    def lift(outer: Series, inner: FitState, rival: ReducedState | None = None) -> ReducedState:
        said = said_of(inner, reduced_data(outer), settings.positive) | {"method": settings.method}
        return ReducedState.of(outer, inner, settings.positive, rival, **said)

    def fitted(convention: Reduced, own: Settings, rival: ReducedState | None = None) -> ReducedState:
        outer, plain = _both(series, convention)
        return lift(outer, fit_inner(plain, own, threads), rival)

    if (
        isinstance(data.convention, Unbounded)
        and own.method == "auto"
        and not (own.poles or data.convention.is_steep)
    ):
        wide = data.convention.widened()
        outer, plain = _both(series, wide)
        if inner := fit_with_tails(plain, _inner_settings(wide, settings), len(wide.tails()) > 1, threads):
            return lift(outer, inner)
    if not isinstance(data.convention, Divergent) or own.method == "ode":
        return fitted(data.convention, own)
    if own.method == "auto" and not has_equation(data, threads):
        # Shapes would take ρ for a spectrum, of one sign and with peaks, which it need not be.
        own = replace(own, method="bayes")
    elif own.method == "auto" and (state := fitted(data.convention, own)).inner.notes.equation:
        return state
    best, second, *_ = by_evidence(data, threads)
    return fitted(best, own, fitted(second, own))
