"""Chebyshev and Legendre moments, converted exactly to power moments."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from .._base.numbers import Column, binary_exponent, scaled_float
from .._base.types import Floats
from .conventions import Moments
from .stated_noise import Stated

# The power moments' noise is so correlated that float64 needs this much of it to be independent.
_INDEPENDENT = 1e-12


def upward(basis: str, k: int) -> Fraction:
    """The a in u pₖ = a pₖ₊₁ + (1 − a) pₖ₋₁."""
    return Fraction(1, 2 if k else 1) if basis == "chebyshev" else Fraction(k + 1, 2 * k + 1)


@dataclass(frozen=True)
class ConvertedMoments(Moments):
    """∫ pₙ(u) W(s) ds, with u = 2t − 1, held as the moments of t − ½."""

    basis: str

    @property
    def shift(self) -> Fraction:
        return Fraction(-1, 2)

    def factors(self, count: int) -> list[Fraction]:
        return [1 / ((self.high - self.low) * 2**n) for n in range(count)]

    def describe(self, count: int) -> str:
        return f"{self.basis.title()} {super().describe(count)}"

    def _powers(self, values: tuple[Fraction, ...]) -> tuple[Fraction, ...]:
        """∫ uⁿ W, by applying the recurrence n times."""
        shares, row, powers = [upward(self.basis, k) for k in range(len(values))], list(values), []
        while row:
            powers.append(row[0])
            row = [row[k - 1] + shares[k] * (row[k + 1] - row[k - 1]) for k in range(len(row) - 1)]
        return tuple(powers)

    def _matrix(self, count: int) -> Floats:
        """uⁿ = Σₖ matrix[n, k] pₖ. No entry is negative, and each row adds up to 1."""
        shares, matrix = (
            np.array([float(upward(self.basis, k)) for k in range(count)]),
            np.zeros((count, count)),
        )
        matrix[0, 0] = 1
        for n in range(1, count):
            matrix[n, 1:] = (shares * matrix[n - 1])[:-1]
            matrix[n, :-1] += ((1 - shares) * matrix[n - 1])[1:]
        return matrix

    def as_powers(self, column: Column, stated: Stated | None) -> tuple[Column, Stated | None]:
        matrix = self._matrix(len(column.values))

        def mixed(sizes: tuple[Fraction, ...]) -> tuple[Floats, Fraction]:
            exponent = binary_exponent(max(sizes) or Fraction(1))
            return matrix * [scaled_float(size, exponent) for size in sizes], Fraction(2) ** exponent

        rounding, unit = mixed(column.rounding)
        column = Column(self._powers(column.values), tuple(Fraction(x) * unit for x in rounding.sum(axis=1)))
        if stated is None or not any(stated.sigma):
            return column, stated
        factor, unit = mixed(stated.sigma)
        covariance = factor @ (factor.T if stated.correlation is None else stated.correlation @ factor.T)
        sigma = np.sqrt(np.diag(covariance))
        inverse = (1 - _INDEPENDENT) ** 0.5 / np.where(sigma > 0, sigma, np.inf)
        correlation = inverse[:, None] * covariance * inverse
        np.fill_diagonal(correlation, 1.0)
        return column, replace(
            stated, sigma=tuple(Fraction(x) * unit for x in sigma), correlation=correlation
        )


def as_chebyshev(legendre: Floats) -> Floats:
    """Applies Tₙ₊₁ = 2u Tₙ − Tₙ₋₁ to ∫ Tₙ Pₖ W, where u Pₖ = ((k + 1) Pₖ₊₁ + k Pₖ₋₁)/(2k + 1)."""
    k = np.arange(len(legendre), dtype=float)
    up, moments = (k + 1) / (2 * k + 1), np.empty(len(legendre))
    before, row = None, legendre
    for n in range(len(legendre)):
        moments[n], count = row[0], len(row) - 1
        times_u = up[:count] * row[1:] + (1 - up[:count]) * np.append(0, row[:-2])[:count]
        before, row = row, times_u if before is None else 2 * times_u - before[:count]
    return moments
