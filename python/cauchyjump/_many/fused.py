"""Rows by the Pollaczek expansion, through the Rust kernel that applies a truncation rule to many at once."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from .. import _core
from .._base.errors import InputError
from .._base.numbers import Column, exact, scaled_float
from .._base.types import Floats, Integers
from .._data.compound import make_data
from .._data.hausdorff import Hausdorff, Noise
from .._data.noise import choose_noise
from .._methods.gaussian import summed
from .._methods.pollaczek.estimator import cap
from .._methods.pollaczek.laguerre import basis_blocks
from .._methods.pollaczek.propagation import missing_variance, noise_variance
from .._methods.pollaczek.truncation import windows
from .._methods.settings import Settings
from .readouts import Readout, fill_by_parts
from .rows import RowSolver
from .scaling import Scaling, in_users_units

# Entries in one table of weights, of the basis or of values: 32 MB.
_MOST_ENTRIES = 2**22
_TILE = 4
# The rows from which a kernel's typical one is picked.
_SAMPLE = 16
# Fewer rows than this are quicker by the exact route than through a kernel of their own.
_WORTH_A_KERNEL = 8
# For data of size one: a variance of r_m that no plateau reaches, and one at which no norm is left.
_PAST_ANY_PLATEAU, _PAST_ANY_NORM = 30.0, 1e4


@dataclass(frozen=True)
class FusedKernel:
    core: _core.Batch
    terms: int
    # Terms and errors come out in units of 2^exponent.
    exponent: int
    # The sizes that a row may have, if its noise depends on them.
    sizes: tuple[float, float] | None


def can_fuse(settings: Settings) -> bool:
    return settings.method == "pollaczek" and settings.truncation != "paper"


def _limit(width: int, settings: Settings) -> int:
    return settings.truncation if isinstance(settings.truncation, int) else cap(width, settings)


def _table_length(hausdorff: Hausdorff, noise: Noise, settings: Settings) -> int:
    """Terms enough for rows like this one: up to where the uncertainty of r_m far exceeds the data."""
    count = min(_limit(len(hausdorff), settings) + 2, _MOST_ENTRIES // len(hausdorff))
    if not isinstance(settings.truncation, int):
        enough = _PAST_ANY_NORM if settings.truncation == "norm" else _PAST_ANY_PLATEAU
        reach = 0
        while reach < count:
            reach = min(max(64, 2 * reach), count)
            past = noise_variance(noise, 0, reach) + missing_variance(hausdorff, reach) > enough
            if past.any():
                count = reach = min(count, int(past.argmax()) + 6)
    return _TILE * math.ceil(count / _TILE)


def fuse(centre: Floats, solver: RowSolver) -> FusedKernel | None:
    """A kernel that is right for any rows, and quickest for those near `centre`."""
    scaling, settings = solver.scaling, solver.settings
    if scaling is None or not can_fuse(settings):
        return None
    data = solver.data(centre)
    # The kernel adds each row's own rounding.
    unrounded = make_data(
        Column(data.column.values, (Fraction(0),) * len(data)), data.stated, data.convention
    )
    noise = choose_noise(unrounded.hausdorff).noise
    own = choose_noise(data.hausdorff).noise
    # A shift's responses are kept for each `Noise`, so one serves for both where it can.
    own = noise if np.array_equal(own.log2_sigma, noise.log2_sigma) else own
    terms = _table_length(data.hausdorff, own, settings)
    sigma, powers = in_users_units(noise, unrounded.hausdorff), np.ldexp(0.5, np.frexp(scaling.scales)[1])
    with np.errstate(over="ignore"):
        size = (np.maximum(np.abs(centre), sigma) * powers).max()
        exponent = math.frexp(size)[1] + scaling.offset
        variance = np.ldexp(noise_variance(noise, 0, terms), 2 * (unrounded.exponent - exponent))
    if not math.isfinite(size):
        return None
    rule: tuple[list[int], int] | float | None = None
    if settings.truncation == "plateau":
        rule = windows(terms, settings.plateau_length).tolist(), settings.plateau_length
    elif settings.norm_squared is not None:
        rule = scaled_float(exact(settings.norm_squared, "norm_squared"), 2 * exponent)
    core = _core.Batch(
        rule,
        _limit(len(centre), settings),
        exponent - scaling.offset,
        centre.tolist(),
        (_core.Fractions(scaling.factors), noise.shift, powers.tolist()),
        (sigma.tolist(), variance.tolist(), noise.factor is not None),
    )
    # The allowance for a covariance from samples grows with the number of components that a row measures.
    highest = 2 * math.ldexp(1, math.frexp(scaling.sizes(centre[None])[0])[1] - 1)
    return FusedKernel(
        core, terms, exponent, (highest / 2, highest) if data.stated and data.stated.samples else None
    )


def tabulate(
    kernel: FusedKernel,
    solver: RowSolver,
    used: int,
    rows: Floats,
    k0: Integers,
    readout: Readout,
    out: Floats,
) -> None:
    """Fill `k0` and `out` for rows that have at most `used` terms."""

    def fill(part: Readout, out: Floats) -> None:
        blocks = (block for _, block in basis_blocks(part.t, used))
        if not solver.settings.positive or part.weights is None:
            table = np.concatenate([part.finish(summed(block, part.weights), 0) for block in blocks])
            kernel.core.solve(rows, k0, (_core.Basis(table, kernel.exponent), out.ravel()), solver.threads)
            if solver.settings.positive:
                np.maximum(out, 0, out=out)
            return
        # The curve is clipped before it is integrated.
        basis, step = _core.Basis(np.concatenate(list(blocks)), 0), max(1, _MOST_ENTRIES // len(part.t))
        for start in range(0, len(rows), step):
            some = slice(start, start + step)
            curves = np.zeros((len(rows[some]), len(part.t)))
            kernel.core.solve(rows[some], k0[some], (basis, curves.ravel()), solver.threads)
            out[some] = part.finish(np.maximum(curves, 0, out=curves) @ part.weights, kernel.exponent)

    fill_by_parts(readout, _MOST_ENTRIES // used, out, fill)


def _typical(rows: Floats, scaling: Scaling) -> Floats:
    """A row of middling size. What is not finite in it is left for the caller to find."""
    sample = np.nan_to_num(rows[:: max(1, len(rows) // _SAMPLE)], posinf=0, neginf=0)
    return np.asarray(sample[np.argsort(scaling.sizes(sample), kind="stable")[len(sample) // 2]])


class FusedRows:
    """The kernels of one batch. Each call takes a block of its rows, and leaves what they cannot settle."""

    def __init__(self, rows: Floats, solver: RowSolver) -> None:
        self._rows, self._solver = rows, solver
        # How many rows float64 and double-double settled.
        self.settled = [0, 0]

    def _fuse(self, rows: Floats) -> FusedKernel | None:
        scaling = self._solver.scaling
        return (
            fuse(_typical(rows, scaling), self._solver)
            if scaling and can_fuse(self._solver.settings)
            else None
        )

    @cached_property
    def _first(self) -> FusedKernel | None:
        return self._fuse(self._rows)

    def find_k0(self, rows: Floats, k0: Integers) -> list[int]:
        """Fill `k0`, with −1 for the rows that are left, and give some rows that look faulty."""
        suspects = []

        def run(kernel: FusedKernel, chosen: Integers | slice) -> Integers:
            found = np.empty(len(k0[chosen]), dtype=np.int64)
            in_float, in_long, suspect = kernel.core.solve(rows[chosen], found, None, self._solver.threads)
            self.settled = [self.settled[0] + in_float, self.settled[1] + in_long]
            if suspect is not None:
                suspects.append(suspect if isinstance(chosen, slice) else int(chosen[suspect]))
            k0[chosen] = self._disown(kernel, rows[chosen], found)
            return found

        k0[self._in_turn(rows, run)] = -1
        return suspects

    def fill(self, rows: Floats, k0: Integers, first: int, readout: Readout, out: Floats) -> Integers:
        """Fill `out` for the rows from number `first` on, whose `k0` is known, and give those left."""

        def run(kernel: FusedKernel, chosen: Integers | slice) -> Integers:
            own, known, table = rows[chosen], k0[chosen], out[chosen]
            found, used = np.empty(len(own), dtype=np.int64), min(kernel.terms, int(known.max()) + 1)
            tabulate(kernel, self._solver, used, own, found, readout, table)
            self._disown(kernel, own, found)
            if len(changed := np.flatnonzero((found != known) & (found >= 0))):
                row = first + np.arange(len(rows))[chosen][changed[0]]
                raise InputError(f"row {row} has changed since reconstruct_many was called: pass it a copy")
            if not isinstance(chosen, slice):
                out[chosen] = table
            return found

        return self._in_turn(rows, run)

    def _disown(self, kernel: FusedKernel, rows: Floats, k0: Integers) -> Integers:
        """Marks as left, in `k0`, the rows whose noise is not the kernel's."""
        if kernel.sizes and self._solver.scaling:
            sizes = self._solver.scaling.sizes(rows)
            k0[(sizes < kernel.sizes[0]) | (sizes >= kernel.sizes[1])] = -1
        return k0

    def _in_turn(self, rows: Floats, run: Callable[[FusedKernel, Integers | slice], Integers]) -> Integers:
        """Rows unlike the first may need longer tables, or another unit, so they get kernels of their own."""
        left = np.flatnonzero(run(self._first, slice(None)) < 0) if self._first else np.arange(len(rows))
        while len(left) >= _WORTH_A_KERNEL and (kernel := self._fuse(rows[left])):
            before, left = len(left), left[run(kernel, left) < 0]
            if before - len(left) < _WORTH_A_KERNEL:
                break
        return left
