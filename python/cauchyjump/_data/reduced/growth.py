"""How fast values grow: the k, b and A of |aₙ| ~ Γ(kn + b) Aⁿ, from the values alone.

By Stirling, log|aₙ| = k log n! + c₁ n + c₂ + c₃ log n + c₄/n + …. That is fitted to the last values, with
several numbers of terms and of values. The median is the estimate, and the scatter its error.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._base.numbers import Column, log2_size
from ..._base.types import Floats, Integers
from ..stated_noise import Stated

# The law has four numbers, and its error needs a fifth value.
LEAST_VALUES = 5
# A value counts if it is this many times its noise.
_CLEAR = 5
# The fits take these fractions of the values, from the end. The first ones follow no law.
_SHARES = (0.3, 0.45, 0.6)
# The corrections in 1/n that are tried.
_CORRECTIONS = (0, 1, 2)
# A fraction is taken for k if it is within so many errors, or this near.
_WITHIN, _NEAR = 2.0, 0.02
# Where no simple fraction is, k is rounded down to this step. Too small a k is the harmless side.
_STEP = 24
# The largest error with which 1/k still says something.
_UNSURE = 0.2
# Up to this k, moments fix a function on a half-line (Carleman). On the whole line it is half as much.
DETERMINATE = 2


class Estimate(NamedTuple):
    value: float
    error: float


# Where b may lie if the terms are too few to tell. A number near its middle, which nobody would state,
# then stands for it.
OPEN_OFFSETS, UNKNOWN_OFFSET = (0.5, 5.0), 2.75 - 2**-30


class Growth(NamedTuple):
    """|aₙ| ~ Γ(`order`·n + `offset`) `rate`ⁿ."""

    order: Fraction
    offset: float
    rate: float

    @property
    def multiple(self) -> str:
        """kn, as text."""
        top, bottom = self.order.as_integer_ratio()
        return f"{top}" * (top > 1) + "n" + f"/{bottom}" * (bottom > 1)

    def describe(self) -> str:
        offset = f"{'−' if round(self.offset, 1) < 0 else '+'} {abs(self.offset):.1f}"
        offset = "+ b" if self.offset == UNKNOWN_OFFSET else offset
        return f"Γ({self.multiple} {offset}) · {self.rate:.5g}ⁿ"


class Sizes(NamedTuple):
    """The values that stand clear of their noise: n, log|aₙ|, its error, and the sign."""

    orders: Integers
    logs: Floats
    errors: Floats
    signs: Floats

    def taken(self, chosen: object) -> "Sizes":
        return Sizes(*(part[chosen] for part in self))  # type: ignore[call-overload]

    def leading_parity(self) -> "Sizes":
        """The even or the odd ones, whichever are the larger toward the end. Two cuts cancel in the rest."""
        even, odd = (self.taken(self.orders % 2 == rest) for rest in (0, 1))
        if min(len(even.orders), len(odd.orders)) < max(3, len(self.orders) // 3):
            return max(even, odd, key=lambda one: len(one.orders))

        def lead(own: Sizes, other: Sizes) -> float:
            place = int(np.flatnonzero(own.orders < other.orders[-1])[-1:].sum())
            return float(own.logs[place] - np.interp(own.orders[place], other.orders, other.logs))

        return even if lead(even, odd) >= lead(odd, even) else odd


def sizes_of(column: Column, stated: Stated | None, first: int) -> Sizes:
    noise = [a + b for a, b in zip(column.rounding, stated.sigma, strict=True)] if stated else column.rounding
    clear = [n for n, value in enumerate(column.values) if abs(value) > _CLEAR * noise[n]]
    values = [column.values[n] for n in clear]
    return Sizes(
        first + np.array(clear, dtype=int),
        math.log(2) * np.array([log2_size(value) for value in values]),
        np.array([float(noise[n] / abs(column.values[n])) for n in clear]),
        np.array([1.0 if value > 0 else -1.0 for value in values]),
    )


def _log_gamma(x: Floats) -> Floats:
    return np.array([math.lgamma(one) for one in x])


def _fitted(sizes: Sizes, logs: Floats, laws: Callable[[Floats], list[Floats]]) -> list[Estimate]:
    """The coefficient of each of the `laws`, which are functions of n + 1."""
    n, found, noises = (sizes.orders + 1).astype(float), [], []
    own = laws(n)
    for corrections in _CORRECTIONS:
        table = np.transpose([*own, np.ones(len(n)), *(n**-p for p in range(1, corrections + 1))])
        least = table.shape[1]
        for count in sorted({least + spare for spare in (0, 1)} | {round(s * len(n)) for s in _SHARES}):
            if least <= count <= len(n):
                scales = np.abs(table[-count:]).max(axis=0)
                solver = (np.linalg.pinv(table[-count:] / scales) / scales[:, None])[: len(own)]
                found.append(solver @ logs[-count:])
                noises.append(np.abs(solver) @ (sizes.errors[-count:] + 1e-15 * np.abs(logs[-count:])))
    values, noise = np.array(found), np.array(noises)
    # A fit that the noise sways by more than the others differ says nothing.
    quiet = np.argsort(noise[:, 0], kind="stable")
    kept = 3
    while kept < len(quiet) and noise[quiet[kept], 0] <= np.ptp(values[quiet[:kept], 0]):
        kept += 1
    values, noise = values[quiet[:kept]], noise[quiet[:kept]]
    centre = np.median(values, axis=0)
    errors = np.hypot(np.quantile(np.abs(values - centre), 0.75, axis=0), np.median(noise, axis=0))
    return [Estimate(*pair) for pair in zip(centre.tolist(), errors.tolist(), strict=True)]


def order_of(sizes: Sizes) -> Estimate:
    """k. It is 0 for a series that converges."""
    return _fitted(sizes, sizes.logs, lambda n: [_log_gamma(n), n, np.log(n)])[0]


def simplest(order: Estimate) -> Fraction:
    for denominator in (1, 2, 3, 4):
        near = Fraction(round(order.value * denominator), denominator)
        if abs(near - order.value) <= _WITHIN * order.error + _NEAR:
            return near
    return Fraction(math.floor(_STEP * (order.value - order.error)), _STEP)


def law_of(sizes: Sizes, order: Fraction) -> tuple[Growth, float]:
    """With k given. Also the relative error of A."""
    logs = sizes.logs - _log_gamma(float(order) * sizes.orders + 1)
    rate, power = _fitted(sizes, logs, lambda n: [n, np.log(n)])
    return Growth(order, 1 + power.value, math.exp(min(max(rate.value, -690), 690))), rate.error


def inverse_orders(sizes: Sizes) -> Floats:
    """1/k at two late places, as the slope of 1/(d² log|aₙ|/dn²). NaN where the noise hides it.

    Unlike a fit, it needs no large n: it is right for Γ(kn + b) with any b, and 0 for a log-normal's moments.
    """
    if len(sizes.orders) < LEAST_VALUES:
        return np.full(2, np.nan)
    n, logs, errors, _ = sizes.taken(-1 - max(1, len(sizes.orders) // 8) * np.arange(4, -1, -1))
    steps, error = np.diff(n), errors.max() + 1e-15 * np.abs(logs).max()
    bends = 2 * np.diff(np.diff(logs) / steps) / (steps[1:] + steps[:-1])
    with np.errstate(all="ignore"):
        slopes, unsure = np.diff(1 / bends) / steps[1:-1], 5 * error / (bends.min() ** 2 * steps.min() ** 3)
    return np.where((bends.min() > 0) & (unsure < _UNSURE * np.maximum(slopes, 1)), slopes, np.nan)


def local_order(sizes: Sizes) -> float:
    """n · d² log|aₙ|/dn² over the later values: a rough k that needs no law. Near 0 if they converge."""
    places = [len(sizes.orders) // 2 - 1, (3 * len(sizes.orders) - 3) // 4, -1]
    n, logs = (sizes.orders[places] + 1).astype(float), sizes.logs[places]
    slopes, own = (np.diff(part) / np.diff(n) for part in (logs, _log_gamma(n)))
    return float(np.diff(slopes)[0] / np.diff(own)[0])
