"""What a `Series` holds, as the rest of the package sees it."""

from fractions import Fraction
from functools import lru_cache

import numpy as np

from .._base.numbers import Column, scaled_float
from .._base.types import Floats, Integers
from .conventions import Convention, PowerConvention
from .measurements import Measurements
from .moment_basis import MOST_VALUES, basis_for
from .noise import NoiseChoice, choose_noise
from .problem import Noise, Problem
from .stated_noise import Stated

Reading = tuple[tuple[str, str], ...]


@lru_cache(maxsize=2)
def factors_of(convention: PowerConvention, count: int) -> tuple[Fraction, ...]:
    """Kept, since the rows of a batch share them."""
    return tuple(convention.factors(count))


class Data:
    """The user's numbers, with their stated noise and their convention.

    If `has_moments`, `problem` holds them as exact power moments. Whatever can work on what `measure` gives
    must leave `problem` alone.
    """

    convention: Convention
    has_moments = True
    # The report's lines on how a file was read, as (label, text).
    reading: Reading = ()
    # Values are held by rising time or frequency, and `values[order]` are in the user's order. Like `column`,
    # it spans both parts of complex values. None if nothing was moved.
    order: Integers | None = None

    def __init__(self, column: Column, stated: Stated | None, convention: PowerConvention) -> None:
        self.column, self.stated, self.convention = column, stated, convention
        self.problem = Problem(
            *convention.as_powers(column, stated), factors_of(convention, len(self)), convention.shift
        )

    def __len__(self) -> int:
        return len(self.column.values)

    @property
    def exponent(self) -> int:
        """Estimators see the data divided by 2^exponent, which are called data of size one."""
        return self.problem.exponent

    def settle_noise(self) -> NoiseChoice:
        return choose_noise(self.problem)

    def missed(self, t: Floats, masses: Floats) -> Floats:
        """Each value less that of some atoms of g, in the units of its `Noise`."""
        problem = self.problem
        values = np.array([scaled_float(value, problem.exponent) for value in problem.raw_values])
        terms, base = masses.copy(), t + float(problem.shift)
        for n in range(len(values)):
            values[n] -= terms.sum()
            terms *= base
        return values

    def measure(self, noise: Noise, most: int = MOST_VALUES) -> Measurements:
        """From the first `most` moments, since each costs high precision."""
        basis = basis_for(noise.head(most))
        return Measurements(basis, basis.components(self.problem))
