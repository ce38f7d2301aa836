"""The weight of a state, with a coordinate for each element, as a function of its parameters."""

import math
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ..._base.types import Floats
from ..problem import Problem
from ..sources import source_scales, weight_root

# The ground state's weight may be this many times e away from the first guess at it.
_GUESS = 3.0


class Weights(Protocol):
    """Tables have a row for each state, with `length` parameters."""

    length: int

    def values(self, table: Floats) -> Floats: ...
    def jacobian(self, table: Floats) -> Floats:
        """Indexed [state, coordinate, parameter]."""

    def nearest(self, weights: Floats, size: float) -> Floats:
        """The parameters of the allowed weights that are nearest to these."""

    def prior(self, count: int, size: float, deviation: float) -> tuple[Floats, Floats, NDArray[np.bool]]:
        """For the flat table of a channel: the centre, the whitening matrix, and the rows of it that pull.

        The ground state has about this `size`, and the others lie within the factor e^`deviation` of it.
        """

    def normalised(self, table: Floats) -> Floats: ...


class Signed:
    """Any weight, with a Gaussian prior about zero."""

    def __init__(self, problem: Problem) -> None:
        self._root, self.length = weight_root(problem), len(problem.elements)

    def values(self, table: Floats) -> Floats:
        return table @ self._root.T

    def jacobian(self, table: Floats) -> Floats:
        return np.broadcast_to(self._root, (len(table), *self._root.shape))

    def nearest(self, weights: Floats, size: float) -> Floats:
        return np.asarray(np.linalg.solve(self._root, weights.T).T, dtype=float)

    def prior(self, count: int, size: float, deviation: float) -> tuple[Floats, Floats, NDArray[np.bool]]:
        sizes = size * np.exp(
            np.repeat([_GUESS / 2] + [deviation * deviation / 3] * (count - 1), self.length)
        )
        return 0 * sizes, np.diag(1 / sizes), sizes > 0

    def normalised(self, table: Floats) -> Floats:
        return table


class Squares:
    """eᵃ v v†, where v = L u and u is a unit vector of any direction.

    The parameters are a, Re u and any Im u.
    """

    def __init__(self, problem: Problem) -> None:
        self._elements, self._sources = problem.elements, problem.once(source_scales)
        self._directions = np.vstack([self._sources.T, 1j * self._sources.T][: 1 + self._elements.is_complex])
        self.length = 1 + len(self._directions)

    def _vectors(self, table: Floats) -> tuple[NDArray[Any], Floats]:
        sizes = np.exp(table[:, :1].clip(-600, 300)) / (table[:, 1:] ** 2).sum(axis=1, keepdims=True)
        return table[:, 1:] @ self._directions, sizes

    def values(self, table: Floats) -> Floats:
        v, sizes = self._vectors(table)
        return sizes * self._elements.coordinates(v[:, :, None] * v[:, None].conj())

    def jacobian(self, table: Floats) -> Floats:
        (v, sizes), values = self._vectors(table), self.values(table)
        turns = self._elements.coordinates(self._directions[:, :, None] * v[:, None, None].conj())
        turns = 2 * (sizes[:, None] * turns - table[:, 1:, None] * values[:, None])
        return np.concatenate([values[:, None], turns], axis=1).mT

    def amplitudes(self, table: Floats) -> tuple[Floats, Floats]:
        """The real v e^(a/2) of each state, and its Jacobian, which is indexed [state, source, parameter]."""
        (v, sizes), u = self._vectors(table), table[:, 1:]
        v = v * np.sqrt(sizes)
        turns = (
            np.sqrt(sizes)[:, None] * self._directions.T
            - v[:, :, None] * (u / (u**2).sum(axis=1, keepdims=True))[:, None]
        )
        return v, np.concatenate([v[:, :, None] / 2, turns], axis=2)

    def nearest(self, weights: Floats, size: float) -> Floats:
        inverse = np.linalg.inv(self._sources)
        sizes, vectors = np.linalg.eigh(inverse @ self._elements.assemble(weights.T) @ inverse.conj().T)
        u = vectors[:, :, -1]
        parts = [np.log(sizes[:, -1:].clip(1e-6 * size)), u.real, u.imag]
        return np.hstack(parts[: 2 + self._elements.is_complex])

    def prior(self, count: int, size: float, deviation: float) -> tuple[Floats, Floats, NDArray[np.bool]]:
        """A direction is free, but no component of it can deviate by more than about 1/√length."""
        pulls = np.arange(count * self.length) % self.length == 0
        matrix = np.diag(np.where(pulls, 1 / deviation, math.sqrt(self.length - 1)))
        matrix[pulls, 0] = -1 / deviation
        matrix[0, 0] = 1 / _GUESS
        return pulls * math.log(size), matrix, pulls

    def normalised(self, table: Floats) -> Floats:
        return np.hstack([table[:, :1], table[:, 1:] / np.linalg.norm(table[:, 1:], axis=1, keepdims=True)])
