"""Divergent series whose sums are known by another route: a quadrature, or the eigenvalues of a matrix."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import mpmath
import numpy as np

MP = mpmath.mp.clone()
MP.dps = 40
_ROUGH = mpmath.mp.clone()
_ROUGH.dps = 20


class Problem(NamedTuple):
    """aₙ from n = `first`, which grow as Γ(`order`·n + `offset`) `rate`ⁿ. A negative rate alternates."""

    name: str
    terms: Callable[[int], list[Any]]
    total: Callable[[float], complex]
    order: Fraction
    offset: float
    rate: float
    first: int = 0


def oscillator_terms(count: int, power: int) -> list[Fraction]:
    """E₁, E₂, … of the ground state of p²/2 + x²/2 + g x^(2·power), by Bender and Wu's recurrence."""
    rows = [{0: Fraction(1)}]
    for n in range(1, count + 1):
        row: dict[int, Fraction] = {}
        for j in range(power * n, 0, -1):
            mixed = sum(rows[n - p][1] * rows[p].get(j, 0) for p in range(1, n))
            above = (j + 1) * (2 * j + 1) * row.get(j + 1, 0)
            row[j] = Fraction(above + rows[n - 1].get(j - power, 0) - mixed, 2 * j)
        rows.append(row)
    return [(-1) ** (n + 1) * rows[n][1] for n in range(1, count + 1)]


def oscillator_shift(g: float, power: int) -> complex:
    """E − ½. For g < 0 it is the resonance at g + i0, found by turning x into the complex plane."""
    size, scale = 160, 0.55 * (np.exp(-0.5j) if g < 0 else 1)
    step = np.diag(np.sqrt(np.arange(1, size + 2 * power) / 2), 1)
    x, p = scale * (step + step.T), (step - step.T) / scale
    matrix = ((x @ x - p @ p) / 2 + g * np.linalg.matrix_power(x, 2 * power))[:size:2, :size:2]
    # The inverse keeps the small eigenvalues' digits.
    return complex(1 / max(np.linalg.eigvals(np.linalg.inv(matrix)), key=abs) - 0.5)


def _field(name: str, power: int, rate: float) -> Problem:
    """⟨exp(−g x^(2·power))⟩ over the unit Gaussian."""

    def terms(count: int) -> list[Fraction]:
        return [
            Fraction((-1) ** n * math.prod(range(1, 2 * power * n, 2)), math.factorial(n))
            for n in range(count)
        ]

    def total(g: float) -> complex:
        area = _ROUGH.quad(lambda x: _ROUGH.exp(-x * x / 2 - g * x ** (2 * power)), [0, 1, 2, 4, 12])
        return complex(area * _ROUGH.sqrt(2 / _ROUGH.pi))

    return Problem(name, terms, total, Fraction(power - 1), 0, rate)


def _stieltjes(
    name: str, weight: Callable[[Any, Any], Any], moment: Callable[[int], Any], *growth: Any
) -> Problem:
    """∫ weight(s)/(1 ∓ z s) ds from 0. With the cut on the right, the path passes above the pole."""
    order, offset, rate = growth
    side = 1 if rate > 0 else -1

    def total(z: float) -> complex:
        turn = _ROUGH.expj(0.35) if side * z > 0 else 1
        path = [0, 0.01, 0.1, 0.5, 1, 2, 4, 8, 16, 40, 100, 1000, 10000, _ROUGH.inf]
        return complex(
            _ROUGH.quad(lambda r: turn * weight(_ROUGH, turn * r) / (1 - side * z * turn * r), path)
        )

    return Problem(
        name, lambda count: [side**n * moment(n) for n in range(count)], total, Fraction(order), offset, rate
    )


def _bernoulli(n: int) -> Fraction:
    return abs(Fraction(*mpmath.bernfrac(n)))


@cache
def _shifted(n: int) -> Any:
    """∫ sⁿ e^(−s) log(1 + s) ds, from Iₙ = ∫ sⁿ e^(−s)/(1 + s) ds = (n − 1)! − Iₙ₋₁."""
    plain = MP.e * MP.e1(1)
    for j in range(n):
        plain = MP.factorial(j) - plain
    return plain + (n * _shifted(n - 1) if n else 0)


PROBLEMS = (
    _stieltjes("Euler's series", lambda m, s: m.exp(-s), math.factorial, 1, 1, -1),
    _stieltjes("Σ n! zⁿ, on its cut", lambda m, s: m.exp(-s), math.factorial, 1, 1, 1),
    _field("φ⁴ in zero dimensions", 2, -16),
    _field("φ⁶ in zero dimensions", 3, -54),
    Problem(
        "quartic oscillator",
        lambda count: oscillator_terms(count, 2),
        lambda g: oscillator_shift(g, 2),
        *(Fraction(1), 0.5, -3, 1),
    ),
    Problem(
        "its decay, at −g",
        lambda count: [abs(term) * -1 for term in oscillator_terms(count, 2)],
        lambda g: oscillator_shift(-g, 2).conjugate(),
        *(Fraction(1), 0.5, 3, 1),
    ),
    Problem(
        "sextic oscillator",
        lambda count: oscillator_terms(count, 3),
        lambda g: oscillator_shift(g, 3),
        *(Fraction(2), 0.5, -32 / math.pi**2, 1),
    ),
    _stieltjes(
        "Stirling's series",
        lambda m, s: -m.log(-m.expm1(-2 * m.pi * m.sqrt(s))) / (2 * m.pi * m.sqrt(s)),
        lambda n: _bernoulli(2 * n + 2) / ((2 * n + 1) * (2 * n + 2)),
        *(2, 1, -1 / (2 * math.pi) ** 2),
    ),
    _stieltjes(
        "half a Gaussian",
        lambda m, s: m.exp(-s * s),
        lambda n: MP.gamma(MP.mpf(n + 1) / 2) / 2,
        "1/2",
        0.5,
        -1,
    ),
    _stieltjes(
        "weight exp(−s^⅔), on its cut",
        lambda m, s: m.exp(-m.cbrt(s * s)),
        lambda n: 1.5 * MP.gamma(1.5 * (n + 1)),
        *("3/2", 1.5, 1),
    ),
    _stieltjes(
        "Planck's weight",
        lambda m, s: s / m.expm1(s),
        lambda n: MP.factorial(n + 1) * MP.zeta(n + 2),
        *(1, 2, -1),
    ),
    _stieltjes("weight e⁻ˢ log(1 + s)", lambda m, s: m.exp(-s) * m.log(1 + s), _shifted, 1, 1, -1),
    _stieltjes(
        "weight K₀(2√s), on its cut",
        lambda m, s: 2 * m.besselk(0, 2 * m.sqrt(s)),
        lambda n: math.factorial(n) ** 2,
        *(2, 1.5, 0.25),
    ),
    _stieltjes(
        "two instantons",
        lambda m, s: m.exp(-s) * m.sqrt(s) + 3 * m.exp(-1.5 * s) * m.cbrt(s),
        lambda n: MP.gamma(n + 1.5) + 3 * MP.gamma(p := n + MP.mpf(4) / 3) / MP.mpf(1.5) ** p,
        *(1, 1.5, -1),
    ),
)
