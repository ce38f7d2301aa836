"""Recover the jump F across the cut of f(z) = ∫₁^∞ F(x)/(x−z) dx from a few noisy Taylor coefficients."""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from . import examples, theory
    from ._base.errors import InputError, ReliabilityWarning
    from ._core import __version__ as __version__
    from ._data.series import Series
    from ._many.batch import Batch
    from ._many.reconstruct import reconstruct_many
    from ._many.sweeping import sweep
    from ._methods.pollaczek.expansion import coefficients, partial_sums, pollaczek_matrix
    from ._reading import read
    from ._results.bounds import bounds
    from ._results.fit import Fit
    from ._results.reconstruct import load, reconstruct
    from ._results.singularities import singularities
    from ._results.three_point_fit import ThreePointFit

__all__ = [
    "Batch",
    "Fit",
    "InputError",
    "ReliabilityWarning",
    "Series",
    "ThreePointFit",
    "bounds",
    "coefficients",
    "examples",
    "load",
    "partial_sums",
    "pollaczek_matrix",
    "read",
    "reconstruct",
    "reconstruct_many",
    "singularities",
    "sweep",
    "theory",
]

# Each name is imported when it is first used, so that a command loads only what it needs.
_HOMES = {
    "._base.errors": "InputError ReliabilityWarning",
    "._core": "__version__",
    "._data.series": "Series",
    "._many.batch": "Batch",
    "._many.reconstruct": "reconstruct_many",
    "._many.sweeping": "sweep",
    "._methods.pollaczek.expansion": "coefficients partial_sums pollaczek_matrix",
    "._reading": "read",
    "._results.bounds": "bounds",
    "._results.fit": "Fit",
    "._results.reconstruct": "load reconstruct",
    "._results.singularities": "singularities",
    "._results.three_point_fit": "ThreePointFit",
}


def __getattr__(name: str) -> _typing.Any:
    if name in ("examples", "theory"):
        return _importlib.import_module(f".{name}", __name__)
    for home in (home for home, names in _HOMES.items() if name in names.split()):
        return globals().setdefault(name, getattr(_importlib.import_module(home, __name__), name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, "__version__"})
