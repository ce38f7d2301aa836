"""`reconstruct_many`: many rows of data at once."""

from fractions import Fraction
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.calls import public
from .._base.errors import InputError, shown
from .._base.limits import MAX_COEFFICIENTS
from .._base.options import flag, thread_count
from .._base.types import Number
from .._data.compound import one_after_another, remade
from .._data.layout import places_of
from .._data.reduced.base import ReducedData
from .._data.series import Levels, Series, data_of, series_around
from .._data.stated_noise import Stated
from .._methods.options import read_settings, takes_settings
from .._methods.settings import Settings
from .._results.fit import Fit, state_of
from .._results.fitting import posed
from .batch import Batch
from .executors import as_executor
from .rows import RowSolver, first_finite
from .three_point_replicas import ThreePointBatch


@public
@takes_settings
def reconstruct_many(
    rows: ArrayLike,
    *,
    like: Series | Fit | None = None,
    sigma: Levels = None,
    bound: Levels = None,
    threshold: Number = 1,
    first: int = 0,
    threads: int | None = None,
    progress: bool | None = None,
    executor: Any = None,
    **options: Any,
) -> Batch:
    """`reconstruct` for each row of a two-dimensional array, such as the means of a bootstrap.

    The rows have the kernel and the noise of the series `like`. Without it they are Taylor coefficients that
    share `sigma` or `bound`, `threshold` and `first`. State the noise (``sigma=0`` for rounding only): if it
    must be estimated, every row takes milliseconds. `progress` defaults to a bar on a terminal only.

    If `like` is a `Fit`, the rows are replicas of its data. They keep its options and its noise, and each is
    its linear response, which takes microseconds. Rows that are fitted in full go to the `executor`, if there
    is one: any of `concurrent.futures`, or a Dask client. For a fit of three-point functions, rows are laid
    out as `fit.series.values`, or are a dict of arrays under "source", "sink" and each T.

    Warnings cover the first row and, in the fused kernel, the first that grows, alternates or reaches
    `k_max`. `batch.warnings` checks every row.

    >>> a = [2 / ((n + 1) * (n + 2) * (n + 3)) for n in range(30)]  # F = (x − 1)²/x³
    >>> rows = np.random.default_rng(0).normal(a, 1e-8, (100, 30))
    >>> cj.reconstruct_many(rows, sigma=1e-8)([2, 3, 4]).shape
    (100, 3)
    """
    given = {
        "sigma": sigma is not None,
        "bound": bound is not None,
        "threshold": threshold != 1,
        "first": first != 0,
    }
    if isinstance(like, Fit) and state_of(like).transition:
        for name in [*options, *(name for name, is_given in given.items() if np.any(is_given))]:
            raise InputError(f"{name}= cannot be combined with a fit as like=, whose options the rows keep")
        return cast(Batch, ThreePointBatch(state_of(like), rows))
    if isinstance(like, Series) and data_of(like).three_point:
        raise InputError("replicas of three-point functions need their central fit: pass that as like=")
    central, is_plain = None, like is None
    if isinstance(like, Fit):
        central, like, settings = like, *_of_fit(like, options)
    elif like is not None and not isinstance(like, Series):
        raise InputError(f"like must be a Series or a Fit, not {shown(like)}")
    array = _as_rows(rows, like)
    example = first_finite(array)
    if like is None:
        if array.shape[1] > MAX_COEFFICIENTS:
            raise InputError(
                f"rows have {array.shape[1]:,} coefficients, past the limit of {MAX_COEFFICIENTS:,}"
            )
        like = Series(array[example], sigma=sigma, bound=bound, threshold=threshold, first=first)
    else:
        for name in (name for name, is_given in given.items() if np.any(is_given)):
            raise InputError(f"{name}= cannot be combined with like=, which gives the kernel and the noise")
    if central is None:
        like, settings = posed(like, read_settings(None if is_plain else data_of(like), **options))
    solver = RowSolver(like, settings, thread_count(threads))
    if solver.is_plain and (order := data_of(like).order) is not None:
        array = np.take(array, np.argsort(order[: len(like)]), axis=1)
    solver = solver if central else solver.suited_to(array[example])
    return Batch(
        array,
        solver,
        None if progress is None else flag(progress, "progress"),
        as_executor(executor),
        central,
    )


def _of_fit(fit: Fit, options: dict[str, Any]) -> tuple[Series, Settings]:
    """A noise that was estimated counts as stated for its replicas."""
    state = state_of(fit)
    for name in options:
        raise InputError(
            f"{name}= cannot be combined with a fit as like=, whose options the rows keep: pass "
            "like=fit.series"
        )
    if state.settings is None:
        raise InputError(
            "this fit was saved without its options: reconstruct fit.series again, and pass that as like="
        )
    data = data_of(state.series)
    if data.stated is None and not isinstance(data, ReducedData):
        factor = one_after_another(list(state.noises)).factor
        sigma = tuple(map(Fraction, state.goodness.noise.tolist()))
        data = remade(
            data,
            stated=Stated(sigma, "that of the central fit", None if factor is None else factor @ factor.T),
        )
    return series_around(data), state.settings


def _as_rows(rows: Any, like: Series | None) -> NDArray[Any]:
    if np.ma.is_masked(rows):
        raise InputError(f"rows has a masked value in row {np.argwhere(np.ma.getmaskarray(rows))[0][0]}")
    try:
        array = np.asarray(rows)
    except ValueError:
        raise InputError("rows must all have the same length") from None
    data = None if like is None else data_of(like)
    shape = data.elements.shape if data else ()
    if array.ndim < 2 or array.shape[2:] != shape or not array.size:
        kind = (
            f"an array of shape (rows, values, {shape[0]}, {shape[1]})"
            if shape
            else "a two-dimensional array"
        )
        raise InputError(f"rows must be {kind} that is not empty, but has shape {array.shape}")
    if like is not None and array.shape[1] != len(like):
        raise InputError(f"rows have {array.shape[1]:,} values each, but like was given {len(like):,}")
    is_complex = data is not None and (data.elements.is_complex or places_of(data).imaginary.max() >= 0)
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
