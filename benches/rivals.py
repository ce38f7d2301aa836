"""Textbook methods, written on FLINT and sharing no code with the package.

Each yields its curve for every setting of its parameter, so that the best can be picked knowing the truth.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import flint
import numpy as np
from problems import GRID, Problem

BITS = 400


def ball(value: Any) -> Any:
    exact = Fraction(value)
    return flint.arb(exact.numerator) / exact.denominator


def pade(problem: Problem) -> Iterator[np.ndarray]:
    """Near-diagonal Padé approximants of f in the variable w of z = 4w/(1+w)²."""
    flint.ctx.prec = BITS
    values = [ball(value) for value in problem.values]
    series = [values[0]] + [
        sum(values[n] * (4**n * (-1) ** (k - n) * math.comb(k + n - 1, k - n)) for n in range(1, k + 1))
        for k in range(1, len(values))
    ]
    circle = [flint.acb(2 - ball(x), 2 * (ball(x) - 1).sqrt()) / ball(x) for x in GRID]
    for degree in range(1, (len(series) + 1) // 2):
        for top in (degree - 1, degree):
            rows = range(top + 1, top + degree + 1)
            matrix = flint.arb_mat(
                [[series[k - i] if k >= i else 0 for i in range(1, degree + 1)] for k in rows]
            )
            solution = matrix.solve(
                flint.arb_mat([[-series[k]] for k in rows]), algorithm="approx", nonstop=True
            )
            below = flint.acb_poly([1, *solution.entries()])
            above = flint.acb_poly((below * flint.acb_poly(series)).coeffs()[: top + 1])
            yield np.array([float((above(w) / below(w)).imag) for w in circle]) / math.pi


def tikhonov(problem: Problem) -> Iterator[np.ndarray]:
    """The minimum of χ² + λ‖F‖², for λ in steps of ten."""
    flint.ctx.prec = BITS
    count = len(problem.values)
    sizes = np.abs([float(value) for value in problem.values])
    rounding = sizes * (1e-40 if isinstance(problem.values[0], str) else 1e-16)
    noise = np.broadcast_to(next(iter(problem.noise.values()), rounding), count) / sizes.max()
    hilbert = flint.arb_mat([[flint.arb(1) / (i + j + 1) for j in range(count)] for i in range(count)])
    variance = flint.arb_mat(
        [[ball(noise[i]) ** 2 if i == j else 0 for j in range(count)] for i in range(count)]
    )
    data, points = flint.arb_mat([[ball(value)] for value in problem.values]), [1 / ball(x) for x in GRID]
    for exponent in range(-6, 26):
        weights = (hilbert + variance * ball(10.0**exponent)).solve(data, algorithm="approx")
        curve = flint.arb_poly([0, *weights.entries()])
        yield np.array([float(curve(t)) for t in points])


def relative_error(curve: np.ndarray, truth: np.ndarray) -> float:
    return float(np.nan_to_num(np.linalg.norm(curve - truth) / np.linalg.norm(truth), nan=np.inf))


def best_error(curves: Iterator[np.ndarray], truth: np.ndarray) -> float:
    return min(relative_error(curve, truth) for curve in curves)
