"""The family of Gaussian priors: g = envelope(t) · Σ θⱼ Tⱼ(2u(t) − 1), with θⱼ independent and shrinking."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from ..._base.types import Floats

# Each u makes a different kind of function smooth: one that is regular at both ends, one with roots at
# t = 0 or at both ends, and one with its structure at large x.
WARPS: dict[str, Callable[[Floats], Floats]] = {
    "plain": lambda t: t,
    "root": np.sqrt,
    "angle": lambda t: np.arcsin(np.sqrt(t)) * (2 / np.pi),
    "far": lambda t: t / (0.3 + 0.7 * t),
}

# How θⱼ shrinks: as rateʲ, or as (1 + j)^rate if the rate is negative.
# The slowest are all but white. Where the components have not begun to fall, they keep the band wide.
DECAYS = {"plain": (0.2, 0.82, -1.2, -0.4), "root": (0.2, 0.65), "angle": (0.45,), "far": (0.2, 0.82, -0.1)}

# The envelope is t^α e^(−λ(1/t − 1)) (1 − t)^β. A tail (α, λ) is a power of x, or an exponential.
_TAILS = ((-0.5, 0), (0, 0), (1, 0), (2, 0), (-1, 0.15), (-1, 0.4), (-3, 1))
_EDGES = (-0.5, 0, 0.5, 1, 1.5, 2)
ENVELOPES = np.array([(*tail, edge) for tail, edge in product(_TAILS, _EDGES)])
PRIOR_COUNT = len(ENVELOPES) * sum(map(len, DECAYS.values()))

_END = 1e-3
# At the very end of the support, a singular factor is taken at this distance.


def distances(t: Floats) -> tuple[Floats, Floats]:
    """t and 1 − t."""
    return np.where(t <= 1e-300, _END, np.maximum(t, 1e-60)), np.where(t == 1, _END, 1 - t)


def envelopes(parameters: Floats, t: Floats) -> Floats:
    """One row for each (α, λ, β)."""
    near, far = distances(t)
    rows = np.exp(parameters @ np.array([np.log(near), 1 - 1 / near, np.log(far)]))
    rows[np.ix_(parameters[:, 2] > 0, t == 1)] = 0
    rows[np.ix_((parameters[:, 0] > 0) | (parameters[:, 1] > 0), t <= 1e-300)] = 0
    return np.asarray(rows)


@dataclass(frozen=True)
class Envelope:
    tail_power: float
    tail_rate: float
    edge_power: float

    @property
    def parameters(self) -> tuple[float, float, float]:
        return self.tail_power, self.tail_rate, self.edge_power

    def __call__(self, t: Floats) -> Floats:
        return np.asarray(envelopes(np.array([self.parameters]), t)[0])


def polynomials(warp: str, t: Floats, count: int) -> Floats:
    """One row for each order."""
    return np.asarray(chebvander(2 * WARPS[warp](t) - 1, count - 1).T, dtype=float)


def shrinkage(rate: float, count: int) -> Floats:
    """The size of each θⱼ, for as long as float64 could notice it."""
    order = np.arange(count, dtype=np.float64)
    sizes: Floats = np.power(rate, order) if rate > 0 else np.power(1.0 + order, rate)
    return sizes[sizes > 1e-17]
