"""What every estimator gives: Gaussians over spectra, g = mean + Σ ξⱼ deviationⱼ with each ξⱼ ~ N(0, 1).

g lives on 0 < t < 1, and belongs to data of size one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import Caveat
from .._base.types import Floats
from .._data.singularity import Singularity

# Takes t to the weights of some integrals there, with a column for each. Poles need it.
Probe = Callable[[Floats], Floats]
# Capped here, a deviation can still be squared.
LARGEST = 1e150
# The log evidence by which the data must favour a pole, noise or a wider support before it is claimed. On the
# scale of Kass and Raftery, 3 is strong.
DEMAND = 3.5


class Deviations(NamedTuple):
    """A row for each ξ, and the share of that row's variance which the data's noise causes."""

    rows: Floats
    noisy: Floats


class Errors(NamedTuple):
    """Standard errors: what the data's noise causes, and what the data leave open."""

    noise: Floats
    method: Floats


class Curve:
    """A density g(t), plus Σ mass · δ(t − place)."""

    def values(self, t: Floats) -> Floats:
        raise NotImplementedError

    def atoms(self) -> tuple[Floats, Floats]:
        """The places and the masses."""
        return np.zeros(0), np.zeros(0)

    def features(self) -> Floats:
        """Places in t where g may change too fast for a quadrature to notice."""
        return np.zeros(0)


class Gaussian(Curve):
    """Its `values` and `atoms` are those of the mean."""

    def deviations(self, t: Floats, weights: Floats | None = None, probe: Probe | None = None) -> Deviations:
        """Of the density at each t or, given `weights`, of Σ weights · g(t) for each of their columns.

        With `probe`, the sums include the poles.
        """
        raise NotImplementedError

    def standard_deviation(self, t: Floats) -> Floats:
        """Of the density."""
        return lengths(self.deviations(t).rows.clip(-LARGEST, LARGEST))


@dataclass(frozen=True)
class Zero(Gaussian):
    """For data that say nothing."""

    def values(self, t: Floats) -> Floats:
        return np.zeros(len(t))

    def deviations(self, t: Floats, weights: Floats | None = None, probe: Probe | None = None) -> Deviations:
        return Deviations(summed(np.zeros((0, len(t))), weights), np.zeros(0))


class Pole(NamedTuple):
    """An isolated state, `weight` · δ(x − `position`), with the standard errors of both.

    A weight may be a matrix.
    """

    position: float
    weight: Any
    position_error: float
    weight_error: Any


@dataclass(frozen=True)
class Expansion:
    """The paper's diagnostics. `coefficients` run past k0, and are for data of size one."""

    k0: int
    plateau_start: int
    coefficients: Floats


@dataclass(frozen=True)
class Notes:
    """What an estimator has to say of its candidates. `details` are lines of the report, by their label."""

    details: dict[str, str] = field(default_factory=dict)
    warnings: tuple[Caveat, ...] = ()
    expansion: Expansion | None = None
    equation: str | None = None
    singularities: tuple[Singularity, ...] = ()


@dataclass(frozen=True, eq=False)
class Candidate:
    """`score` is the log density with which it predicts the whitened components, and it fits `parameters`.

    `poles` has a column for position₀, weight₀, position₁, … in the user's variable. Its first row is their
    mean, and row j + 1 goes with ξⱼ. `gives_back` says that the mean fits the data by its construction.
    `notes` are made only when they are wanted, which the rows of a batch never do.
    """

    family: str
    gaussian: Gaussian
    score: float
    parameters: float
    poles: Floats = field(default_factory=lambda: np.zeros((1, 0)))
    gives_back: bool = False
    notes: Callable[[], Notes] = Notes


def angles(t: Floats) -> Floats:
    """The φ of t = sin²(φ/2)."""
    return np.asarray(2 * np.arcsin(np.sqrt(t)))


def summed(rows: Floats, weights: Floats | None) -> Floats:
    """Apply the `weights` of `Gaussian.deviations` to functions that are tabulated along the last axis."""
    return rows if weights is None else rows @ weights


def lengths(rows: Floats) -> Floats:
    """√Σ rows², down the first axis."""
    return np.asarray(np.sqrt(np.einsum("j...,j...->...", rows, rows)))


def narrowed(directions: Floats, left: Floats) -> Deviations:
    """Of a white θ that the data have narrowed to the deviation `left` along each of `directions`.

    Along one with singular value s, left² = 1/(1 + s²), and the noise causes the share 1 − left² of that.
    """
    others = np.linalg.qr(directions.T, mode="complete")[0].T[len(directions) :]
    rows = np.vstack([left[:, None] * directions, others])
    return Deviations(rows, np.append(1 - left**2, np.zeros(len(others))))


def narrowed_lengths(directions: Floats, left: Floats, terms: Floats) -> Floats:
    """The lengths of `narrowed`(directions, left).rows @ terms, without a basis for the other directions."""
    along = directions @ terms
    return np.hypot(lengths(left[:, None] * along), lengths(terms - directions.T @ along))


def pooled(weights: Floats, means: Floats, parts: Sequence[Deviations]) -> Deviations:
    """Of the Gaussian that has the mean and the covariance of a mixture."""
    roots, offsets = np.sqrt(weights), means - weights @ means
    rows = [roots[:, None] * offsets, *(root * part.rows for root, part in zip(roots, parts, strict=True))]
    return Deviations(np.vstack(rows), np.concatenate([0 * weights, *(part.noisy for part in parts)]))


def tamed(rows: Floats, limit: Floats) -> Floats:
    """`rows`, bent so as to stay below `limit`. One fit with a stray pole then puts no spike into a band."""
    return np.asarray(rows * (limit / (np.hypot(limit, np.abs(rows)) + 1e-300)))


def typical(sizes: Floats) -> float:
    """(mean √size)², which neither a spike nor a gap can sway far."""
    return float(np.sqrt(sizes).mean() ** 2)


# t = sin² φ at even steps of φ, as the resolution of moments goes. A curve may be singular at the very ends.
GRID = np.sin(np.linspace(0.23, 1.42, 32)) ** 2
