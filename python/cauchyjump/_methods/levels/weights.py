"""The weight of a state, with a coordinate for each element, as a function of its parameters."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._base.types import Floats
from ..problem import Problem
from ..sources import source_scales, weight_root

# The ground state's weight may be this many times e away from the first guess at it.
_GUESS = 3.0


class Weights(ABC):
    """Tables have a row for each state, with `length` parameters."""

    length: int
    core: _core.Weights

    def linearised(self, table: Floats) -> Floats:
        """Indexed [state, coordinate, the value and then its derivative by each parameter]."""
        return self.core.linearised(table).reshape(len(table), -1, 1 + self.length)

    def values(self, table: Floats) -> Floats:
        return self.linearised(table)[..., 0]

    @abstractmethod
    def nearest(self, weights: Floats, size: Any) -> Floats:
        """The parameters of the allowed weights that are nearest to these. `size` may be one for each."""

    @abstractmethod
    def prior(self, count: int, size: float, deviation: float) -> tuple[Floats, Floats, NDArray[np.bool]]:
        """For the flat table of a channel: the centre, the whitening matrix, and the rows of it that pull.

        The ground state has about this `size`, and the others lie within the factor e^`deviation` of it.
        """


class Signed(Weights):
    """Any weight, with a Gaussian prior about zero."""

    def __init__(self, problem: Problem) -> None:
        self._root, self.length = weight_root(problem), len(problem.elements)
        self.core = _core.Weights(self._root, [])

    def nearest(self, weights: Floats, size: Any) -> Floats:
        return np.asarray(np.linalg.solve(self._root, weights.T).T, dtype=float)

    def prior(self, count: int, size: float, deviation: float) -> tuple[Floats, Floats, NDArray[np.bool]]:
        sizes = size * np.exp(
            np.repeat([_GUESS / 2] + [deviation * deviation / 3] * (count - 1), self.length)
        )
        return 0 * sizes, np.diag(1 / sizes), sizes > 0


class Squares(Weights):
    """eᵃ v v†, where v = L u and u is a unit vector of any direction.

    The parameters are a and, if there are several sources, Re u and any Im u.
    """

    def __init__(self, problem: Problem) -> None:
        self._elements, self._sources = problem.elements, problem.once(source_scales)
        directions = np.vstack([self._sources.T, 1j * self._sources.T][: 1 + self._elements.is_complex])
        forms = self._elements.coordinates(directions[:, None, :, None] * directions[:, None].conj())
        self.length = 1 + len(directions) * (len(directions) > 1)
        self.core = _core.Weights(directions.real.T, list(forms.T))

    def nearest(self, weights: Floats, size: Any) -> Floats:
        inverse = np.linalg.inv(self._sources)
        sizes, vectors = np.linalg.eigh(inverse @ self._elements.assemble(weights.T) @ inverse.conj().T)
        u = vectors[:, :, -1]
        parts = [np.log(sizes[:, -1:].clip(1e-6 * np.reshape(size, (-1, 1)))), u.real, u.imag]
        return np.hstack(parts)[:, : self.length]

    def prior(self, count: int, size: float, deviation: float) -> tuple[Floats, Floats, NDArray[np.bool]]:
        """A direction is free, but no component of it can deviate by more than about 1/√length."""
        pulls = np.arange(count * self.length) % self.length == 0
        matrix = np.diag(np.where(pulls, 1 / deviation, math.sqrt(self.length - 1)))
        matrix[pulls, 0] = -1 / deviation
        matrix[0, 0] = 1 / _GUESS
        return pulls * math.log(size), matrix, pulls
