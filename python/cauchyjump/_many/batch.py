"""`reconstruct_many`: many rows of data at once."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.calls import public
from .._base.errors import InputError, shown, warn
from .._base.limits import MAX_COEFFICIENTS, MAX_RESULT_VALUES
from .._base.memory import require_memory
from .._base.options import breakpoint_list, flag, real_array, thread_count
from .._base.types import Floats, Integers, Number
from .._data.moment_faults import find_faults
from .._data.noise import choose_noise
from .._data.series import Levels, Series, data_of
from .._methods.candidate import Pole
from .._methods.options import read_settings, takes_settings
from .._results.fit import Fit
from .._results.integrals import UnitWeights, checked_weights, why_divergent
from .fused import FusedRows, can_fuse
from .mixtures import MixtureRows, can_mix
from .progress import progress_bar
from .readouts import MOST_NUMBERS, Integral, Readout, Values
from .rows import RowSolver, as_real
from .workers import each_row

T = TypeVar("T")
# Rows are taken in blocks of about so many values, in and out, which bounds the memory: 16 MB.
_BLOCK = 2**21


@public
class Batch:
    """The reconstructions of many rows. It keeps a view of them, so they must not change while it is used.

    `batch(x)` has one row of values for each, `batch.integrate(w)` one integral, and `batch.poles` and
    `batch.k0` their poles and k0. `batch[i]` is the full `Fit` of row i, with its band and its warnings.
    """

    __module__ = "cauchyjump"

    def __init__(self, rows: Floats, solver: RowSolver, progress: bool | None = None) -> None:
        self._rows, self._solver, self._progress = rows, solver, progress
        self._convention = data_of(solver.like).convention
        self._poles: tuple[tuple[Pole, ...], ...] | None = None
        # How many rows float64, double-double and the exact route settled.
        self._tiers = [0, 0, 0]
        self._k0: Integers | None = None
        suspects: list[int] = []
        if solver.settings.method == "pollaczek":
            self._k0, suspects = self._find_k0()
        else:
            for block in self._blocks():
                _require_finite(rows[block], range(block.start, block.stop))
        self._warn(suspects)

    @property
    def k0(self) -> Integers | None:
        """The last term of each row's expansion. None for other methods."""
        return self._k0

    @property
    def rows(self) -> Floats:
        order = data_of(self._solver.like).order
        return self._rows if order is None else self._rows[:, order[: self._rows.shape[1]]]

    @cached_property
    def _fused(self) -> FusedRows:
        return FusedRows(self._rows, self._solver)

    @cached_property
    def _mixtures(self) -> MixtureRows:
        return MixtureRows(self._solver)

    def _blocks(self, outputs: int = 0) -> Iterator[slice]:
        step = max(1, _BLOCK // (self._rows.shape[1] + outputs))
        return (slice(start, min(start + step, len(self))) for start in range(0, len(self), step))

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
                _require_finite(self._rows[block][left], (block.start + left).tolist())
                advance(block.stop - block.start - len(left))
                for number, found in self._each(self._solver.k0, block, left):
                    k0[block][number] = found
                    advance(1)
                exact += (block.start + left[:1]).tolist()
        self._tiers = [*self._fused.settled, len(self) - sum(self._fused.settled)]
        k0.flags.writeable = False
        return k0, sorted(faulty)[:1] + exact[:1]

    def _warn(self, suspects: list[int]) -> None:
        """Check the suspect rows in full, and the first too unless a cheaper look at it shows nothing."""
        data = self._solver.data(self._rows[0])
        quiet = can_fuse(self._solver.settings) and self._solver.gauge and len(data) > 3
        quiet = quiet and not any(find_faults(data, choose_noise(data.problem).noise)[:2])
        for index in sorted({*suspects} if quiet else {0, *suspects}):
            self[index]

    def __call__(self, x: ArrayLike) -> Floats:
        """The function at `x` for every row, with shape `(len(batch), *x.shape)`."""
        points = real_array(x, "x")
        request = f"{len(self):,} rows at {points.size:,} points"
        if len(self) * points.size > MAX_RESULT_VALUES:
            raise InputError(f"{request} are past the limit of {MAX_RESULT_VALUES:,} values")
        require_memory(8 * len(self) * points.size, request)
        values = Values(self._convention, points.size, *self._convention.locate(points.ravel()))
        table = self._read(values)[0] if len(values.t) else np.zeros((len(self), points.size))
        return table.reshape((len(self), *points.shape))

    def integrate(self, w: Callable[[Floats], ArrayLike], *, breakpoints: Iterable[float] = ()) -> Floats:
        """The value of `Fit.integrate` for every row. Their scatter is the error that the rows' noise causes.

        It leaves out what the method cannot resolve, which `batch[i].error_budget(w)` gives.

        >>> a = [2 / ((n + 1) * (n + 2) * (n + 3)) for n in range(30)]  # F = (x − 1)²/x³
        >>> batch = cj.reconstruct_many(np.array([a, a]), sigma=1e-8, method="bayes")
        >>> batch.integrate(lambda x: 1 / x).round(3).tolist()
        [0.333, 0.333]
        """
        weight = UnitWeights(self._convention, checked_weights([w], ["w"]), breakpoint_list(breakpoints))
        require_memory(8 * len(self), f"{len(self):,} rows")
        integral = Integral(weight, self._solver, self._rows[sorted({0, len(self) // 2, len(self) - 1})])
        table, converged = self._read(integral)
        if not (converged and integral.converged):
            warn(f"the integral does not converge for these fits: {why_divergent(self._convention)}")
        return table[:, 0]

    def _read(self, readout: Readout) -> tuple[Floats, bool]:
        table, converged = np.zeros((len(self), readout.size)), True
        with progress_bar(len(self), self._progress) as advance:
            for block in self._blocks(min(readout.size, MOST_NUMBERS)):
                left = self._through_a_kernel(block, readout, table[block])
                advance(block.stop - block.start - len(left))
                for number, (found, sound) in self._each(partial(readout.of, self._solver), block, left):
                    table[block][number], converged = found, converged and sound
                    advance(1)
        return table, converged

    def _through_a_kernel(self, block: slice, readout: Readout, out: Floats) -> Integers:
        """Gives the rows of the block that are left."""
        rows = as_real(self._rows[block])
        if self._k0 is not None:
            return self._fused.fill(rows, self._k0[block], block.start, readout, out)
        return self._mixtures.fill(rows, readout, out)

    @property
    def poles(self) -> tuple[tuple[Pole, ...], ...]:
        """`Fit.poles` for every row. Pass `poles=n`, so that all rows have the same n lowest states."""
        if self._k0 is not None or can_mix(self._solver.settings):
            return ((),) * len(self)
        if self._poles is None:
            found: list[tuple[Pole, ...]] = [()] * len(self)
            with progress_bar(len(self), self._progress) as advance:
                for number, poles in self._each(self._solver.poles, slice(0, None), np.arange(len(self))):
                    found[number] = poles
                    advance(1)
            self._poles = tuple(found)
        return self._poles

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, index: int) -> Fit: ...
    @overload
    def __getitem__(self, index: slice) -> "Batch": ...
    def __getitem__(self, index: int | slice) -> "Fit | Batch":
        try:
            chosen = range(len(self))[index]
        except (TypeError, ValueError):
            raise InputError(f"a batch takes one row number or a slice of them, not {shown(index)}") from None
        except IndexError:
            raise IndexError(f"row {index} is not among the batch's {len(self):,}") from None
        if isinstance(chosen, range):
            if not chosen:
                raise InputError(f"{index} takes none of the batch's {len(self):,} rows")
            return Batch(self._rows[index], self._solver, self._progress)
        fit = self._solver.fit(self._rows[chosen])
        for message in fit.warnings:
            warn(f"row {chosen}: {message}")
        return fit

    def __iter__(self) -> Iterator[Fit]:
        return (self[index] for index in range(len(self)))

    def __getstate__(self) -> dict[str, Any]:
        """The kernels are made again when they are needed."""
        return {name: value for name, value in vars(self).items() if name not in ("_fused", "_mixtures")}

    def __repr__(self) -> str:
        method = self._solver.settings.method
        return f"<Batch of {len(self):,} rows of {self._rows.shape[1]} coefficients, by {method}>"


@public
@takes_settings
def reconstruct_many(
    rows: ArrayLike,
    *,
    like: Series | None = None,
    sigma: Levels = None,
    bound: Levels = None,
    threshold: Number = 1,
    first: int = 0,
    threads: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Batch:
    """`reconstruct` for each row of a two-dimensional array, such as the means of a bootstrap.

    The rows have the kernel and the noise of the series `like`. Without it they are Taylor coefficients that
    share `sigma` or `bound`, `threshold` and `first`. State the noise (``sigma=0`` for rounding only): if it
    must be estimated, every row takes milliseconds. `progress` defaults to a bar on a terminal only.

    Warnings cover the first row and, in the fused kernel, the first that grows, alternates or reaches
    `k_max`. `batch[i]` checks row i in full.

    >>> a = [2 / ((n + 1) * (n + 2) * (n + 3)) for n in range(30)]  # F = (x − 1)²/x³
    >>> rows = np.random.default_rng(0).normal(a, 1e-8, (100, 30))
    >>> cj.reconstruct_many(rows, sigma=1e-8)([2, 3, 4]).shape
    (100, 3)
    """
    array = _as_rows(rows, isinstance(like, Series) and data_of(like).convention.is_complex)
    _require_finite(array[:1], [0])
    if like is None:
        if array.shape[1] > MAX_COEFFICIENTS:
            raise InputError(
                f"rows have {array.shape[1]:,} coefficients, past the limit of {MAX_COEFFICIENTS:,}"
            )
        like = Series(array[0], sigma=sigma, bound=bound, threshold=threshold, first=first)
    else:
        given = {"sigma": sigma is not None, "bound": bound is not None}
        _check_like(like, array.shape[1], given | {"threshold": threshold != 1, "first": first != 0})
        if (order := data_of(like).order) is not None:
            _require_finite(array, range(len(array)))
            array = np.take(array, np.argsort(order[: len(like)]), axis=1)
    solver = RowSolver(like, read_settings(data_of(like), **options), thread_count(threads)).suited_to(
        array[0]
    )
    return Batch(array, solver, None if progress is None else flag(progress, "progress"))


def _check_like(like: object, width: int, given: dict[str, Any]) -> None:
    if not isinstance(like, Series):
        raise InputError(f"like must be a Series, not {shown(like)}")
    if width != len(like):
        raise InputError(f"rows have {width:,} values each, but like was given {len(like):,}")
    for name, is_given in given.items():
        if np.any(is_given):
            raise InputError(f"{name}= cannot be combined with like=, which gives the kernel and the noise")


def _as_rows(rows: Any, is_complex: bool) -> NDArray[Any]:
    if np.ma.is_masked(rows):
        raise InputError(f"rows has a masked value in row {np.argwhere(np.ma.getmaskarray(rows))[0][0]}")
    try:
        array = np.asarray(rows)
    except ValueError:
        raise InputError("rows must all have the same length") from None
    if array.ndim != 2 or not array.size:
        raise InputError(
            f"rows must be a two-dimensional array that is not empty, but has shape {array.shape}"
        )
    small_integers = array.dtype.kind in "iu" and array.min() >= -(2**53) and array.max() <= 2**53
    if is_complex and array.dtype.str[1:] != "c16":
        raise InputError(f"rows must be complex128, as like is complex, not {shown(array.dtype.name)}")
    if array.dtype.kind == "c" and not is_complex:
        raise InputError("rows must be real, unless like= is a series of complex values")
    if not (is_complex or small_integers or array.dtype.str[1:] == "f8"):
        raise InputError(
            f"rows must be float64, not {shown(array.dtype.name)}: convert them, and state any "
            "coarser rounding as noise"
        )
    view: NDArray[Any] = np.require(array, complex if is_complex else float, "A").view()
    view.flags.writeable = False
    return view


def _require_finite(rows: Floats, numbers: Sequence[int]) -> None:
    if not (finite := np.isfinite(rows)).all():
        row, column = np.argwhere(~finite)[0]
        fault = "NaN" if np.isnan(rows[row, column]) else "an infinite value"
        raise InputError(f"row {numbers[row]} has {fault} in column {column}")
