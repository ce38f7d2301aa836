"""The problems on which the calibration is found: spectra of many families, through every kind of data."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import densities
import numpy as np
import problems
import spectral_problems

import cauchyjump as cj

Weight = Callable[[np.ndarray], np.ndarray]
POINTS = 40


class Example(NamedTuple):
    """The density is `truth` at `x`. Each integral is a weight, its breakpoints and its true value."""

    family: str
    series: cj.Series
    positive: bool
    x: np.ndarray
    truth: np.ndarray
    integrals: list[tuple[Weight, list[float], float]]
    method: str = "auto"


def _rough(rng: np.random.Generator) -> Iterator[Example]:
    """Edges, gaps, steps and poles, as moments, series and correlators."""
    for family, view, noise in product(densities.FAMILIES, densities.VIEWS, densities.NOISES):
        case = densities.make(family(rng.uniform), view, noise, rng)
        positive = bool(rng.random() < 0.5)
        yield Example(family.__name__, case.series, positive, case.x, case.truth, case.integrals[1:])


def _bumps(
    x: np.ndarray, masses: np.ndarray, centres: np.ndarray, widths: np.ndarray
) -> list[tuple[Weight, list[float], float]]:
    weights = [
        lambda at, c=c, h=h: np.exp(-(((at - c) / h) ** 2) / 2) for c, h in zip(centres, widths, strict=True)
    ]
    return [(w, [], float(w(x) @ masses)) for w in weights]


def _series(rng: np.random.Generator) -> Iterator[Example]:
    """Closed forms of either sign, as Taylor coefficients of up to 40 digits."""
    for one in problems.generate(1, int(rng.integers(2**32))):
        step = len(problems.GRID) // POINTS
        series = cj.Series(one.values, **one.noise)
        yield Example(one.family, series, False, problems.GRID[::step], one.truth[::step], [])


def _thermal(rng: np.random.Generator) -> Iterator[Example]:
    """Peaks and bands, through the kernels of thermal Green's functions and of decays."""
    kinds = [kind for kind in spectral_problems.KINDS if kind != "chebyshev"]
    for family, kind, _ in product(spectral_problems.FAMILIES, kinds, range(2)):
        one = spectral_problems.problem(family, kind, int(rng.integers(2**32)))
        present, (low, high) = np.flatnonzero(one.truth > 0.02 * one.truth.max()), one.x[[0, -1]]
        chosen = present[np.linspace(0, len(present) - 1, POINTS).astype(int)]
        atoms = np.hstack([one.atoms, one.atoms * [[-1], [1]]]) if kind == "boson" else one.atoms
        bumps = _bumps(*atoms, rng.choice(one.x[chosen], 3), (high - low) * rng.uniform(0.02, 0.1, 3))
        yield Example(family, one.series, bool(rng.random() < 0.75), one.x[chosen], one.truth[chosen], bumps)


def generate(seed: int) -> list[Example]:
    rng = np.random.default_rng(seed)
    examples = [*_rough(rng), *_series(rng), *_thermal(rng)]
    # The same numbers serve the methods that have one family.
    series = [one for one in examples if not one.integrals]
    alone = [one._replace(method="bayes") for one in examples[::5]]
    return examples + alone + [one._replace(method="pade") for one in series[::3]]
