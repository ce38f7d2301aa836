"""Moments of a density with a tail, as the integrals of polynomials that suit it.

With pⱼ orthonormal under the density itself, q₂ⱼ = pⱼ² and q₂ⱼ₊₁ = pⱼ pⱼ₊₁ integrate to about 1 and 0, and
vary on its own scale however far the tail goes. Any recurrence would give valid qₙ. This one keeps float64
well conditioned. Their integrals are exact sums of the moments.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ..._base.numbers import scaled_float
from ..._base.types import Floats
from ..gauss_nodes import recurrence
from ..hausdorff import Hausdorff, Noise

# More moments cost their square in long fractions, and float64 gains little from them.
MOST_MOMENTS = 40
# A larger response to the noise says no less, and could overflow.
_DROWNED = 1e50


@dataclass(frozen=True, eq=False)
class Products:
    """`beside`ⱼ pⱼ₊₁ = (s − `diagonal`ⱼ) pⱼ − `beside`ⱼ₋₁ pⱼ₋₁, in the variable s of the raw moments."""

    diagonal: Floats
    beside: Floats
    count: int

    def __call__(self, s: Floats, shrunk: Floats | float = 1.0) -> Floats:
        """qₙ(s) · `shrunk`^(count − 1), with a row for each n. Far out that keeps them within range."""
        before, rows = np.zeros(len(s)), [np.ones(len(s))]
        for j in range(self.count // 2):
            rows.append(((s - self.diagonal[j]) * rows[j] - before * shrunk) * shrunk / self.beside[j])
            before = self.beside[j] * rows[j]
        return np.array(
            [rows[n // 2] * rows[(n + 1) // 2] * shrunk ** (self.count - 1 - n) for n in range(self.count)]
        )

    def _coefficients(self) -> list[list[Fraction]]:
        rows: list[Any] = [np.array([Fraction(1)] + [Fraction(0)] * (self.count // 2))]
        before = 0 * rows[0]
        for j in range(self.count // 2):
            lower = Fraction(self.diagonal[j]) * rows[j] + before
            rows.append((np.roll(rows[j], 1) - lower) / Fraction(self.beside[j]))
            before = Fraction(self.beside[j]) * rows[j]
        rows = [row[: j + 1] for j, row in enumerate(rows)]
        return [np.convolve(rows[n // 2], rows[(n + 1) // 2]).tolist() for n in range(self.count)]

    def measure(self, hausdorff: Hausdorff) -> tuple[Floats, Floats, Floats]:
        """∫ qₙ g dt for data of size one, and for qₙ = Σ cₙₘ sᵐ the signs of c and log₂|c|."""
        signs, logs = np.zeros((2, self.count, self.count))
        integrals = []
        for n, row in enumerate(self._coefficients()):
            total = sum(map(Fraction.__mul__, row, hausdorff.raw_values), Fraction(0))
            integrals.append(scaled_float(total, hausdorff.exponent))
            for m, c in enumerate(row):
                signs[n, m] = (c > 0) - (c < 0)
                logs[n, m] = math.log2(abs(c.numerator) or 1) - math.log2(c.denominator)
        return np.clip(integrals, -_DROWNED, _DROWNED), signs, logs


def response(signs: Floats, logs: Floats, log2_sigma: Floats) -> Floats:
    """Column m is the change of the integrals when raw moment m moves by 2^`log2_sigma`."""
    return np.asarray(signs * np.exp2((logs + log2_sigma[: len(logs)]).clip(max=math.log2(_DROWNED))))


def products_for(hausdorff: Hausdorff, noise: Noise, count: int, is_line: bool, reach: float) -> Products:
    """Where the noise hides the recurrence, it goes on as Hermite's or Laguerre's does.

    `reach` is the length in s that the last moments see, for data that give no recurrence at all.
    """
    diagonal, beside = recurrence(hausdorff, noise)
    origin, orders = float(hausdorff.shift), np.arange(count // 2 + 1.0)
    if len(diagonal) < 2:
        unit = reach / (2 * math.sqrt(count) + 6 if is_line else count + 4 * math.sqrt(count))
        diagonal = np.array([origin + (0.5 if is_line else unit)])
        beside = np.array([unit])
    known, steps = len(diagonal), len(beside)
    growth = ((orders[steps:] + 1) / steps) ** (0.5 if is_line else 1)
    rise = 0 if is_line else 2 * beside[-1] / steps
    diagonal = np.append(diagonal, diagonal[-1] + rise * (orders[known:] - known + 1))
    return Products(diagonal, np.append(beside, beside[-1] * growth), count)
