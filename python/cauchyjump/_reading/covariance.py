"""A covariance in a file of its own: a square table, or rows of `i j value`."""

from dataclasses import dataclass

import numpy as np

from .._base.errors import InputError
from .._base.limits import MAX_CORRELATED
from .._base.numbers import exact
from .._base.types import Floats
from . import patterns
from .axes import Axis, as_float
from .table import Table


def _lists_entries(numbers: Floats) -> bool:
    """Up to three rows of three may also be a small matrix."""
    if numbers.shape[1] != 3 or len(numbers) > 3:
        return bool(numbers.shape[1] == 3)
    symmetric = len(numbers) == 3 and np.allclose(numbers, numbers.T, 1e-3, 0)
    return not symmetric and set(numbers[:, 0]) == set(numbers[:, 1])


@dataclass(frozen=True)
class Covariance:
    matrix: Floats
    # What the file calls its rows, if anything.
    labels: Floats | None
    layout: str

    @classmethod
    def of(cls, table: Table) -> "Covariance":
        # pandas puts its row numbers before `i j value`.
        if table.width == 4 and table.height > 4 and patterns.counts_up(table.column(0)):
            table = table.columns([1, 2, 3])
        table.require_numbers(range(table.width))
        if np.iscomplexobj(table.numbers) or np.isinf(table.numbers).any():
            raise InputError("a covariance must be real, and within the range of float64")
        for i, j in np.argwhere(table.numbers == 0)[:10_000].tolist():
            if exact(table.real(i, j), ""):
                raise InputError(f"{table.where(i, j)} is outside the range of float64")
        # This refuses cells that come with errors.
        table.real(0, table.width - 1)
        if _lists_entries(table.numbers):
            return cls._of_entries(table)
        if table.width == table.height + 1 and patterns.rises(table.column(0)):
            return cls(table.numbers[:, 1:], table.column(0), "a square table")
        if table.width != table.height:
            cause = f"a covariance must be square, or rows of `i j value`, not of shape {table.numbers.shape}"
            raise InputError(f"{cause}. A file of standard deviations is read by sigma= (--sigma)")
        return cls(table.numbers, None, "a square table")

    @classmethod
    def _of_entries(cls, table: Table) -> "Covariance":
        """Each pair must be there, in one order or in both. The diagonal alone will do as well."""
        labels, slots = np.unique(table.numbers[:, :2], return_inverse=True)
        if len(labels) > MAX_CORRELATED:
            raise InputError(f"{len(labels):,} correlated values are past the limit of {MAX_CORRELATED:,}")
        i, j = slots.reshape(-1, 2).T
        once = np.unique(i * len(labels) + j, return_index=True)[1]
        if len(twice := np.delete(np.arange(len(i)), once)):
            raise InputError(f"{table.place(twice[0])} repeats an entry that came before")
        matrix = np.full((len(labels), len(labels)), 0.0 if (i == j).all() else np.nan)
        matrix[j, i] = table.column(2)
        matrix[i, j] = table.column(2)
        if np.isnan(matrix).any():
            row, column = np.argwhere(np.isnan(matrix))[0]
            cause = f"the covariance has no entry {labels[row]:g} {labels[column]:g}"
            raise InputError(f"{cause}: a zero must be written")
        return cls(matrix, labels, "rows of `i j value`")

    def on(self, axis: Axis) -> Floats:
        """The part for the values that are used. The file has all of them, those used, or some times."""
        size, kept = len(self.matrix), np.asarray(axis.chosen)
        if axis.times is not None and self.labels is not None:
            times = np.array([as_float(time, "times") for time in axis.times])
            found = np.searchsorted(self.labels, times * (1 - 1e-9 * np.sign(times))).clip(0, size - 1)
            counted = patterns.counts_up(self.labels) and self.labels[0] in (0, 1)
            if not (counted and size in (axis.count, len(kept))):
                if not np.allclose(self.labels[found], times, 1e-4, 0):
                    cause = f"the covariance is labelled {self.labels[0]:g} to {self.labels[-1]:g}"
                    raise InputError(f"{cause}, which neither counts the values nor holds all their times")
                return np.asarray(self.matrix[np.ix_(found, found)])
        return np.asarray(self.matrix[np.ix_(kept, kept)]) if size == axis.count else self.matrix
