"""The rules that choose k0. They see only arrays, for data of size one."""

import math

import numpy as np

from ..._base.types import Floats, Integers

_PLATEAU_DEPTH = 0.01  # M_k counts as level where it is within this fraction of its value at k0.
# The paper's rule: a step is flat below this fraction of M_k, and the growth law is close within this factor.
PAPER_FLATNESS = 1e-3
PAPER_CLOSENESS = 10.0


def windows(count: int, least: int) -> Integers:
    """How many terms s_k averages. r_m oscillates with a period that grows as √m, and so does the window."""
    k = np.arange(count)
    # A window that reached back to the large first terms would hide a quick decay.
    period = np.minimum(np.sqrt(4 * k).astype(np.int64), (k + 1) // 3)
    return np.asarray(np.minimum(k + 1, np.maximum(least, period)))


def squares(coefficients: Floats) -> Floats:
    return np.asarray(np.clip(coefficients, -1e140, 1e140) ** 2)


def mean_rise(coefficients: Floats, least: int) -> Floats:
    """s_k, the mean rise of M_k over its last terms."""
    terms = squares(coefficients)
    stop = np.arange(1, len(terms) + 1)
    lengths = windows(len(terms), least)
    # The second sum holds what rounding took from the first, so a rise far below M_k keeps its digits.
    rough = np.concatenate([[0.0], np.cumsum(terms)])
    fine = np.concatenate([[0.0], np.cumsum(terms - np.diff(rough))])
    rise: Floats = ((rough[stop] - rough[stop - lengths]) + (fine[stop] - fine[stop - lengths])) / lengths
    return rise


def lowest_rise(coefficients: Floats, least: int) -> Floats:
    """The smallest s so far. Windows that are still filling do not count, as r_0 may be small by chance."""
    rise = mean_rise(coefficients, least)
    rise[least - 1 :] = np.minimum.accumulate(rise[least - 1 :])
    return rise


def plateau_rule(coefficients: Floats, variance: Floats, least: int) -> int | None:
    """k_a − 1, where k_a is the first k ≥ 1 at which r_k is less certain than the smallest s so far."""
    stops = np.flatnonzero(variance[1:] > lowest_rise(coefficients, least)[1:])
    return int(stops[0]) if len(stops) else None


def norm_rule(partial_sums: Floats, norm_squared: float) -> int | None:
    """The last k with M_k ≤ ‖F‖², or −1."""
    above = np.flatnonzero(partial_sums > norm_squared)
    return int(above[0]) - 1 if len(above) else None


def log_growth_law(k: Floats, degree: int, log_last: float) -> Floats:
    """The logarithm of 2 a_N² (2k)^(2N)/(N!)⁴."""
    return np.asarray(math.log(2) + 2 * log_last + 2 * degree * np.log(2 * k) - 4 * math.lgamma(degree + 1))


def paper_limit(coefficients: Floats, log_law: Floats) -> int | None:
    """The paper's k_a: the first k at which the growth law comes close to M_k."""
    with np.errstate(divide="ignore"):
        log_total = np.log(np.cumsum(squares(coefficients)))
    close = np.flatnonzero(log_law + math.log(PAPER_CLOSENESS) >= log_total)
    return int(close[0]) if len(close) else None


def last_flat_stretch(coefficients: Floats, least: int) -> range | None:
    terms = squares(coefficients)
    flat = np.concatenate([[False], terms <= PAPER_FLATNESS * np.cumsum(terms), [False]])
    starts, stops = np.flatnonzero(np.diff(flat)).reshape(-1, 2).T
    long = np.flatnonzero(stops - starts >= least)
    return range(starts[long[-1]], stops[long[-1]]) if len(long) else None


def flattest(coefficients: Floats, least: int) -> int:
    """The k at which M_k rises least, for its size."""
    rise, total = mean_rise(coefficients, least), np.cumsum(squares(coefficients))
    return int(np.argmin(np.divide(rise, total, out=np.ones(len(total)), where=total > 0)))


def plateau_start(coefficients: Floats, k0: int) -> int:
    total = np.cumsum(squares(coefficients[: k0 + 1]))
    return int(np.argmax(total >= (1 - _PLATEAU_DEPTH) * total[-1]))
