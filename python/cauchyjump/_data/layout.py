"""Between values as a series holds them, real and sorted, and as the user gave them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError
from .._base.limits import MAX_MATRIX
from .._base.numbers import as_list
from .._base.types import Floats
from .data import Data, Reading
from .elements import combined
from .kernels.kinds import Kernel, ValuePlaces, plain_places

_SOURCE = "source"


def places_of(data: Data) -> ValuePlaces:
    """Of the user's values, in their order, among the rows of one coordinate."""
    kernel = data.convention
    places = kernel.value_places() if isinstance(kernel, Kernel) else plain_places(data.rows, False)
    if data.order is None:
        return places
    return ValuePlaces(*(np.where(part < 0, -1, data.order[part]) for part in places))


def _parts(data: Data, held: Floats) -> tuple[Floats, Floats | None]:
    table, (real, imaginary) = held.reshape(len(data.elements), data.rows), places_of(data)
    return table[:, real], np.where(imaginary < 0, 0, table[:, imaginary]) if imaginary.max() >= 0 else None


def as_given(data: Data, held: Floats) -> NDArray[Any]:
    real, imaginary = _parts(data, held)
    return np.asarray(data.elements.assemble(real if imaginary is None else real + 1j * imaginary))


def noise_as_given(data: Data, sigma: Floats) -> NDArray[Any]:
    """That of each part of a complex value or, as `sigma` is, complex if the two differ."""
    (first, second), basis = _parts(data, sigma), data.elements.basis
    if second is None and not data.elements.is_complex:
        return np.asarray(combined(first, basis))
    second, sizes = 0 * first if second is None else second, (np.abs(basis.real), np.abs(basis.imag))
    real, imaginary = (
        np.hypot(combined(first, one), combined(second, other)) for one, other in (sizes, sizes[::-1])
    )
    alike = np.isclose(real, imaginary, rtol=1e-6, atol=0) | (imaginary == 0)
    return np.asarray(real if alike.all() else real + 1j * imaginary)


def rows_as_held(data: Data, rows: NDArray[Any]) -> Floats:
    """Plain numbers along the last axis, as the rows of one coordinate. Known integrals get 0."""
    (real, imaginary), held = places_of(data), np.zeros((*rows.shape[:-1], data.rows))
    held[..., real] = rows.real
    held[..., imaginary[imaginary >= 0]] = rows.imag[..., imaginary >= 0]
    return held


def as_held(data: Data, values: NDArray[Any]) -> Floats:
    """The inverse of `as_given`, for any leading axes."""
    if not data.elements.shape:
        return rows_as_held(data, values)
    table = data.elements.coordinates(values).mT
    if np.iscomplexobj(values) and places_of(data).imaginary.max() >= 0:
        table = table + 1j * data.elements.coordinates(-1j * values).mT
    return rows_as_held(data, table).reshape(*table.shape[:-2], -1)


def describe(data: Data) -> str:
    text = data.convention.describe(len(places_of(data).real))
    return f"{text}; {data.elements.describe()}" if data.elements.shape else text


def naming(data: Data, sources: Any) -> Reading:
    """The report's lines that name the rows of matrices, one for each."""
    names = as_list(sources, "sources", MAX_MATRIX)
    if len(names) != max(data.elements.shape, default=0):
        raise InputError(
            f"sources has {len(names)} name(s), but the values have the shape {data.elements.shape}"
        )
    return tuple((_SOURCE, f"{index} is {name}") for index, name in enumerate(names))


def element_name(data: Data, element: Sequence[int]) -> str:
    """Such as [0, 1], or [local, smeared]."""
    names = [text.partition(" is ")[2] for label, text in data.reading if label == _SOURCE]
    pairs = zip(element, data.elements.shape, strict=False)
    return f"[{', '.join(names[i] if i < len(names) and size > 1 else str(i) for i, size in pairs)}]"
