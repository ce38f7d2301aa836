"""Recover the jump F across the cut of f(z) = ∫₁^∞ F(x)/(x−z) dx from a few noisy Taylor coefficients."""

import importlib as _importlib
from types import ModuleType as _ModuleType

from . import examples
from ._batch import Batch, reconstruct_many
from ._core import __version__ as __version__
from ._errors import InputError, ReliabilityWarning
from ._fit import Fit, load
from ._kernel import coefficients, partial_sums, pollaczek_matrix
from ._reading import read
from ._reconstruct import reconstruct
from ._series import Series
from ._sweeping import sweep

__all__ = [
    "Batch",
    "Fit",
    "InputError",
    "ReliabilityWarning",
    "Series",
    "coefficients",
    "examples",
    "load",
    "partial_sums",
    "pollaczek_matrix",
    "read",
    "reconstruct",
    "reconstruct_many",
    "sweep",
    "theory",
]


def __getattr__(name: str) -> _ModuleType:
    # `theory` needs SciPy, which is slow to import.
    if name == "theory":
        return _importlib.import_module(".theory", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
