"""Recover the jump F across the cut of f(z) = ∫₁^∞ F(x)/(x−z) dx from a few noisy Taylor coefficients."""

import importlib as _importlib
from types import ModuleType as _ModuleType

from . import examples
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


def __getattr__(name: str) -> _ModuleType:
    # `theory` needs SciPy, which is slow to import.
    if name == "theory":
        return _importlib.import_module(".theory", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
