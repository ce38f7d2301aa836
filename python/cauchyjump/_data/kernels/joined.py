"""Several independent measurements of one spectrum, each under its own kernel."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._base.types import Floats, Integers
from .kinds import Kernel, ValuePlaces


class Source(NamedTuple):
    """One of them. An `integral` is knowledge of the spectrum, and not one of the series' values."""

    kernel: Kernel
    is_integral: bool
    is_stated: bool
    samples: int | None


@dataclass(frozen=True, eq=False)
class Joined(Kernel):
    """The values of each source follow those of the one before. The first gives the names."""

    sources: tuple[Source, ...]
    kind = "joined series"

    def __post_init__(self) -> None:
        for name in ("variable", "function"):
            object.__setattr__(self, name, getattr(self.sources[0].kernel, name))

    @cached_property
    def stretches(self) -> list[Integers]:
        """The places of each source's values."""
        ends = np.cumsum([0, *(len(one.kernel.labels()) for one in self.sources)])
        return [np.arange(*pair) for pair in pairwise(ends)]

    def own_kernel(self, index: int) -> Kernel:
        """With its share of the terms that are unknown."""
        kernel = self.sources[index].kernel
        if self.terms is None:
            return kernel
        rows = self.terms.rows[:, self.stretches[index]]
        constant = self.terms.constant * self.constant_row()[self.stretches[index]].any()
        return kernel.with_terms(replace(self.terms, rows=rows[rows.any(axis=1)], constant=constant))

    @property
    def is_bosonic(self) -> bool:
        return any(one.kernel.is_bosonic for one in self.sources)

    @property
    def mirrored(self) -> bool:
        return any(one.kernel.mirrored for one in self.sources)

    @property
    def is_logarithmic(self) -> bool:
        return self.sources[0].kernel.is_logarithmic

    @property
    def bulk(self) -> float:
        return next((one.kernel.bulk for one in self.sources if one.kernel.axis is self.axis), super().bulk)

    @property
    def finest(self) -> float:
        return next(
            (one.kernel.finest for one in self.sources if one.kernel.axis is self.axis), super().finest
        )

    def view(self) -> tuple[float, float]:
        low, high = self.sources[0].kernel.view()
        return (low, high) if self.support == self.sources[0].kernel.support else super().view()

    def at(self, x: Floats) -> Floats:
        return np.vstack([one.kernel.at(x) for one in self.sources])

    def exactly_at(self, x: Floats) -> Floats:
        return np.vstack([one.kernel.exactly_at(x) for one in self.sources])

    def labels(self) -> Floats:
        return np.arange(self.stretches[-1][-1] + 1, dtype=float)

    def partners(self) -> tuple[Floats, Floats]:
        found = [one.kernel.groups() for one in self.sources]
        keys = [numbers + places[0] for (numbers, _), places in zip(found, self.stretches, strict=True)]
        return np.concatenate(keys), np.concatenate([signs for _, signs in found])

    def constant_row(self) -> Floats:
        """A constant belongs to the first series, and to others of its kind."""
        kind = self.sources[0].kernel.kind
        return np.concatenate(
            [
                one.kernel.constant_row() * (one.kernel.kind == kind and not one.is_integral)
                for one in self.sources
            ]
        )

    def value_places(self) -> ValuePlaces:
        found = [
            [np.where(part < 0, -1, part + places[0]) for part in one.kernel.value_places()]
            for one, places in zip(self.sources, self.stretches, strict=True)
            if not one.is_integral
        ]
        return ValuePlaces(*np.hstack(found))

    def describe(self, count: int) -> str:
        texts = [
            one.kernel.describe(len(one.kernel.value_places().real))
            for one in self.sources
            if not one.is_integral
        ]
        known = len(self.sources) - len(texts)
        narrowed = any(one.kernel.support != self.support for one in self.sources)
        return (
            "; with ".join(texts + [f"{known} known integral{'s' * (known > 1)}"] * bool(known))
            + f"; all {self._on()}" * narrowed
        )
