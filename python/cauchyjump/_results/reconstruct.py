"""`reconstruct` and `load`: from a series, or from a file, to a fit."""

from collections.abc import Iterable
from typing import Any

from .._base.calls import public
from .._base.errors import warn
from .._base.options import thread_count
from .._base.types import Number, PathLike
from .._data.series import Series, as_series, data_of
from .._methods.options import read_settings, takes_settings
from .._methods.settings import Settings
from . import saved
from .fit import Fit
from .fitting import fitted
from .three_point_fit import as_fit


@public
@takes_settings
def reconstruct(series: Series | Iterable[Number], *, threads: int | None = None, **options: Any) -> Fit:
    """Recover the function behind `series`, a `Series` or a plain sequence of Taylor coefficients.

    `method` is "auto", which chooses among "ode" (a differential equation that the data satisfy), "pade",
    "bayes", a fit of poles and a sampler. It may also be one of those three, or "pollaczek", the paper's
    expansion, which any of the paper's options selects. `positive` states that F ≥ 0, or with False that it
    may have both signs. Without it, any data but Taylor coefficients are taken as F ≥ 0 if that fits.
    `poles=n` fits the n lowest states as isolated poles. Without it "auto" adds those that the data demand,
    and 0 forbids them. `threads` is `OMP_NUM_THREADS` or every core by default, and changes no result.

    `seed` is that of the sampler's chains, and `effort` a factor on their length.

    With `poles`, ``signed=True`` lets their weights have either sign, and ``density=False`` says that there
    is nothing else. A `constant` beside the spectrum is fitted if the data need one: "auto" always fits it,
    and a number states it. `terms` has a row of values for each further term of known shape and unknown size.

    The expansion stops at a k0 that `truncation` sets, never past `k_max`:

    - "plateau": just before the uncertainty of r_k exceeds the smallest mean rise of M_k so far, taken over
      at least `plateau_length` terms. It stops too late if the noise is understated, and then warns.
    - "paper": the paper's rule as printed. With much noise it can pick a false plateau.
    - "norm": the last k with M_k ≤ `norm_squared`.
    - an integer: that k.

    A result that should not be trusted issues a `ReliabilityWarning`.

    >>> a = [2 / ((n + 1) * (n + 2) * (n + 3)) for n in range(30)]  # F = (x − 1)²/x³
    >>> print(f"{cj.reconstruct(a)(2):.3f}")
    0.125
    """
    series = as_series(series)
    fit = fit_series(series, read_settings(data_of(series), **options), thread_count(threads))
    for message in fit.warnings:
        warn(message)
    return fit


def fit_series(series: Series, settings: Settings, threads: int) -> Fit:
    """As `reconstruct`, with the warnings recorded but not issued."""
    return as_fit(fitted(series, settings, threads))


@public
def load(path: PathLike) -> Fit:
    """Read what `Fit.save` wrote. Its values and bands are identical, and its warnings are issued again.

    >>> fit = cj.reconstruct([Fraction(1, n + 1) for n in range(20)])  # F = 1/x
    >>> fit.save("fit.json")
    >>> print(f"{cj.load('fit.json')(2):.3f}")
    0.500
    """
    fit = as_fit(saved.load(path))
    for message in fit.warnings:
        warn(message)
    return fit
