"""The formula of a Gaussian engine, g = mean + Σ ξⱼ deviationⱼ with ξⱼ ~ N(0, 1), and its table."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._base.quadrature import first_edges
from .._base.tables import Panels, resolving_edges
from .._base.types import Floats
from .._data.conventions import Convention
from .marginal import ONE_GAUSSIAN, lengths
from .notes import Notes
from .posterior import Curve, Spectrum

# t = sin² φ at even steps of φ, as the resolution of moments goes. A curve may be singular at the very ends.
GRID = np.sin(np.linspace(0.23, 1.42, 32)) ** 2
# A mean is tabulated to this fraction of its size, or else of its error.
_OF_SIZE, _OF_ERROR = 1e-14, 1e-7
# Where t = 0 stands for x = ∞, the panels shrink toward it by this factor, so many times.
_GRADING = 0.25 ** np.arange(1, 9)


class Deviations(NamedTuple):
    """A row for each ξ, and the fraction of that row's variance which the data's noise causes."""

    rows: Floats
    noise_fractions: Floats


class Gaussian(Curve):
    """Its `values` and `atoms` are those of the mean."""

    # The even panels that its deviations need.
    panels = 16

    def deviations(self, t: Floats) -> Deviations:
        """Of the density."""
        raise NotImplementedError

    @cached_property
    def on_the_grid(self) -> Deviations:
        return self.deviations(GRID)

    def tabulate(self, convention: Convention) -> tuple[Spectrum, Floats]:
        """With the noise fraction of each row.

        The first row is the one centre, and the last the table's error.
        """
        mean, (rows, fractions) = mean_table(self, convention), self.on_the_grid
        table = Panels.of(lambda t: self.deviations(t).rows, mean.edges).coefficients
        deviations = Panels(mean.edges, np.vstack([0 * mean.coefficients, table, mean.last_terms()]))
        spectrum = Spectrum(convention, ONE_GAUSSIAN, mean, deviations, np.zeros((3 + len(rows), 0, 2)))
        return spectrum, np.pad(fractions, 1)


@dataclass(frozen=True)
class Zero(Gaussian):
    """For data that say nothing: g is 0, and as uncertain as `noise`."""

    noise: float

    def values(self, t: Floats) -> Floats:
        return np.zeros(len(t))

    def deviations(self, t: Floats) -> Deviations:
        return Deviations(np.full((1, len(t)), self.noise), np.ones(1))


class Estimate(NamedTuple):
    """`score` is the log density with which it predicts the whitened components, and it fits `parameters`.

    `notes` are made only when they are wanted, which the rows of a sweep never do.
    """

    gaussian: Gaussian
    score: float
    parameters: float
    notes: Callable[[], Notes] = Notes


def table_edges(curve: Curve, convention: Convention, panels: int, error: float) -> Floats:
    """On which a curve with this typical `error` is held.

    More digits are kept where the user's weight magnifies g.
    """
    is_graded = convention.magnifies or not np.isfinite(convention.support).all()
    edges = np.union1d(first_edges(panels, curve.features(), depth=0), np.pi / panels * _GRADING * is_graded)
    allowed = max(_OF_SIZE * float(np.abs(curve.values(GRID)).mean()), _OF_ERROR * error, 1e-290)

    def weighed(t: Floats) -> Floats:
        with np.errstate(all="ignore"):
            factors = convention.measure(np.array([convention.bulk])) / convention.measure(t)
        return np.asarray(allowed * np.nan_to_num(factors, nan=1.0).clip(1e-30, 1))

    return resolving_edges(lambda t: curve.values(t)[None], edges, weighed)


def mean_table(gaussian: Gaussian, convention: Convention) -> Panels:
    edges = table_edges(gaussian, convention, gaussian.panels, typical_error(gaussian))
    return Panels.of(lambda t: gaussian.values(t)[None], edges)


def with_deviations(spectrum: Spectrum, coefficients: Floats) -> Spectrum:
    """Other rows on the same panels, for a spectrum with no poles."""
    table = replace(spectrum.deviations, coefficients=coefficients)
    return replace(spectrum, deviations=table, poles=np.zeros((1 + len(coefficients), 0, 2)))


def summed(rows: Floats, weights: Floats | None) -> Floats:
    """Functions that are tabulated along the last axis or, given `weights`, their sums with each column."""
    return rows if weights is None else rows @ weights


def narrowed(directions: Floats, left: Floats) -> Deviations:
    """Of a white θ that the data have narrowed to the deviation `left` along each of `directions`.

    Along one with singular value s, left² = 1/(1 + s²), and the noise causes the fraction 1 − left² of that.
    """
    others = np.linalg.qr(directions.T, mode="complete")[0].T[len(directions) :]
    rows = np.vstack([left[:, None] * directions, others])
    return Deviations(rows, np.append(1 - left**2, np.zeros(len(others))))


def conditioned(terms: Floats, response: Floats) -> tuple[Floats, Floats]:
    """The deviations of Σ ζⱼ termsⱼ, ζ ~ N(0, 1), once `response` ζ is measured to unit noise, and the gain.

    With response = U S Vᵀ, they are Vᵀ terms/√(1 + S²), and the gain is U S/(1 + S²) Vᵀ terms.
    """
    if not len(response):
        return terms, terms[:0]
    left, singular_values, right = np.linalg.svd(response)
    rows, seen = right @ terms, len(singular_values)
    gain = left[:, :seen] * (singular_values / (1 + singular_values**2)) @ rows[:seen]
    rows[:seen] /= np.hypot(1, singular_values)[:, None]
    return rows, gain


def tamed(rows: Floats, limit: Floats) -> Floats:
    """`rows`, bent so as to stay below `limit`. One fit with a stray pole then puts no spike into a band."""
    return np.asarray(rows * (limit / (np.hypot(limit, np.abs(rows)) + 1e-300)))


def typical(sizes: Floats) -> float:
    """(mean √size)², which neither a spike nor a gap can sway far."""
    return float(np.sqrt(sizes).mean() ** 2)


def typical_error(gaussian: Gaussian) -> float:
    return typical(lengths(gaussian.on_the_grid.rows))
