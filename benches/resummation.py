"""The usual ways to sum a divergent series, at every order that the terms allow.

Each gives a row of sums for each order. The Borel methods are told the true growth, and take b = its offset
plus each of a few shifts. On a cut their Laplace integral follows a ray that passes above it.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from divergent_problems import MP, Problem
from numpy.polynomial.polynomial import polyval

_SHIFTS = (0, 1, 2, 3)
_LOGS = np.arange(-40, 5.5, 0.04)


def _number(term: Any) -> Any:
    return MP.mpf(term.numerator) / term.denominator if isinstance(term, Fraction) else MP.mpf(term)


def _approximants(terms: list[Any]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """[m−1/m], [m/m] and [m+1/m] for every m, as float64 coefficients."""
    for m in range(1, len(terms) // 2 + 1):
        for top in range(m - 1, min(m + 2, len(terms) - m)):
            matrix = [[terms[top + i - j] if top + i >= j else 0 for j in range(m)] for i in range(m)]
            try:
                lower = [1, *MP.lu_solve(matrix, [-term for term in terms[top + 1 : top + m + 1]])]
            except (ZeroDivisionError, TypeError):
                continue
            upper = [MP.fdot(lower[: n + 1], terms[n::-1]) for n in range(top + 1)]
            yield np.array(upper, dtype=np.longdouble), np.array(lower, dtype=np.longdouble)


def pade(problem: Problem, terms: list[Any], z: np.ndarray) -> np.ndarray:
    fits = _approximants([_number(term) for term in terms])
    return np.array([z**problem.first * polyval(z, top) / polyval(z, bottom) for top, bottom in fits])


def _borel(problem: Problem, terms: list[Any], z: np.ndarray, conformal: bool) -> np.ndarray:
    k, rows = float(problem.order), []
    logs = _LOGS + (0.5j / max(k, 1) if problem.rate > 0 else 0)
    # The transform is singular at y = −1.
    y = -problem.rate * np.outer(z, np.exp(k * logs))
    y = (np.sqrt(1 + y) - 1) / (np.sqrt(1 + y) + 1) if conformal else y
    for shift in _SHIFTS:
        b = max(k * problem.first + problem.offset, 1) + shift
        own = [
            _number(term) / MP.gamma(k * n + b) / MP.mpf(-problem.rate) ** n for n, term in enumerate(terms)
        ]
        if conformal:
            # yⁿ = (4w)ⁿ/(1 − w)²ⁿ.
            own = own[:1] + [
                MP.fsum(own[n] * 4**n * MP.binomial(m + n - 1, m - n) for n in range(1, m + 1))
                for m in range(1, len(own))
            ]
        weights = (_LOGS[1] - _LOGS[0]) * np.exp(b * logs - np.exp(logs))
        for top, bottom in _approximants(own):
            rows.append(z**problem.first * ((polyval(y, top) / polyval(y, bottom)) @ weights))
    return np.array(rows)


def borel_pade(problem: Problem, terms: list[Any], z: np.ndarray) -> np.ndarray:
    return _borel(problem, terms, z, conformal=False)


def conformal_borel_pade(problem: Problem, terms: list[Any], z: np.ndarray) -> np.ndarray:
    return _borel(problem, terms, z, conformal=True)
