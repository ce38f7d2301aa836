"""Three-point functions C(t, T) = Σ aᵢ e^(−Eᵢt) Vᵢⱼ bⱼ e^(−E′ⱼ(T−t)), with the correlators at their two
ends.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.errors import InputError, shown
from .._base.numbers import as_array, scaled_float
from .._base.options import whole_number
from .._base.types import Floats
from .data import Data
from .ensembles import joint_noise
from .kernels.channels import Channels
from .kernels.kinds import Decay
from .layout import as_given, as_held, describe, places_of
from .stated_noise import Stated, read_data, read_samples
from .uncertain import at_times

_LONGEST = 10_000


@dataclass(frozen=True, eq=False)
class ThreePoint:
    """`values` is indexed [point, source, sink], with the times within the margins of one T after another.

    `ends` has the source and, unless it is the same, the sink. `stated` is of their values and then of these.
    """

    ends: tuple[Data, ...]
    separations: tuple[int, ...]
    margin: int
    values: Floats
    stated: Stated

    @property
    def points(self) -> tuple[Floats, Floats]:
        """The t and the T of each."""
        pairs = [(t, T) for T in self.separations for t in range(self.margin, T - self.margin + 1)]
        times, separations = np.array(pairs, dtype=float).T
        return times, separations

    def as_given(self, held: Floats) -> Floats:
        """Flat: the values of each end in the user's order, and then these."""
        *ends, rest = np.split(held, np.cumsum([len(end) for end in self.ends]))
        return np.concatenate(
            [*(as_given(*pair).ravel() for pair in zip(self.ends, ends, strict=True)), rest]
        )

    def as_held(self, rows: Floats) -> Floats:
        """The inverse of `as_given`, for each row."""
        shapes = [(len(places_of(end).real), *end.elements.shape) for end in self.ends]
        *ends, rest = np.split(rows, np.cumsum([np.prod(shape) for shape in shapes]), axis=1)
        parts = zip(self.ends, ends, shapes, strict=True)
        return np.hstack([*(as_held(end, part.reshape(-1, *shape)) for end, part, shape in parts), rest])

    @property
    def held(self) -> Floats:
        return np.append([scaled_float(x, 0) for end in self.ends for x in end.column.values], self.values)

    def describe(self) -> str:
        ends = [f"{name}: {describe(end)}" for name, end in zip(end_names(self.ends), self.ends, strict=True)]
        separations = ", ".join(map(str, self.separations))
        return "; ".join(
            [f"three-point functions at T = {separations}, with a margin of {self.margin}", *ends]
        )


def end_names(ends: tuple[Any, ...]) -> tuple[str, ...]:
    return ("source", "sink") if ends[1:] else ("source and sink",)


def _sources(end: Data, name: str) -> int:
    kernel, elements = end.convention, end.elements
    if kernel.kind != Decay.kind or end.three_point or (isinstance(kernel, Channels) and kernel.backward):
        raise InputError(f"{name} must be a series from from_correlator, without backward states of its own")
    if elements.shape and (elements.is_complex or not elements.is_hermitian):
        raise InputError(f"{name} has {elements.describe()}, but real, square matrices are needed")
    return elements.shape[0] if elements.shape else 1


def _one_array(
    given: Any, separation: int, margin: int, shape: tuple[int, int], like: Stated | None
) -> tuple[Floats, Stated | None]:
    name = f"the three-point function at T = {separation}"
    if separation < 2 * margin:
        raise InputError(f"margin={margin} leaves nothing of {name}")
    try:
        array = np.asarray(
            as_array(at_times(given, range(separation + 1)) if type(given).__name__ == "Corr" else given)
        )
    except ValueError:
        raise InputError(f"{name} has rows of unequal length") from None
    is_sampled = array.dtype.kind in "fiuc"
    wanted, own = [size for size in (separation + 1, *shape) if size > 1], list(array.shape[is_sampled:])
    if [size for size in own if size > 1] != wanted or array.dtype.kind == "c":
        needed = ", ".join(["samples"] * (is_sampled or array.ndim > len(wanted)) + list(map(str, wanted)))
        raise InputError(
            f"{name} has the shape {array.shape}, but the times 0…{separation} need real numbers of "
            f"shape ({needed})"
        )
    kept = array.reshape(-1, separation + 1, *shape)[:, margin : separation + 1 - margin]
    if is_sampled:
        options = like.ensemble[2:] if like and like.ensemble else ("auto", None)
        column, stated = read_samples(kept.reshape(len(kept), -1).astype(float), options[0], name, options[1])
        return np.array(column.values, dtype=float).reshape(kept.shape[1:]), stated
    column, found = read_data(kept.ravel().tolist(), None, None, None, name)
    return np.array(column.values, dtype=float).reshape(kept.shape[1:]), found


def with_three_point(arrays: Any, ends: tuple[Data, ...], margin: Any) -> Data:
    """The source's data, with all the rest."""
    if not isinstance(arrays, Mapping) or not arrays:
        raise InputError(
            f"the three-point functions must be a dict of arrays by their T, not {shown(arrays)}"
        )
    margin, names = whole_number(margin, "margin", 0, _LONGEST), ("source", "sink")
    shape = _sources(ends[0], names[0]), _sources(ends[-1], names[1])
    separations = tuple(whole_number(T, "each separation T", 1, _LONGEST) for T in arrays)
    found = [
        _one_array(one, T, margin, shape, ends[0].stated)
        for T, one in zip(separations, arrays.values(), strict=True)
    ]
    noises = {name: end.stated for name, end in zip(names, ends, strict=False)}
    noises |= {
        f"the three-point function at T = {T}": one[1] for T, one in zip(separations, found, strict=True)
    }
    return attached(
        ThreePoint(ends, separations, margin, np.concatenate([one[0] for one in found]), joint_noise(noises))
    )


def attached(three_point: ThreePoint) -> Data:
    made = three_point.ends[0].copy()
    made.three_point, made.reading = three_point, ()
    return made
