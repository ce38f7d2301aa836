"""Replicas of a fit's data, by the linear response of `_results/response.py`: a product of matrices gives
all.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.numbers import scaled_float
from .._base.types import Floats, Integers
from .._methods.marginal import Marginal
from .._results.response import Response, responses_of, whitening_of
from .._results.state import State

# Numbers in one block of work: 16 MB.
_BLOCK = 2**21
# A replica is near if its ‖δ‖² is within so many standard deviations of that of data with twice the variance.
_NEAR = 6.0


class Replicas:
    """`held` takes some of the `rows` to values as the fit's series holds them."""

    def __init__(self, state: State, rows: NDArray[Any], held: Callable[[NDArray[Any]], Floats]) -> None:
        self.state, self._rows, self._held = state, rows, held
        self._centre = np.array([scaled_float(value, 0) for value in state.data.column.values])

    def __len__(self) -> int:
        return len(self._rows)

    @cached_property
    def _responses(self) -> list[Response]:
        return responses_of(self.state)

    @cached_property
    def _whitenings(self) -> dict[range, tuple[Integers, Floats]]:
        distinct = {one.coordinates: one for one in self._responses}
        return {coordinates: whitening_of(self.state, one) for coordinates, one in distinct.items()}

    def _changes(self, outputs: int) -> Iterator[tuple[slice, Floats]]:
        step = max(1, _BLOCK // (len(self._centre) + outputs))
        for start in range(0, len(self._rows), step):
            yield (part := slice(start, start + step)), self._held(self._rows[part]) - self._centre

    @cached_property
    def far(self) -> NDArray[Any]:
        """The rows that no such response can reach."""
        whitenings, sizes = self._whitenings.values(), np.empty(len(self._rows))
        for part, changes in self._changes(0):
            with np.errstate(over="ignore", invalid="ignore"):
                sizes[part] = sum(
                    ((changes[:, places] @ matrix.T) ** 2).sum(axis=1) for places, matrix in whitenings
                )
        count = sum(len(matrix) for _, matrix in whitenings)
        return np.flatnonzero(~(sizes < 2 * (count + _NEAR * math.sqrt(2 * count))))

    def changes(self, coordinate: int, marginal: Marginal) -> Floats:
        """From the fit's own values of some quantities, with a row for each replica."""
        response = self._responses[coordinate]
        (places, matrix), gain = self._whitenings[response.coordinates], response.of(marginal)
        return self.through(places, matrix.T @ gain)

    def through(self, places: Integers, matrix: Floats) -> Floats:
        """The change in the values at these places, times a matrix."""
        found = np.empty((len(self._rows), matrix.shape[1]))
        for part, changes in self._changes(matrix.shape[1]):
            with np.errstate(over="ignore", invalid="ignore"):
                found[part] = changes[:, places] @ matrix
        return found
