"""`Data` that are made of several others: the sources of a joined series, or the coordinates of matrices."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._base.numbers import Column
from .._base.types import Integers
from .conventions import Convention, PowerConvention
from .data import Data
from .elements import SCALAR, Elements
from .hausdorff import Noise
from .kernels.data import KernelData
from .kernels.joined import Joined
from .kernels.kinds import Kernel
from .noise import NoiseChoice
from .reduced.base import Reduced, ReducedData
from .stated_noise import Stated

# An integral that is known exactly is fitted to this fraction of the data, which is what the sampler can
# hold.
_EXACT_INTEGRAL = 1e-8
D = TypeVar("D", bound=Data)


def column_at(column: Column, places: Integers) -> Column:
    return Column(*(tuple(part[i] for i in places) for part in column))


def one_after_another(noises: list[Noise]) -> Noise:
    from scipy.linalg import block_diag

    factor = None
    if any(one.factor is not None for one in noises):
        factor = block_diag(
            *(np.eye(len(one.log2_sigma)) if one.factor is None else one.factor for one in noises)
        )
    return Noise(np.concatenate([one.log2_sigma for one in noises]), Fraction(0), factor)


class JoinedData(KernelData):
    """Each source has its noise settled alone, so one that contradicts the others cannot hide as noise."""

    convention: Joined

    def _source(self, index: int) -> KernelData:
        source, places = self.convention.sources[index], self.convention.stretches[index]
        stated = None
        if source.is_stated and self.stated:
            stated = replace(self.stated.taken(places), samples=source.samples)
        return KernelData(column_at(self.column, places), stated, self.convention.own_kernel(index))

    def _own_exponent(self) -> int:
        parts = map(self._source, range(len(self.convention.sources)))
        return max((one.exponent for one in parts if any(one.column.values)), default=0)

    @cached_property
    def size(self) -> float:
        return 1.0

    @cached_property
    def _choice(self) -> NoiseChoice:
        noises, descriptions = [], []
        for index, source in enumerate(self.convention.sources):
            choice = (part := self._source(index)).settle_noise()
            sizes = choice.noise.log2_sigma + part.exponent - self.exponent
            if source.is_integral:
                sizes = np.maximum(sizes, np.log2(_EXACT_INTEGRAL * part.convention.compressed.norms))
            else:
                descriptions.append(choice.description)
            noises.append(replace(choice.noise, log2_sigma=sizes))
        remarks = (self.stated.remark,) if self.stated and self.stated.remark else ()
        return NoiseChoice(one_after_another(noises), "; ".join(descriptions), remarks)


class MatrixData(KernelData):
    """The values of one coordinate of the `elements` follow those of the one before.

    `order` is that of each.
    """

    def __init__(self, column: Column, stated: Stated | None, convention: Kernel, elements: Elements) -> None:
        self.elements = elements
        super().__init__(column, stated, convention)

    def coordinate(self, index: int) -> KernelData:
        places, kernel = index * self.rows + np.arange(self.rows), self.convention
        # Coordinates with the same kernel share its tables.
        if kernel.terms is not None and kernel.terms.constant.any():
            kernel = kernel.with_terms(
                replace(kernel.terms, constant=kernel.terms.constant[index : index + 1])
            )
        made = make_data(column_at(self.column, places), self.stated and self.stated.taken(places), kernel)
        assert isinstance(made, KernelData)
        made.order = self.order
        return made

    def _own_exponent(self) -> int:
        parts = map(self.coordinate, range(len(self.elements)))
        return max((one.exponent for one in parts if any(one.column.values)), default=0)

    @cached_property
    def coordinates(self) -> list[KernelData]:
        """With the exponent of the whole."""
        found = [self.coordinate(index) for index in range(len(self.elements))]
        for one in found:
            one.shared_exponent = self.exponent
        return found


def coordinates_of(data: D) -> Sequence[D | KernelData]:
    return data.coordinates if isinstance(data, MatrixData) else [data]


def make_data(
    column: Column, stated: Stated | None, convention: Convention, elements: Elements = SCALAR
) -> Data:
    if isinstance(convention, Reduced):
        return ReducedData(column, stated, convention)
    if not isinstance(convention, Kernel):
        assert isinstance(convention, PowerConvention)
        return Data(column, stated, convention)
    if elements != SCALAR:
        return MatrixData(column, stated, convention, elements)
    return (JoinedData if isinstance(convention, Joined) else KernelData)(column, stated, convention)


def remade(data: Data, **changes: Any) -> Data:
    """With another `column`, `stated`, `convention` or `order`."""
    order = changes.pop("order", data.order)
    own = {name: getattr(data, name) for name in ("column", "stated", "convention", "elements")}
    made = make_data(**own | changes)
    made.order, made.reading, made.doubts, made.unstated = order, data.reading, data.doubts, data.unstated
    return made
