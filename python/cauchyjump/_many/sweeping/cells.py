"""The units of a sweep's work. They hold numbers only, so that any worker can take them."""

from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._base.errors import InputError
from ..._base.types import Floats, Integers
from ..._data.series import Series, data_of
from ..._methods.pollaczek.laguerre import basis
from ..._methods.settings import Settings
from ..fused import FusedKernel, can_fuse, fuse, tabulate
from ..mixtures import MixtureRows, can_mix
from ..readouts import Values
from ..rows import RowSolver
from ..workers import each_row

Stops = NDArray[np.int32]
_MOST_BASIS_VALUES = 6_000_000
# Values of draws and of their curves that are held at once: 8 MB.
_BLOCK = 2**20


@dataclass(frozen=True)
class Cell:
    """One N at one noise level. The arrays are float64 bytes, so that a cell can key a cache."""

    clean: bytes
    level: float
    gaussian: bool
    seed: int
    settings: Settings
    x: bytes
    truth: bytes


class Chunk(NamedTuple):
    """Draws `start` to `stop` of the cell at row `size` and column `level` of the result."""

    size: int
    level: int
    start: int
    stop: int


class _Prepared(NamedTuple):
    solver: RowSolver
    values: Values
    kernel: FusedKernel | None
    score: _core.Score | None
    mixtures: MixtureRows


def can_score(settings: Settings) -> bool:
    """The kernel finds the error from the terms alone, so it cannot clip the curve."""
    return can_fuse(settings) and not settings.positive


def usual_chunk(settings: Settings) -> int:
    """Draws in a chunk: enough to repay sending it, and at most a few seconds of work."""
    if can_score(settings):
        return 2**15
    return 2**12 if can_fuse(settings) or can_mix(settings) else 2**6


@lru_cache(maxsize=4)
def _prepare(cell: Cell, threads: int) -> _Prepared:
    clean, x = np.frombuffer(cell.clean), np.frombuffer(cell.x)
    like = Series(clean, sigma=cell.level) if cell.gaussian else Series(clean, bound=cell.level)
    solver, t = RowSolver(like, cell.settings, threads), 1 / x
    values = Values(data_of(like).convention, len(x), np.arange(len(x)), t)
    kernel, score = fuse(clean, solver), None
    if kernel and can_score(cell.settings) and kernel.terms * len(t) <= _MOST_BASIS_VALUES:
        truth = np.ldexp(np.frombuffer(cell.truth), -kernel.exponent)
        score = _core.Score(basis(t, kernel.terms) * t, truth.tolist())
    return _Prepared(solver, values, kernel, score, MixtureRows(solver, clean))


def run_chunk(cell: Cell, chunk: Chunk, threads: int) -> tuple[Stops, Floats]:
    """k0 and the mean square error of each draw."""
    prepared, truth = _prepare(cell, threads), np.frombuffer(cell.truth)
    solver, values, kernel, score, _ = prepared
    draws = _core.Draws(np.frombuffer(cell.clean).tolist(), cell.level, cell.gaussian, cell.seed, chunk.start)
    count = chunk.stop - chunk.start
    k0, mse = np.full(count, -1), np.zeros(count)

    def drawn(start: int, count: int) -> Floats:
        rows = draws.rows(start, count)
        if not np.isfinite(rows).all():
            raise InputError(f"a noise level of {cell.level:g} takes the coefficients past float64's range")
        return rows

    if kernel and score:
        kernel.core.score(draws, score, k0, mse, threads)
        with np.errstate(over="ignore", invalid="ignore"):
            unit = np.ldexp(1.0, kernel.exponent)
            mse *= unit
            mse *= unit
        for index in np.flatnonzero(k0 < 0).tolist():
            k0[index], mse[index] = _one_draw(solver, values, truth, drawn(index, 1)[0])
        return k0.astype(np.int32), mse
    step, job = max(1, _BLOCK // (len(solver.like) + len(truth))), partial(_one_draw, solver, values, truth)
    for start in range(0, count, step):
        rows, block = drawn(start, min(step, count - start)), slice(start, start + step)
        curves = np.zeros((len(rows), len(truth)))
        left = _through_a_kernel(prepared, rows, k0[block], curves)
        mse[block] = _mean_square(curves, truth)
        for index, found in each_row(job, rows, left, threads, chunk.start + start):
            k0[start + index], mse[start + index] = found
    return k0.astype(np.int32), mse


def _one_draw(solver: RowSolver, values: Values, truth: Floats, row: Floats) -> tuple[int, Floats]:
    solution = solver.solve(row)
    return solution.k0, _mean_square(values.of_solution(solution), truth)


def _through_a_kernel(prepared: _Prepared, rows: Floats, k0: Integers, curves: Floats) -> Integers:
    """Gives the rows that are left."""
    solver, values, kernel, _, mixtures = prepared
    if kernel:
        tabulate(kernel, solver, kernel.terms, rows, k0, values, curves)
        return np.flatnonzero(k0 < 0)
    return mixtures.fill(rows, values, curves)


def _mean_square(curves: Floats, truth: Floats) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        curves -= truth
        return np.asarray(np.square(curves, out=curves).mean(axis=-1))
