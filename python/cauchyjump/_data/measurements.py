"""The data as a few independent functionals of g, whatever kernel they came through."""

from typing import NamedTuple, Protocol

import numpy as np

from .._base.types import Floats

# Noise is given this floor, against data of size one, once it is in float64.
FLOAT_FLOOR = 3e-14
# The cost of a fit grows as the cube of its components, and float64 gains nothing from more.
_MOST_COMPONENTS = 128
# A component with more noise than this says nothing about data of size one.
_MOST_DEVIATION = 100


class Basis(Protocol):
    """All that depends on the kernel and the noise alone, so that data with the same noise share it.

    It has `rank` kernels, orthonormal in dt on 0 < t < 1, from the best measured to the worst. They stand
    for `count` values. `mixing` takes white noise to that of the components, and `spread` is the standard
    deviation of each, never below `FLOAT_FLOOR`. A basis is hashed by identity, and keys caches.
    """

    count: int
    rank: int

    @property
    def mixing(self) -> Floats: ...
    @property
    def standard_deviations(self) -> Floats: ...
    @property
    def edges(self) -> Floats:
        """The t at which the kernels pass from one polynomial to the next."""

    def __hash__(self) -> int: ...

    def kernels(self, t: Floats) -> Floats:
        """One row for each kernel."""

    def rule(self, count: int, frequency: int) -> tuple[Floats, Floats]:
        """Nodes and weights for the first `count` kernels times a polynomial of degree `frequency`."""


class Measurements(NamedTuple):
    """componentsᵢ = ∫₀¹ kernelᵢ(t) g(t) dt + (mixing · white noise)ᵢ, for data of size one."""

    basis: Basis
    components: Floats


def informative(basis: Basis) -> int:
    """How many leading components are fitted. Every estimator is scored on the same ones."""
    return min(
        basis.rank, int(np.clip((basis.standard_deviations < _MOST_DEVIATION).sum(), 1, _MOST_COMPONENTS))
    )


def whitener(basis: Basis, floor: float = FLOAT_FLOOR) -> Floats:
    """L⁻¹, where L Lᵀ = mixing mixingᵀ + floor² I. Its leading corners whiten the leading components."""
    spread = np.hypot(basis.standard_deviations, floor)
    scaled = basis.mixing / spread[:, None]
    factor = np.linalg.cholesky(scaled @ scaled.T + np.diag((floor / spread) ** 2 + 1e-13))
    return np.asarray(np.tril(np.linalg.inv(factor)) / spread)


def second_kind(t: Floats, count: int) -> Floats:
    """4 U_k(2t − 1) for k = 0…count−1, from the nearer end, where the angle keeps its relative accuracy."""
    angle = np.maximum(2 * np.arcsin(np.sqrt(np.minimum(t, 1 - t))), 1e-150)
    # Powers of e^(i · angle) are as accurate as sines of its multiples, and quicker.
    turns = np.cumprod(np.broadcast_to(np.exp(1j * angle), (count, len(t))), axis=0)
    rows: Floats = turns.imag * (4 / np.sin(angle))
    rows[1::2] *= np.where(t < 0.5, -1.0, 1.0)
    return rows
