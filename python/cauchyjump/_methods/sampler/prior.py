"""The prior over sums of atoms, μ = Σₖ wₖ φₖ((u − cₖ)/sₖ). docs/method.md states it in formulas."""

import json
import math
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._base.types import Floats

TABLE = Path(__file__).with_name("prior.json")
# Neighbouring widths differ by this many e-folds. Between them an atom is a mixture of the two.
_LEVEL = 0.2
# A profile ends where it has fallen to this fraction of its height.
_NEGLIGIBLE = 2e-5
# Hyperpriors that are only meant to be broad: the centres' standard deviation as a fraction of the grid, and
# the standard deviation of the mean log scale.
_CENTRE_DEVIATION, _LOG_SCALE_DEVIATION = (0.01, 0.5), 2.0
# Atoms this many e-folds narrower than the typical one are no lighter than wider ones: a pole may be heavy.
_TILT_REACH = 1.0
# The chains need about as many atoms as there are data. `count` is for this many data, and grows with more.
_USUAL_RANK = 24


class Prior(NamedTuple):
    """`make calibrate` finds these. Widths and scales are natural logarithms."""

    # The range of the expected number of atoms.
    fewest: float
    most: float
    # The normal law of the atoms' mean width, over the standard deviation of the spectrum as a whole.
    width: float
    width_deviation: float
    # What is added to that for moments and series, whose spectra tend to have sharp edges.
    moment_width: float
    # The range of the standard deviation of their widths.
    least_variety: float
    most_variety: float
    # The fraction of atoms that may have any width, down to that of a pole.
    outliers: float
    # A weight is half-normal. The mean of its scale over the whole weight, the standard deviation of that
    # scale, and the power of the width with which it grows.
    scale: float
    scale_deviation: float
    tilt: float
    # Of the Dirichlet law of the shapes' frequencies. A small one lets a single shape take over.
    concentration: float
    # The grid is even within so many standard deviations of the spectrum, or lowest energies of a decay.
    even_reach: float

    def for_core(self, knots: int, bulk: float, rank: int) -> dict[str, Any]:
        """In knots and levels, for a spectrum whose standard deviation is `bulk` knots."""
        growth = max(1.0, rank / _USUAL_RANK)
        return {
            "slots": math.ceil(1.25 * self.most * growth),
            "count": (self.fewest * growth, self.most * growth),
            "centre_deviation": tuple(knots * one for one in _CENTRE_DEVIATION),
            "level": (2 + (math.log(bulk) + self.width) / _LEVEL, self.width_deviation / _LEVEL),
            "level_deviation": (self.least_variety / _LEVEL, self.most_variety / _LEVEL),
            "outliers": self.outliers,
            "log_scale": (self.scale - math.log(growth), _LOG_SCALE_DEVIATION),
            "log_scale_deviation": self.scale_deviation,
            "tilt": self.tilt * _LEVEL,
            "tilt_reach": _TILT_REACH / _LEVEL,
            "concentration": self.concentration,
        }


PRIOR = Prior(**json.loads(TABLE.read_text()))


def _skewed(u: Floats) -> Floats:
    """A gamma density of shape 5/2."""
    v = np.maximum(u / 0.6 + 2.5, 0)
    return np.asarray(v**1.5 * np.exp(-v))


SHAPES: dict[str, Callable[[Floats], Floats]] = {
    "Gaussian": lambda u: np.exp(-(u**2) / 2),
    "Lorentzian": lambda u: 1 / (1 + (u / 0.8) ** 2),
    "semicircle": lambda u: np.sqrt(np.maximum(1 - u**2 / 4, 0)),
    "box": lambda u: 1 / (1 + (u / 1.7) ** 24),
    "skewed right": _skewed,
    "skewed left": lambda u: _skewed(-u),
}


@lru_cache(maxsize=4)
def profiles(knots: int) -> tuple[Floats, Floats]:
    """The heights of the shapes, indexed [shape, level, offset], and the width of each level in knots.

    The first two levels are a single knot, which stands for a pole.
    """
    offsets = np.arange(1.0 - knots, knots)
    widths = np.exp(_LEVEL * np.arange(-2, math.log(knots / 2) / _LEVEL))
    heights = np.array([shape(offsets / widths[:, None]) for shape in SHAPES.values()])
    heights = (heights - _NEGLIGIBLE * heights.max(axis=2, keepdims=True)).clip(0)
    heights[:, :2] = offsets == 0
    return heights, widths
