"""The map from the cut Borel plane to the unit disc, and series in its variable w."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.types import Complexes, Floats
from ..._data.reduced.borel import Divergent


class Resummation(NamedTuple):
    """`coefficients` is indexed [row, choice, term]: the mean, each deviation, and last those of the noise.

    The terms of a choice are the powers of z that its convention skips, and then the Laplace integrals of
    r^(2p) w^m/Q², since P/Q moves by [Q² δc]/Q² with the series c. `powers` has each p, and `denominators`
    each Q.
    """

    conventions: tuple[Divergent, ...]
    powers: Floats
    denominators: Floats
    coefficients: Floats


def on_the_disc(convention: Divergent, y: NDArray[Any], count: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """log r², and a row for each w^m."""
    low = convention.other_end
    square = (np.sqrt(1 - low * y) + np.sqrt(1 - y)) ** 2 / 4
    return np.log(square), np.vander((1 - low) * y / 4 / square, count, increasing=True).T


def terms_at(found: Resummation, choice: int, y: Complexes) -> Complexes:
    """A row for each r^(2p) w^m/Q²."""
    convention, denominator = found.conventions[choice], found.denominators[choice]
    count = found.coefficients.shape[2] - convention.skipped
    logs, table = on_the_disc(convention, y, max(count, len(denominator)))
    below = denominator @ table[: len(denominator)]
    return np.asarray(table[:count] * (np.exp(found.powers[choice] * logs) / below**2))


def times(factor: Floats, series: Floats) -> Floats:
    """The product of series along the last axis, to the length of the second."""
    found = factor[..., :1] * series
    for lag in range(1, min(factor.shape[-1], series.shape[-1])):
        found[..., lag:] += factor[..., lag, None] * series[..., :-lag]
    return found


def denominators_of(series: Floats, degree: int) -> Floats:
    """The Q with Q(0) = 1 for which Q · series ends in `degree` zeros."""
    count, lags = series.shape[-1], np.subtract.outer(np.arange(degree), np.arange(degree + 1))
    padded = np.concatenate([np.zeros_like(series[..., :degree]), series], axis=-1)
    rows = padded[..., count + lags]
    rows = rows / (np.abs(rows).max(axis=(-2, -1), keepdims=True, initial=0) + 1e-300)
    # A series that is rational of a lower degree leaves the system singular, and any solution will do.
    rest = np.linalg.solve(rows[..., 1:] + 3e-16 * np.eye(degree), -rows[..., :1])[..., 0]
    return np.concatenate([np.ones_like(series[..., :1]), rest], axis=-1)


def has_no_root_in_the_disc(polynomials: Floats) -> NDArray[np.bool]:
    """By the test of Schur and Cohn."""
    own, found = polynomials, np.ones(polynomials.shape[:-1], dtype=bool)
    while own.shape[-1] > 1:
        reflection = own[..., -1:] / own[..., :1]
        found &= np.abs(reflection[..., 0]) < 1
        own = own[..., :-1] - reflection * own[..., :0:-1]
    return found


def to_the_disc(low: Fraction, count: int, bits: int) -> Any:
    """Whole numbers over 2^`bits`: column n has the series in w of Yⁿ, where Y = 4w/(1 − l)(1 + 2γw + w²)."""
    (up, down), (twice, over) = (
        (4 / (1 - low)).as_integer_ratio(),
        (2 * (1 + low) / (1 - low)).as_integer_ratio(),
    )
    columns = [[1 << bits] + [0] * (count - 1)]
    for _ in range(count - 1):
        found = [0, 0]
        for entry in columns[-1][:-1]:
            found.append(entry * up // down - found[-1] * twice // over - found[-2])
        columns.append(found[1:])
    return np.array(columns, dtype=object).T


def times_powers(low: float, powers: Floats, count: int) -> Floats:
    """For each p, the matrix that multiplies a series in w by r^(−2p) = (1 + 2γw + w²)^p."""
    gamma, series = (1 + low) / (1 - low), np.zeros((count + 1, len(powers)))
    series[0] = 1
    for m in range(1, count):
        series[m] = (2 * gamma * (powers - m + 1) * series[m - 1] + (2 * powers - m + 2) * series[m - 2]) / m
    lags = np.subtract.outer(np.arange(count), np.arange(count))
    return np.asarray(series.T[:, np.where(lags < 0, count, lags)])
