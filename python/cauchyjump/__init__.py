"""Recover the jump F across the cut of f(z) = ∫₁^∞ F(x)/(x−z) dx from a few noisy Taylor coefficients."""

from . import examples
from ._batch import Batch, reconstruct_many
from ._core import __version__ as __version__
from ._errors import InputError, ReliabilityWarning
from ._fit import Fit, load
from ._kernel import coefficients, partial_sums, pollaczek_matrix
from ._reconstruct import reconstruct
from ._series import Series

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
    "reconstruct",
    "reconstruct_many",
]
