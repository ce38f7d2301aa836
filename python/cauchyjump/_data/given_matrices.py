"""Values that are matrices, taken to the real coordinates of `Elements` with their noise."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError, shown
from .._base.limits import MAX_CORRELATED, MAX_ELEMENTS, MAX_MATRIX, MAX_VALUES
from .._base.numbers import Column, as_array, exact, is_sequence, read_column, scaled_float
from .._base.options import flag
from .._base.types import Floats
from .elements import Elements
from .shrinkage import like_samples, shrunk
from .stated_noise import (
    Stated,
    binned,
    from_covariance,
    only_one,
    read_covariance,
    read_levels,
    read_samples,
    with_samples,
)
from .uncertain import library_of, means_and_covariance

# Parts of a value that are below this fraction of the largest are rounding.
_ROUNDING = 1e-13
# Fewer bins than this leave none to hold out.
_LEAST_BINS = 8
_SETTLE = "pass samples=True (--samples) if the first axis counts samples, or samples=False (--no-samples)"


class Matrices(NamedTuple):
    """`column` has the rows of one coordinate after those of another.

    `skew` is the part of each matrix that is not Hermitian, and `skew_noise` its own, if that is known.
    """

    column: Column
    stated: Stated | None
    elements: Elements
    skew: Floats
    skew_noise: Floats | None


def depth_of(data: Any) -> int:
    """The number of axes, going by the first entries."""
    data, depth = as_array(data), 0
    while (
        not isinstance(data, np.ndarray) and is_sequence(data) and hasattr(data, "__getitem__") and depth < 9
    ):
        if not len(data):
            return depth + 1
        data, depth = as_array(data[0]), depth + 1
    return depth + (data.ndim if isinstance(data, np.ndarray) else 0)


def with_sample_axis(
    data: Any, name: str, count: int | None, samples: bool | None
) -> tuple[NDArray[Any], bool]:
    """An array indexed [sample, time, row, column], and whether it came as samples.

    `count` times are known.
    """
    if np.ma.is_masked(data):
        raise InputError(f"{name} has a masked value at {np.argwhere(np.ma.getmaskarray(data))[0].tolist()}")
    try:
        array = np.asarray(data)
    except ValueError:
        raise InputError(f"the matrices of {name} must all have the same shape") from None
    samples = None if samples is None else flag(samples, "samples")
    if array.ndim > 4 or not array.size or (array.ndim == 4 and samples is False):
        raise InputError(
            f"{name} has shape {array.shape}, but (times, n, n) or (samples, times, n, n) is needed"
        )
    if array.ndim == 3 and samples is None and array.shape[1] == count:
        raise InputError(
            f"{name} has shape {array.shape}, which could be (samples, times, m) or (times, n, m): {_SETTLE}"
        )
    are_samples = array.ndim == 4 or bool(samples)
    array = array if array.ndim == 4 else array[..., None] if samples else array[None]
    rows, columns = array.shape[2:]
    if rows * columns > MAX_ELEMENTS:
        raise InputError(
            f"the matrices are {rows} × {columns}, past the limit of {MAX_MATRIX} × {MAX_MATRIX} or "
            f"{MAX_ELEMENTS} entries"
        )
    if array[0].size > MAX_VALUES:
        raise InputError(
            f"the matrices have {array[0].size:,} entries in all, past the limit of {MAX_VALUES:,}"
        )
    return array, are_samples


def _numbers(array: NDArray[Any], name: str) -> NDArray[Any]:
    if array.dtype.kind not in "iufc":
        cells = [
            x if isinstance(x, complex) else scaled_float(exact(x, f"an entry of {name}"), 0)
            for x in array.flat
        ]
        array = np.reshape(cells, array.shape)
    if len(bad := np.argwhere(~np.isfinite(array))):
        raise InputError(f"{name} is {array[tuple(bad[0])]} at {bad[0].tolist()}: it must be finite")
    return array.astype(complex if array.dtype.kind == "c" else float)


class _Map:
    """From the real and imaginary parts of one time's entries to its coordinates, and back.

    Under a complex kernel G = H₁ + i H₂, and the Hermitian H₁ and H₂ go with the kernel's two parts.
    """

    def __init__(self, values: NDArray[Any], both_parts: bool) -> None:
        shape, least = values.shape[2:], _ROUNDING * np.abs(values).max(axis=(2, 3), keepdims=True)
        is_square = shape[0] == shape[1]
        odd = values - values.mT if both_parts and is_square else values.imag * (not both_parts)
        if is_square and not both_parts:
            odd = odd - odd.mT
        self.elements = Elements(shape, bool((np.abs(odd) > least).any()))
        basis = self.elements.basis.reshape(len(self.elements), 1, -1)
        basis = (basis * np.array([[1], [1j]])[: 1 + both_parts]).reshape(-1, basis.shape[2])
        self.back: Floats = np.hstack([basis.real, basis.imag])
        self.forward: Floats = (self.back / (self.back**2).sum(axis=1, keepdims=True)).T

    @staticmethod
    def split(values: NDArray[Any]) -> Floats:
        flat = values.reshape(*values.shape[:-2], -1)
        return np.concatenate([flat.real, flat.imag], axis=-1)

    @staticmethod
    def held(table: NDArray[Any]) -> NDArray[Any]:
        """From [..., time, coordinate] to the order of a column."""
        return table.mT.reshape(*table.shape[:-2], -1)

    def skew(self, parts: Floats) -> Floats:
        return np.asarray(parts - parts @ self.forward @ self.back)

    def sizes(self, parts: Floats) -> Floats:
        """The modulus of each entry."""
        return np.asarray(np.hypot(*np.split(parts, 2, axis=-1)).reshape(-1, *self.elements.shape))


def read_matrices(array: NDArray[Any], name: str, both_parts: bool, noise: dict[str, Any]) -> Matrices:
    """From one set of values. `noise` has `sigma`, `bound` and `cov`."""
    given, items = only_one(**noise), list(array.flat) if array.dtype.kind == "O" else []
    covariance = samples = None
    if library := library_of(items):
        if given:
            raise InputError(
                f"{given}= cannot be combined with {library} values, which carry their own errors"
            )
        _check_correlated(len(items))
        means, covariance, samples = means_and_covariance(items, library)
        array = np.reshape(means, array.shape)
    elif given == "cov":
        covariance = read_covariance(noise["cov"], array.size)
    values = _numbers(array, name)
    mapping = _Map(values, both_parts)
    parts = mapping.split(values[0])
    skew, column = mapping.skew(parts), read_column(mapping.held(parts @ mapping.forward).tolist(), name)
    if covariance is not None:
        stated, skew_noise = _correlated(covariance, samples, mapping, np.iscomplexobj(values), library)
        if library:
            sources = np.reshape(np.array(items, dtype=object), (len(parts), -1))
            stated = replace(stated, sources=_combined(sources, mapping))
    elif given:
        levels = mapping.split(_levels(noise[given], given, values.shape[1:], np.iscomplexobj(values)))
        # Entries that are exact mirror images were measured once.
        power = (
            2
            if np.abs(skew).max() > _ROUNDING * np.abs(parts).max()
            or (both_parts and mapping.elements.is_complex)
            else 1
        )
        own = mapping.held(np.sqrt(levels**2 @ np.abs(mapping.forward) ** power))
        found = read_levels(own, None, len(own)) if given == "sigma" else read_levels(None, own, len(own))
        assert found
        stated, skew_noise = found, mapping.sizes(levels)
    else:
        return Matrices(column, None, mapping.elements, mapping.sizes(skew), None)
    return Matrices(column, stated, mapping.elements, mapping.sizes(skew), skew_noise)


def _combined(sources: NDArray[Any], mapping: _Map) -> tuple[Any, ...]:
    real = mapping.forward[: sources.shape[1]]
    return tuple(
        sum(row[k] * float(one[k]) for k in np.flatnonzero(one)) for one in real.T for row in sources
    )


def _levels(given: Any, name: str, shape: tuple[int, ...], is_complex: bool) -> NDArray[Any]:
    """One level, one for each time, or one for each entry. A real one holds for both parts alike."""
    levels = _numbers(np.asarray(given), name)
    if levels.shape not in ((), shape[:1], shape):
        raise InputError(f"{name} has shape {levels.shape}, but these data need (), {shape[:1]} or {shape}")
    if min(levels.real.min(), levels.imag.min()) < 0:
        raise InputError(f"{name} is negative in places: a noise level is 0 or more, not {shown(given)}")
    levels = np.broadcast_to(levels[:, None, None] if levels.ndim == 1 else levels, shape)
    return levels if np.iscomplexobj(levels) else levels * (1 + 1j * is_complex)


def _check_correlated(count: int) -> None:
    if count > MAX_CORRELATED:
        raise InputError(
            f"{count:,} correlated values are past the limit of {MAX_CORRELATED:,}: use fewer times, or pass "
            "their means with sigma="
        )


def _correlated(
    covariance: Floats, samples: int | None, mapping: _Map, is_complex: bool, library: str | None
) -> tuple[Stated, Floats]:
    """The covariance is that of the flattened entries, and holds for both parts alike."""
    entries = math.prod(mapping.elements.shape)
    times = len(covariance) // entries
    blocks = covariance.reshape(times, entries, times, entries)
    halves = np.split(mapping.forward, 2)[: 1 + is_complex]
    own = sum(np.einsum("satb,ac,bd->csdt", blocks, one, one, optimize=True) for one in halves)
    matrix = np.reshape(own, (times * mapping.forward.shape[1],) * 2)
    source = f"from the {library} values" if library else "stated by cov="
    skew_noise = np.sqrt(np.diag(covariance).clip(0)).reshape(times, *mapping.elements.shape)
    if samples is None or len(mapping.elements) == 1:
        return with_samples(from_covariance(matrix, source), samples, samples is None), skew_noise
    deviations = like_samples(samples * matrix, samples)
    return _shrunk(
        deviations, samples, mapping.elements, f"{source}, as {samples:,} independent samples"
    ), skew_noise


def _shrunk(deviations: Floats, count: int, elements: Elements, source: str) -> Stated:
    """Of a mean over `count` samples, from the deviations of single ones."""
    bins, values = deviations.shape
    if bins < _LEAST_BINS:
        raise InputError(
            f"matrices need at least {_LEAST_BINS} samples or bins for their covariance, not {bins} "
            f"({source})"
        )
    found = shrunk(deviations.reshape(bins, len(elements), -1))
    moved = f"moved {found.fraction:.0%} of the way to one of far fewer parameters, and "
    remark = (
        f"the covariance of {values:,} values rests on {bins:,} samples, so it was "
        f"{moved * bool(found.fraction)}raised {found.inflation:.2f} "
        f"times{', as held-out samples ask' * bool(found.fraction)}"
    )
    return replace(from_covariance(found.covariance / count, source), remark=remark)


def read_sampled_matrices(
    array: NDArray[Any], name: str, both_parts: bool, bin_size: int | str, resampled: str | None
) -> Matrices:
    values = _numbers(array, name)
    mapping = _Map(values, both_parts)
    _check_correlated(values.shape[1] * mapping.forward.shape[1])
    parts = mapping.split(values)
    rows, skew = mapping.held(parts @ mapping.forward), mapping.skew(parts)
    found = binned(rows, bin_size, name, resampled)
    if len(mapping.elements) == 1:
        column, stated = read_samples(rows, bin_size, name, resampled)
    else:
        column, deviations = found.means, np.ldexp(found.deviations, found.exponents)
        stated = replace(
            _shrunk(deviations, found.rows, mapping.elements, found.source),
            autocorrelation=found.autocorrelation,
            ensemble=found.ensemble,
        )
    odd = binned(skew.reshape(len(skew), -1), bin_size, name, resampled)
    scatter = np.ldexp(odd.deviations.std(axis=0, ddof=1), odd.exponents) / math.sqrt(odd.rows)
    sizes = mapping.sizes(skew.mean(axis=0)), mapping.sizes(scatter.reshape(skew.shape[1:]))
    return Matrices(column, stated, mapping.elements, *sizes)
