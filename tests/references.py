"""Expected values by routes that share no code with the package."""

import math
from fractions import Fraction

import mpmath
import numpy as np

import cauchyjump as cj

GRID = 1.025 + 0.05 * np.arange(380)


def delannoy(m, n):
    return sum(math.comb(m, j) * math.comb(n, j) << j for j in range(min(m, n) + 1))


def exact_sum(values, m):
    """r_m/√2, in fractions."""
    return sum(Fraction(a) * (-1) ** n * delannoy(m, n) / math.factorial(n) for n, a in enumerate(values))


def to_mpf(value):
    value = Fraction(value)
    return mpmath.mpf(value.numerator) / value.denominator


def pollaczek(m, x):
    """From the hypergeometric form of the Meixner–Pollaczek polynomials."""
    return mpmath.mpc(0, 1) ** m * mpmath.hyp2f1(-m, 0.5 + 1j * mpmath.mpmathify(x), 1, 2)


def basis(m, x):
    return mpmath.sqrt(2) * mpmath.laguerre(m, 0, 2 / x, maxterms=10**6) * mpmath.exp(-1 / x) / x


def smooth(x):
    return (x - 1) ** 2 / x**3


def smooth_values(count):
    """The coefficients of `smooth`, which are beta functions."""
    return [Fraction(2, (n + 1) * (n + 2) * (n + 3)) for n in range(count)]


def smooth_floats(count):
    return np.array([float(value) for value in smooth_values(count)])


def loop(x):
    return np.sqrt(1 - 1 / x) * (1 + 1 / (2 * x))


def loop_values(count):
    """a₁, a₂, … of `loop`, the one-loop vacuum polarisation: B(n, 3/2) + B(n+1, 3/2)/2."""

    def beta(n):
        return Fraction(math.factorial(n - 1) * 2**n, math.prod(range(3, 2 * n + 2, 2)))

    return [beta(n) + beta(n + 1) / 2 for n in range(1, count + 1)]


def avoiding_1342(count):
    """Bóna's formula for the permutations that avoid 1342."""

    def number(n):
        terms = (
            Fraction(3 * 2 ** (i + 1) * math.factorial(2 * i - 4), math.factorial(i) * math.factorial(i - 2))
            * math.comb(n - i + 2, 2)
            * (-1) ** (n - i)
            for i in range(2, n + 1)
        )
        return int(Fraction(7 * n * n - 3 * n - 2, 2) * (-1) ** (n + 1) + sum(terms))

    return [number(n) for n in range(count)]


def density_1342(t):
    return (8 - t) ** 1.5 * np.sqrt(t) / (2 * np.pi * (1 + t) ** 3)


def error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def coverage(fit, x, expected):
    lower, upper = fit.band(x)
    return np.mean((lower <= expected) & (expected <= upper))


def by_the_paper(series, **options):
    return cj.reconstruct(series, **{"method": "pollaczek"} | options)
