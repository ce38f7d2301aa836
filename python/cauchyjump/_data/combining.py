"""Cuts data to a window, and joins them to others or to a known integral."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from .._base.errors import InputError, shown
from .._base.limits import MAX_VALUES
from .._base.numbers import Column, exact, read_column, scaled_float
from .._base.options import complex_array, finite_array
from .._base.types import Floats, Integers, Number
from .._base.weights import checked_weights
from .compound import column_at, make_data, remade
from .conventions import Convention, Correlator, PowerConvention
from .correlator_sets import with_shared_channels
from .data import Data
from .kernels.axes import HalfLine, Interval
from .kernels.channels import Channels
from .kernels.compression import Compressed, compress
from .kernels.data import KernelData, in_users_basis
from .kernels.joined import Joined
from .kernels.kinds import Decay, Kernel, Orthogonal, Tabulated, decay
from .kernels.powers import Powers
from .kernels.thermal import ImaginaryTime, LegendreTime, Matsubara
from .posing import alone, through_a_kernel
from .reduced.base import ReducedData
from .stated_noise import Stated, independent, read_data

# An end of a window takes in labels that lie this near it, for their size: 0.1 + 0.2 is not 0.3.
_SAME_LABEL = 1e-9
# On a half line, a weight may grow as up to this power of x.
_MOST_GROWTH = 6


def labels_of(convention: Convention, count: int) -> Floats:
    """The time, frequency or index of each of `count` real values."""
    if isinstance(convention, Kernel):
        return convention.labels()
    if isinstance(convention, Correlator):
        return float(convention.start) + float(convention.step) * np.arange(count)
    return getattr(convention, "first", 0) + np.arange(count, dtype=float)


def window(data: Data, first: Number, last: Number) -> Data:
    if isinstance(data.convention, Joined):
        raise InputError(
            "a joined series has no one axis to cut: take the window before join or with_integral"
        )
    if isinstance(data, ReducedData):
        raise InputError(
            f"a {data.convention.kind} cannot be cut to a window: give those values, with first="
        )
    low, high = scaled_float(exact(first, "first"), 0), scaled_float(exact(last, "last"), 0)
    convention = in_users_basis(data).convention
    labels = labels_of(convention, data.rows)
    slack = _SAME_LABEL * np.abs(labels)
    if not len(rows := np.flatnonzero((labels >= low - slack) & (labels <= high + slack))):
        raise InputError(
            f"the window from {low:g} to {high:g} holds no value: they run from {labels.min():g} to "
            f"{labels.max():g}"
        )
    places = np.add.outer(data.rows * np.arange(len(data.elements)), rows).ravel()
    order = None if data.order is None else np.searchsorted(rows, data.order[np.isin(data.order, rows)])
    return remade(
        data,
        column=column_at(data.column, places),
        stated=data.stated and data.stated.taken(places),
        convention=_cut(convention, rows),
        order=order,
    )


def _cut(convention: Any, rows: Integers) -> Convention:
    """`rows` follow each other, in each part of complex values."""
    start, single = int(rows[0]), rows[: len(rows) // (1 + convention.is_complex)]
    changes: dict[str, Any]
    if isinstance(convention, Decay):
        times = convention.times[rows]
        changes = {
            "times": times,
            "axis": decay(times, convention.axis.low, convention.period, convention.parity).axis,
        }
    elif isinstance(convention, ImaginaryTime):
        changes = {"times": convention.times[rows]}
    elif isinstance(convention, Matsubara):
        changes = {"frequencies": convention.frequencies[single]}
    elif isinstance(convention, LegendreTime):
        changes = {"orders": convention.orders[rows]}
    elif isinstance(convention, Tabulated):
        changes = {"table": Compressed(convention.table.loadings[rows], convention.table.functions)}
    elif isinstance(convention, Orthogonal):
        if start:
            raise InputError(
                f"{convention.basis.title()} moments must start at n = 0, so their window must too"
            )
        changes = {"count": len(rows)}
    elif isinstance(convention, Correlator):
        changes = {"start": convention.start + start * convention.step}
    else:
        assert isinstance(convention, Powers | PowerConvention)
        changes = {"first": getattr(convention, "first", 0) + start}
        changes |= {"count": len(rows)} if isinstance(convention, Powers) else {}
    if isinstance(convention, Kernel) and convention.terms:
        changes["terms"] = replace(convention.terms, rows=convention.terms.rows[:, rows])
    made: Convention = replace(convention, **changes)
    return made


def _as_complex(data: KernelData) -> KernelData:
    """Noise alone makes matrices complex. Real ones get imaginary parts of 0, as noisy as the real parts."""
    if data.elements.is_complex or not data.elements.shape:
        return data
    twins = np.flatnonzero(data.elements.norms > 1 if data.elements.is_hermitian else data.elements.norms)
    places = np.add.outer(data.rows * twins, np.arange(data.rows)).ravel()
    values, rounding = (
        data.column.values + (Fraction(0),) * len(places),
        column_at(data.column, places).rounding,
    )
    made = remade(
        data,
        column=Column(values, data.column.rounding + rounding),
        stated=data.stated and independent([data.stated, replace(data.stated.taken(places), sources=None)]),
        elements=replace(data.elements, is_complex=True),
    )
    assert isinstance(made, KernelData)
    return made


def join(parts: Sequence[Data], purpose: str = "Series.join") -> Data:
    if any(isinstance(one.convention, Channels) for one in parts):
        return with_shared_channels(parts, purpose)
    own = [through_a_kernel(one, purpose) for one in parts]
    if any(one.elements.is_complex for one in own):
        own = list(map(_as_complex, own))
    for index, one in enumerate(own):
        if one.stated and one.stated.are_counts:
            raise InputError(
                f"{purpose} needs noise that does not depend on the fit: state sigma, and not 'poisson'"
            )
        if one.elements != own[0].elements:
            kinds = (it.elements.describe() if it.elements.shape else "plain numbers" for it in (own[0], one))
            raise InputError(
                f"series 0 has {next(kinds)} and series {index} has {next(kinds)}, so they are not of one "
                "spectrum"
            )
    if (total := sum(map(len, own))) > 2 * MAX_VALUES:
        raise InputError(f"{total:,} real values are past the limit of {2 * MAX_VALUES:,}")
    sources = tuple(source for one in own for source in alone(one).sources)
    kernel = Joined(_shared_axis([source.kernel for source in sources]), sources)
    starts, rows = np.cumsum([0, *map(len, own)]), np.cumsum([0, *(one.rows for one in own)])
    places = np.hstack(
        [start + np.arange(len(one)).reshape(-1, one.rows) for start, one in zip(starts, own, strict=False)]
    ).ravel()
    column = Column(*(sum((one.column[i] for one in own), ()) for i in range(2)))
    noises = [one.stated or Stated((Fraction(0),) * len(one), "not stated") for one in own]
    made = make_data(column_at(column, places), independent(noises).taken(places), kernel, own[0].elements)
    made.reading, made.doubts = (
        sum((getattr(one, name) for one in own), ()) for name in ("reading", "doubts")
    )
    if any(one.order is not None for one in own):
        orders = (np.arange(one.rows) if one.order is None else one.order for one in own)
        made.order = np.concatenate(list(map(np.add, rows, orders)))
    return made


def _shared_axis(kernels: list[Kernel]) -> Interval | HalfLine:
    """The spectrum vanishes outside each support, so it lives where they overlap."""
    low, high = max(one.support[0] for one in kernels), min(one.support[1] for one in kernels)
    if not low < high:
        raise InputError("the supports of the series do not overlap, so they are not of one spectrum")
    if any(one.mirrored for one in kernels):
        low, high = 0.0, min(-low, high)
        if high <= 0:
            raise InputError("one series has an even spectrum, and another a support on one side of zero")
    axes = [one.axis for one in kernels]
    if math.isfinite(high):
        return Interval(
            low,
            high,
            min((one.scale for one in axes if isinstance(one, Interval) and one.scale), default=None),
        )
    lines = [one for one in axes if isinstance(one, HalfLine)]
    # The earliest times decide how much weight the threshold can have.
    chosen, power = min(lines, key=lambda one: one.onset + one.low), max(one.power for one in lines)
    return chosen if (chosen.low, chosen.power) == (low, power) else replace(chosen, low=low, power=power)


def with_integral(data: Data, w: Callable[[Floats], Any], value: Any, sigma: Any) -> Data:
    purpose, weight = "with_integral", checked_weights([w], ["w"])
    kernel, elements = through_a_kernel(data, purpose).convention, data.elements
    if isinstance(kernel, Channels):
        raise InputError(
            f"{purpose} takes series of one spectrum, and a staggered or backward correlator has more"
        )
    axis = replace(kernel.axis, low=kernel.support[0])
    if isinstance(axis, HalfLine):
        axis = replace(axis, power=max(axis.power, 2 + _growth(weight, axis)))
    try:
        table = compress(lambda t: weight(axis.from_unit(t)) * axis.measure(t), 1, axis.first_edges(33))
    except InputError as error:
        raise InputError(f"w cannot be tabulated: {error}") from None
    if elements.shape:
        matrix, levels = complex_array(value, "value"), finite_array(sigma, "sigma")
        if matrix.shape != elements.shape or levels.shape not in ((), elements.shape):
            raise InputError(
                f"value must have the shape {elements.shape}, and sigma that or none, not {shown(value)}"
            )
        if not np.allclose(elements.assemble(values := elements.coordinates(matrix)), matrix):
            raise InputError(f"value must be one of the {elements.describe()}, not {shown(value)}")
        sizes = np.abs(elements.basis).reshape(len(elements), -1)
        column, stated = read_data(
            values,
            sizes @ np.broadcast_to(levels, elements.shape).ravel() / sizes.sum(axis=1),
            None,
            None,
            "value",
        )
    elif hasattr(value, "sdev") or hasattr(value, "dvalue"):
        column, stated = read_data([value], sigma or None, None, None, "value")
    else:
        # A norm of 1 or 0.5 is exact, whatever its digits.
        stated = read_data([value], sigma, None, None, "value")[1]
        column = read_column([exact(value, "value")], "value")
    known = make_data(column, stated, Tabulated(axis, table, False), elements)
    assert isinstance(known, KernelData)
    source = alone(known).sources[0]._replace(is_integral=True)
    return join([data, remade(known, convention=Joined(axis, (source,)))], purpose)


def _growth(weight: Callable[[Floats], Floats], axis: HalfLine) -> int:
    """The whole power of x that w stays below, far out. −1 if it falls."""
    with np.errstate(all="ignore"):
        near, far = (
            np.abs(weight(axis.low + axis.scale * reach * np.linspace(1, 2, 9))).max() for reach in (1e4, 1e6)
        )
    power = math.ceil(math.log(far / near, 100) - 0.01) if far and near else -1
    if power > _MOST_GROWTH:
        raise InputError(
            f"w grows faster than x^{_MOST_GROWTH}, which is the limit on a support without an end"
        )
    return max(power, -1)
