"""Rows that the Rust kernels take: those of the paper's method, and of the linear priors."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from .._base.memory import require_memory
from .._base.progress import progress_bar
from .._base.types import Floats, Integers
from .cache_keys import keying_of
from .fused import FusedRows
from .mixtures import MixtureRows, can_mix
from .readouts import MOST_NUMBERS, Readout
from .rows import RowSolver, as_real, blocks, not_finite
from .workers import each_row

T = TypeVar("T")
# Tables of the result's size that its errors need at once.
_WORKING_COPIES = 8


def has_a_kernel(solver: RowSolver) -> bool:
    return (solver.settings.method == "pollaczek" and solver.is_plain) or (
        can_mix(solver.settings) and keying_of(solver) is not None
    )


class KernelRows:
    """A row costs so little that nothing of it is kept but its k0. `suspects` deserve a look in full."""

    def __init__(self, rows: Floats, solver: RowSolver, progress: bool | None) -> None:
        self._rows, self._solver, self._progress = rows, solver, progress
        # How many rows float64, double-double and the exact route settled.
        self.tiers = [0, 0, 0]
        self.k0: Integers | None = None
        self.suspects: list[int] = []
        if solver.settings.method == "pollaczek":
            self.k0, self.suspects = self._find_k0()
        # Rows that are not finite give NaN.
        self.refused = not_finite(rows) if self.k0 is None else np.flatnonzero(self.k0 < 0)

    def __len__(self) -> int:
        return len(self._rows)

    @cached_property
    def _fused(self) -> FusedRows:
        return FusedRows(self._rows, self._solver)

    @cached_property
    def _mixtures(self) -> MixtureRows:
        return MixtureRows(self._solver)

    def _blocks(self, outputs: int = 0) -> Iterator[slice]:
        return blocks(self._rows, outputs)

    def _each(self, job: Callable[[Floats], T], block: slice, left: Integers) -> Iterator[tuple[int, T]]:
        """For the rows of `block` that no kernel took."""
        return each_row(job, self._rows[block], left, self._solver.threads, block.start)

    def _find_k0(self) -> tuple[Integers, list[int]]:
        """Also gives the first row that looks faulty, and the first that took the exact route."""
        require_memory(8 * len(self), f"{len(self):,} rows")
        k0 = np.empty(len(self), dtype=np.int64)
        faulty: list[int] = []
        exact: list[int] = []
        with progress_bar(len(self), self._progress) as advance:
            for block in self._blocks():
                faulty += [block.start + row for row in self._fused.find_k0(self._rows[block], k0[block])]
                left = np.flatnonzero(k0[block] < 0)
                left = left[np.isfinite(self._rows[block][left]).all(axis=1)]
                advance(block.stop - block.start - len(left))
                for number, found in self._each(self._solver.k0, block, left):
                    k0[block][number] = found
                    advance(1)
                exact += (block.start + left[:1]).tolist()
        self.tiers = [*self._fused.settled, len(self) - sum(self._fused.settled)]
        k0.flags.writeable = False
        return k0, sorted(faulty)[:1] + exact[:1]

    def read(self, readout: Readout) -> tuple[Floats, bool]:
        table, converged = np.zeros((len(self), readout.size)), True
        with progress_bar(len(self), self._progress) as advance:
            for block in self._blocks(min(readout.size, MOST_NUMBERS)):
                left = self._through_a_kernel(block, readout, table[block])
                left = left[~np.isin(block.start + left, self.refused)]
                advance(block.stop - block.start - len(left))
                for number, (found, sound) in self._each(partial(readout.of, self._solver), block, left):
                    table[block][number], converged = found, converged and sound
                    advance(1)
        table[self.refused] = np.nan
        return table, converged

    def with_errors(self, readout: Readout) -> tuple[Floats, Floats, Integers]:
        """Of the linear priors: the numbers, their standard errors, and the rows that need a full fit."""
        (table, errors), left = np.zeros((2, len(self), readout.size)), [self.refused]
        with progress_bar(len(self), self._progress) as advance:
            for block in self._blocks(_WORKING_COPIES * readout.size):
                own = self._mixtures.fill(as_real(self._rows[block]), readout, table[block], errors[block])
                left.append(block.start + own)
                advance(block.stop - block.start)
        return table, errors, np.unique(np.concatenate(left))

    def _through_a_kernel(self, block: slice, readout: Readout, out: Floats) -> Integers:
        """Gives the rows of the block that are left."""
        rows = as_real(self._rows[block])
        if self.k0 is not None:
            return self._fused.fill(rows, self.k0[block], block.start, readout, out)
        return self._mixtures.fill(rows, readout, out)

    def __getstate__(self) -> dict[str, Any]:
        """The kernels are made again when they are needed."""
        return {name: value for name, value in vars(self).items() if name not in ("_fused", "_mixtures")}
