"""What a batch reads from each row's curve: its values at points, or an integral."""

import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from .._base.quadrature import Rule, adapt, first_edges
from .._base.types import Floats, Integers
from .._data.conventions import Convention
from .._results.integrals import DIVERGENT, PANELS, TOLERANCE, Sums, UnitWeights
from .rows import RowSolver, Solution

# The most points at which a curve, or a table of a kernel, is evaluated at once.
MOST_NUMBERS = 4096
# That density falls as exp(−_TAPER/t), faster than a weight may grow.
_TAPER = 0.02
_SAMPLED = np.linspace(0.001, 0.999, 1000)


class Readout(Protocol):
    """`size` numbers that are linear in g, and need it at `t`. It is hashed by identity, and keys caches."""

    @property
    def t(self) -> Floats: ...
    @property
    def size(self) -> int: ...
    @property
    def weights(self) -> Floats | None:
        """None for values, and else a column for each sum."""

    def finish(self, sums: Floats, exponent: int) -> Floats:
        """The numbers in the user's units, from g at `t` along the last axis, `summed` with the weights."""

    def of(self, solver: RowSolver, row: Floats) -> tuple[Floats, bool]:
        """The numbers for one row, by the route of `reconstruct`, and whether they converged."""

    def parts(self, most: int) -> Iterator[tuple[slice, "Readout"]]:
        """The same, in pieces of at most so many numbers."""


@dataclass(frozen=True, eq=False)
class Values:
    """The function at `size` points. Those on the support are at `inside`, and the rest give zero."""

    convention: Convention
    size: int
    inside: Integers
    t: Floats
    weights = None

    def finish(self, sums: Floats, exponent: int) -> Floats:
        table = np.zeros((*sums.shape[:-1], self.size))
        table[..., self.inside] = self.convention.restore(sums, self.t, exponent)
        return table

    def of(self, solver: RowSolver, row: Floats) -> tuple[Floats, bool]:
        return self.of_solution(solver.solve(row)), True

    def of_solution(self, solution: Solution) -> Floats:
        chunks = np.array_split(self.t, 1 + len(self.t) // MOST_NUMBERS)
        values = np.concatenate([solution.curve.values(t) for t in chunks])
        return self.finish(values.clip(0) if solution.is_positive else values, solution.exponent)

    def parts(self, most: int) -> Iterator[tuple[slice, "Values"]]:
        if self.size <= most:
            yield slice(None), self
            return
        for start in range(0, self.size, most):
            own = slice(*np.searchsorted(self.inside, [start, start + most]))
            size = min(most, self.size - start)
            part = replace(self, size=size, inside=self.inside[own] - start, t=self.t[own])
            yield slice(start, start + size), part


class Integral:
    """∫ w dμ, poles included. The rule on which rows meet in a kernel is fitted to some `pilots`."""

    def __init__(self, weight: UnitWeights, solver: RowSolver, pilots: Floats) -> None:
        self._weight, self._solver, self._pilots = weight, solver, pilots
        self._sample = weight(_SAMPLED)
        self.size, self.converged = len(weight.exponents), True

    @cached_property
    def _rule(self) -> Rule:
        curves = [self._solver.solve(row).curve for row in self._pilots]
        marks = np.concatenate([self._weight.marks, *(curve.features() for curve in curves)])
        weight = self._weight.envelope or self._weight
        # The pilots may vanish where other rows do not, so the weight is resolved on a density of its own.
        edges = first_edges(PANELS // (8 if self._weight.envelope else 1), marks, depth=6)
        edges = adapt(lambda t: weight(t) * t * np.exp(-_TAPER / t), edges, TOLERANCE).edges[::2]
        rule = adapt(lambda t: weight(t) * [curve.values(t) for curve in curves], edges, TOLERANCE)
        self.converged &= rule.unresolved <= DIVERGENT
        return rule

    @property
    def t(self) -> Floats:
        return self._rule.t

    @cached_property
    def weights(self) -> Floats:
        return (self._weight(self.t) * self._rule.weights).T

    def finish(self, sums: Floats, exponent: int) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(np.ldexp(sums, exponent + self._weight.exponents))

    def of(self, solver: RowSolver, row: Floats) -> tuple[Floats, bool]:
        curve, exponent, *_ = solver.solve(row)
        found = Sums(curve, self._weight, self._weight.marks, self._weight.exponents + exponent)
        return found.values, found.converged

    def parts(self, most: int) -> Iterator[tuple[slice, "Integral"]]:
        yield slice(None), self

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A worker imports the weight's module anew, without what the user has set in it since."""
        vars(self).update(state)
        if not np.array_equal(self._weight(_SAMPLED), self._sample):
            raise pickle.UnpicklingError("the weight is another in this process")


def fill_by_parts(
    readout: Readout, most: int, out: Floats, fill: Callable[[Readout, Floats], object]
) -> None:
    """Call `fill` with parts of at most `most` numbers, each with a contiguous table."""
    for columns, part in readout.parts(min(max(1, most), MOST_NUMBERS)):
        if part is readout:
            fill(part, out)
        else:
            fill(part, table := np.zeros((len(out), part.size)))
            out[:, columns] = table
