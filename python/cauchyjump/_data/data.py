"""What a `Series` holds, as the rest of the package sees it."""

from copy import copy
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any, TypeVar

import numpy as np

from .._base.numbers import Column, scaled_float
from .._base.types import Floats, Integers
from .conventions import Convention, Correlator, PowerConvention
from .elements import SCALAR, Elements
from .hausdorff import Hausdorff, Noise, log2_reach
from .measurements import Measurements
from .moment_basis import MOST_VALUES, basis_for
from .noise import NoiseChoice, choose_noise
from .stated_noise import Stated

Reading = tuple[tuple[str, str], ...]
D = TypeVar("D", bound="Data")


@lru_cache(maxsize=2)
def factors_of(convention: PowerConvention, count: int) -> tuple[Fraction, ...]:
    """Kept, since the rows of a batch share them."""
    return tuple(convention.factors(count))


class Data:
    """The user's numbers, with their stated noise and their convention.

    If `has_moments`, `hausdorff` holds them as exact power moments. Whatever can work on what `measure` gives
    must leave `hausdorff` alone.
    """

    convention: Convention
    has_moments = True
    # The report's lines on how a file was read, as (label, text).
    reading: Reading = ()
    # Values are held by rising time or frequency, and `values[order]` are in the user's order. Like `column`,
    # it spans both parts of complex values. None if nothing was moved.
    order: Integers | None = None
    elements: Elements = SCALAR
    # What is doubtful about the values as they were given, as (code, text).
    doubts: Reading = ()
    # The options that were left to the data.
    unstated: frozenset[str] = frozenset()
    # The `exponent` of the whole, for data that are a part of some others.
    shared_exponent: int | None = None
    # The `ThreePoint` of which these data are the source.
    three_point: Any = None

    def __init__(self, column: Column, stated: Stated | None, convention: PowerConvention) -> None:
        self.column, self.stated, self.convention = column, stated, convention
        self.hausdorff = Hausdorff(
            *convention.as_powers(column, stated),
            factors_of(convention, len(self)),
            convention.shift,
            not isinstance(convention, Correlator),
        )

    def copy(self: D) -> D:
        """It shares all that has been worked out, and may get other notes."""
        return copy(self)

    def __len__(self) -> int:
        return len(self.column.values)

    @property
    def rows(self) -> int:
        """The real values of each coordinate of the `elements`."""
        return len(self) // len(self.elements)

    @property
    def exponent(self) -> int:
        """Estimators see the data divided by 2^exponent, which are called data of size one."""
        return self.hausdorff.exponent

    @cached_property
    def size(self) -> float:
        """What is left of their size, from ½ to 2. Measured against it, all is the same in any units."""
        sizes = self.hausdorff.log2_raw - log2_reach(self.hausdorff.shift) * np.arange(len(self))
        return float(np.clip(2.0 ** sizes.max(), 0.5, 2))

    def settle_noise(self) -> NoiseChoice:
        return choose_noise(self.hausdorff)

    @property
    def independent_values(self) -> int:
        return len(self)

    def units(self) -> tuple[Floats, Floats]:
        """log₂ of each value's factor from the units of its `Noise` to the user's, and its sign."""
        assert isinstance(self.convention, PowerConvention)
        signs = [1.0 if factor > 0 else -1.0 for factor in factors_of(self.convention, len(self))]
        return self.exponent - self.hausdorff.log2_factors, np.array(signs)

    def missed(self, t: Floats, masses: Floats) -> tuple[Floats, Floats]:
        """Each value less that of some atoms of g, and Σ |kernel · mass|, in the units of its `Noise`."""
        hausdorff = self.hausdorff
        values = np.array([scaled_float(value, hausdorff.exponent) for value in hausdorff.raw_values])
        terms, base, reach = masses.copy(), t + float(hausdorff.shift), np.empty(len(values))
        for n in range(len(values)):
            values[n], reach[n] = values[n] - terms.sum(), np.abs(terms).sum()
            terms *= base
        return values, reach

    def measure(self, noise: Noise, most: int = MOST_VALUES) -> Measurements:
        """From the first `most` moments, since each costs high precision."""
        basis = basis_for(noise.head(most))
        return Measurements(basis, basis.components(self.hausdorff))
