"""Replicas of a fit's data, each a step away from the candidates of that fit.

`_results/response.py` has the step.

Any linear quantity of a replica is Σ_c w_c(δ) (q_c + G_c δ), so a few products of matrices give it for all.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.numbers import scaled_float
from .._base.types import Floats
from .._data.series import data_of
from .._results.joint import JointState, shown_by
from .._results.response import Block, blocks_of, spectra_in
from .._results.state import FitState

# For each candidate of a spectrum: the mean of some quantities, and below it a row for each ξ.
Tables = Callable[[FitState], list[Floats]]
# Numbers in one block of work: 16 MB.
_BLOCK = 2**21
# A replica is near if its ‖δ‖² is within so many standard deviations of that of data with twice the variance.
_NEAR = 6.0


class Replicas:
    """`held` takes some of the `rows` to values as the fit's series holds them."""

    def __init__(
        self, state: FitState | JointState, rows: NDArray[Any], held: Callable[[NDArray[Any]], Floats]
    ) -> None:
        self.state, self._rows, self._held = state, rows, held
        self._centre = np.array([scaled_float(value, 0) for value in data_of(state.series).column.values])

    @cached_property
    def _blocks(self) -> list[Block]:
        return blocks_of(self.state)

    def _changes(self, outputs: int) -> Iterator[tuple[slice, Floats]]:
        step = max(1, _BLOCK // (len(self._centre) + outputs))
        for start in range(0, len(self._rows), step):
            yield (part := slice(start, start + step)), self._held(self._rows[part]) - self._centre

    @cached_property
    def far(self) -> NDArray[Any]:
        """The rows that no such step can reach."""
        count, sizes = sum(len(one.whitening) for one in self._blocks), np.empty(len(self._rows))
        for part, changes in self._changes(0):
            with np.errstate(over="ignore", invalid="ignore"):
                sizes[part] = sum(
                    ((changes[:, one.places] @ one.whitening.T) ** 2).sum(axis=1) for one in self._blocks
                )
        return np.flatnonzero(~(sizes < 2 * (count + _NEAR * math.sqrt(2 * count))))

    def changes(self, tables: Tables) -> Floats:
        """From the fit's own values, indexed [spectrum that is shown, row, quantity]."""
        spectra, shown = spectra_in(self.state), shown_by(self.state)[0]
        found: list[Floats] = []
        for one in shown:
            number = next(index for index, other in enumerate(spectra) if other is one)
            block = next(block for block in self._blocks if number in block.spectra)
            found.append(self._of_spectrum(block, spectra[number], tables(spectra[number])))
        return np.array(found)

    def _of_spectrum(self, block: Block, state: FitState, tables: list[Floats]) -> Floats:
        shares, means = state.posterior.mean.mixture.weights, np.array([table[0] for table in tables])
        gains = [
            seen[: len(table) - 1].T @ table[1 : 1 + len(seen)]
            for seen, table in zip(block.seen, tables, strict=True)
        ]
        kept = [seen.T @ seen for seen in block.seen]
        found = np.empty((len(self._rows), means.shape[1]))
        for part, changes in self._changes(means.shape[1]):
            moved = np.nan_to_num(changes[:, block.places] @ block.whitening.T).clip(-1e100, 1e100)
            logs = (
                np.transpose([((moved @ one) * moved).sum(axis=1) / 2 for one in kept])
                - moved @ block.missed.T
            )
            logs = np.log(shares) + logs / block.temperature
            weights = np.exp(logs - logs.max(axis=1, keepdims=True))
            weights /= weights.sum(axis=1, keepdims=True)
            found[part] = (weights - shares) @ means + sum(
                (own[:, None] * moved) @ gain for own, gain in zip(weights.T, gains, strict=True)
            )
        return found

    def through(self, matrices: list[Floats]) -> Floats:
        """The change in the values of each coordinate that is shown, times its matrix."""
        rows = data_of(self.state.series).rows
        spectra, shown = spectra_in(self.state), shown_by(self.state)[0]
        starts = [rows * next(i for i, other in enumerate(spectra) if other is one) for one in shown]
        return np.concatenate(
            [
                [changes[:, start : start + rows] @ one for start, one in zip(starts, matrices, strict=True)]
                for _, changes in self._changes(0)
            ],
            axis=1,
        )
