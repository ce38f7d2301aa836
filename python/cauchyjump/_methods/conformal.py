"""Borel summation with a conformal map, for a divergent series that satisfies no equation.

After the first s terms, the Borel transform in Y = z S vᵏ is expanded as

    Σ βₙ Yⁿ = r^(2p) Σ c_m w^m,    r = (√(1 − lY) + √(1 − Y))/2,    w = (1 − l) Y/4r²,

where w maps the plane with its cuts to the unit disc, and l is 0 unless there is a second cut. The sum
would not depend on s, on the b of Γ(kn + b) or on the power p if there were endless terms. So each choice is
weighted by how little it moves with those, and with the last terms (Kompaniets and Panzer, arXiv:1705.06483).
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._base.numbers import scaled_float
from .._base.types import Complexes, Floats
from .._data.reduced.base import ReducedData
from .._data.reduced.borel import Divergent

MOST_TERMS = 80
_OFFSETS = np.array([1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20, 24, 28, 33, 40])
# Of what is left after the first terms, at large z.
_POWERS = np.arange(-3.5, 2.1, 0.25)
_MOST_APART, _FEWEST_LEFT = 2, 4
# The |z S| at which the choices are judged, away from the cut, over the square of the number of terms. The
# sum is still well fixed there. Farther out, choices that fall off fast would seem the surest.
_COUPLINGS = np.array([0.001, 0.004, 0.016])
# A choice weighs as its sensitivity to this power, and the last terms count so many times as error.
# benches/calibrate_sums.py finds both, as the sharpest that leave all its sums within two errors.
SHARPNESS, LAST_TERMS = 3.0, 1.0
# Coefficients that go on growing by this factor, over so many unused terms, show a singularity in the disc.
_GEOMETRIC, _FEWEST_UNUSED = 1.3, 4
_NEIGHBOURS, _HOPELESS = (0.25, 0.5, 0.25), 700.0
_KEPT, _ROUNDING = 16, 4e-16


class Resummation(NamedTuple):
    """`coefficients` is indexed [row, choice, term]: the mean, each deviation, and last those of the noise.

    The terms of a choice are the powers of z that its convention skips, and then the Laplace integrals of
    r^(2p) w^m. `powers` has each p.
    """

    conventions: tuple[Divergent, ...]
    powers: Floats
    coefficients: Floats


def conformal_terms(convention: Divergent, y: Complexes, count: int) -> tuple[Complexes, Complexes]:
    """log r², and a row for each w^m."""
    low = convention.other_end
    square = (np.sqrt(1 - low * y) + np.sqrt(1 - y)) ** 2 / 4
    return np.log(square), np.vander((1 - low) * y / 4 / square, count, increasing=True).T


def term_sums(convention: Divergent, powers: Floats, z: complex, count: int) -> Complexes:
    """Indexed [power, term]."""
    (y, weights), apart = convention.laplace_rule(z), convention.skipped
    logs, table = conformal_terms(convention, y, count - apart)
    with np.errstate(over="ignore", invalid="ignore"):
        head = np.complex128(z) ** (convention.first + np.arange(apart + 1))
        return np.hstack(
            [
                np.tile(head[:-1], (len(powers), 1)),
                head[-1] * (np.exp(np.outer(powers, logs)) * weights) @ table.T,
            ]
        )


def _to_the_disc(low: Fraction, count: int, bits: int) -> Any:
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


def _times_powers(low: float, powers: Floats, count: int) -> Floats:
    """For each p, the matrix that multiplies a series in w by r^(−2p) = (1 + 2γw + w²)^p."""
    gamma, series = (1 + low) / (1 - low), np.zeros((count + 1, len(powers)))
    series[0] = 1
    for m in range(1, count):
        series[m] = (2 * gamma * (powers - m + 1) * series[m - 1] + (2 * powers - m + 2) * series[m - 2]) / m
    lags = np.subtract.outer(np.arange(count), np.arange(count))
    return np.asarray(series.T[:, np.where(lags < 0, count, lags)])


class _Family:
    """All the choices with one growth and one number of terms kept apart. Tables are indexed [b, p, …]."""

    def __init__(self, data: ReducedData, convention: Divergent, noise: Floats) -> None:
        self.convention, count, apart = (
            replace(convention, offset=Fraction(1)),
            len(noise),
            convention.skipped,
        )
        self.offsets = _OFFSETS + max(0, math.floor(convention.growth.offset) - 4)
        self.powers = _POWERS if convention.power is None else np.array([convention.power - convention.start])
        left, bits, k = count - apart, 4 * count + 200, convention.growth.order
        values, unit = data.column.values[:count], Fraction(2) ** data.exponent
        multipliers = self.convention.multipliers(left)
        terms = [
            round(value * m / unit * 2**bits) for value, m in zip(values[apart:], multipliers, strict=True)
        ]
        to_disc = _to_the_disc(
            min(convention.low / convention.scale, convention.high / convention.scale), left, bits
        )
        in_floats, by_power = (
            (to_disc / (1 << bits)).astype(float),
            _times_powers(convention.other_end, self.powers, left),
        )
        # The response to each term is that to its own size, which float64 can hold.
        sizes = np.array(
            [
                scaled_float(size * m, data.exponent)
                for size, m in zip(_units(data)[apart:count], multipliers, strict=True)
            ]
        )
        series, self._responses = [], []
        for offset in range(1, self.offsets[-1] + 1):
            if offset in self.offsets:
                series.append(
                    [
                        scaled_float(Fraction(one), 2 * bits)
                        for one in to_disc.dot(np.array(terms, dtype=object))
                    ]
                )
                self._responses.append(in_floats * sizes)
            shape = int((k * convention.start + offset) * k.denominator)
            terms = [term * shape // (shape + k.numerator * n) for n, term in enumerate(terms)]
            sizes = sizes * shape / (shape + k.numerator * np.arange(left))
        self._head = np.array(
            [[scaled_float(one, data.exponent) for one in own[:apart]] for own in (values, _units(data))]
        )
        self._by_power, self._noise = by_power, noise
        found = np.einsum("pmn,bn->bpm", by_power, np.array(series).clip(-1e200, 1e200))
        self.coefficients = np.concatenate(
            [np.broadcast_to(self._head[0], (*found.shape[:2], apart)), found], axis=2
        )
        self.sensitivity = self._sensitivity()

    def choice(self, b: int) -> Divergent:
        return replace(self.convention, offset=Fraction(int(self.offsets[b])))

    def noise_rows(self, b: int, p: int) -> Floats:
        """What each independent part of the noise adds to the coefficients."""
        from scipy.linalg import block_diag

        return np.asarray(
            block_diag(np.diag(self._head[1]), self._by_power[p] @ self._responses[b]) @ self._noise
        ).T[:, -len(self._noise) :]

    def _sensitivity(self) -> Floats:
        """Indexed [b, p, last term]: the mean over the couplings of the log of an error."""
        from scipy.ndimage import convolve1d

        count, scale, logs = len(self._noise), float(self.convention.scale), []
        errors = np.array(
            [np.abs(self.noise_rows(b, len(self.powers) // 2)).max(axis=0) for b in range(len(self.offsets))]
        )
        for z in _COUPLINGS * count**2 * (1j if self.convention.is_two_sided else -1) / scale:
            table = np.array(
                [term_sums(self.choice(b), self.powers, complex(z), count) for b in range(len(self.offsets))]
            )
            terms = table * self.coefficients
            sums = np.cumsum(terms, axis=2)
            last = np.maximum(np.abs(terms), np.abs(terms + np.roll(terms, 1, axis=2)))
            moved = sum(_to_neighbours(sums, axis) for axis in (0, 1))
            floor = np.cumsum(np.abs(table) * errors[:, None] + _ROUNDING * np.abs(terms), axis=2)
            # A choice that all but drops the later terms moves with nothing, and is no better for it.
            rest = np.abs(np.cumsum(terms * (np.arange(count) >= self.convention.skipped), axis=2)) + 1e-300
            dropped = np.maximum(np.median(rest, axis=(0, 1)) / rest, 1)
            logs.append(
                np.log(dropped * (last + np.maximum(moved, np.roll(moved, 1, axis=2)) + floor) + 1e-300)
            )
        # Nor is one that is steady by chance, between neighbours that are not.
        found = np.nan_to_num(np.mean(logs, axis=0), nan=_HOPELESS).clip(max=_HOPELESS)
        return np.asarray(convolve1d(found, _NEIGHBOURS, axis=0, mode="nearest"))


def _to_neighbours(table: Complexes, axis: int) -> Any:
    """The larger step to either side."""
    steps = np.moveaxis(np.abs(np.diff(table, axis=axis)), axis, 0)
    if not len(steps):
        return 0.0
    return np.moveaxis(
        np.maximum(np.concatenate([steps[:1], steps]), np.concatenate([steps, steps[-1:]])), 0, axis
    )


def _units(data: ReducedData) -> list[Fraction]:
    """Each term's standard deviation, from its stated noise or else its rounding."""
    stated = data.stated.sigma if data.stated else [Fraction(0)] * len(data)
    return [
        max(sigma, rounding * Fraction(577, 1000))
        for sigma, rounding in zip(stated, data.column.rounding, strict=True)
    ]


def noise_of(data: ReducedData) -> tuple[Floats, Floats]:
    """Of the terms that are used: their standard deviations, and the root of their correlation."""
    count = min(len(data), MOST_TERMS)
    known = data.stated.correlation if data.stated else None
    root = (
        np.eye(count) if known is None else np.linalg.cholesky(known[:count, :count] + 1e-12 * np.eye(count))
    )
    return np.array([scaled_float(one, 0) for one in _units(data)[:count]]), np.asarray(root, dtype=float)


def _families(data: ReducedData, growth: Divergent, noise: Floats) -> list[_Family]:
    """Terms are kept apart in case they outgrow the rest at large z. A stated power is that of them all."""
    most = min(max(_MOST_APART, growth.skipped), len(noise) - _FEWEST_LEFT) if growth.power is None else 0
    return [
        _Family(data, replace(growth, skipped=s), noise)
        for s in sorted({*range(min(most, _MOST_APART)), most})
    ]


def resum(data: ReducedData) -> tuple[Resummation, int, bool]:
    """Also how many terms were used, and whether the others show a singularity off the cuts."""
    assert isinstance(data.convention, Divergent)
    root, chosen = noise_of(data)[1], []
    growths = [_families(data, one, root) for one in data.convention.with_other_growths()]
    typical = np.quantile(
        np.concatenate([one.sensitivity.reshape(-1, len(root)) for one in growths[0]]),
        0.1,
        axis=0,
        method="lower",
    )
    least = min(len(root), max(one.convention.skipped for one in growths[0]) + _FEWEST_LEFT) - 1
    last = least + int(np.argmin(typical[least:] - 0.05 * np.arange(least, len(root))))
    for families in growths:
        places = [(one, *place) for one in families for place in np.ndindex(one.sensitivity.shape[:2])]
        logs = np.concatenate([one.sensitivity[..., last].ravel() for one in families])
        cumulative, count = np.cumsum(np.exp(-SHARPNESS * (logs - logs.min()))), _KEPT // len(growths)
        chosen += [
            places[i] for i in np.searchsorted(cumulative, cumulative[-1] * (np.arange(count) + 0.5) / count)
        ]
    counts = {place: chosen.count(place) for place in chosen}
    weights, orders = np.array([*counts.values()]) / len(chosen), np.arange(len(root))
    tables = np.array([family.coefficients[b, p] for family, b, p in counts])
    used, each = tables * (orders <= last), np.sqrt(weights)[:, None, None] * np.eye(len(weights))[..., None]
    mean, noise = (
        weights[:, None] * used,
        np.stack([family.noise_rows(b, p) for family, b, p in counts], axis=1),
    )
    # The next terms count too, where they stand above their noise.
    tables = np.where((orders <= last) | (np.abs(tables) > 3 * np.linalg.norm(noise, axis=0)), tables, 0)
    sizes, unused = np.abs(tables[:, chosen[0][0].convention.skipped :]), len(root) - last - 1
    is_singular = unused >= _FEWEST_UNUSED and bool(
        np.median(sizes[:, -2:].max(axis=1) - _GEOMETRIC**unused * sizes[:, :-unused].max(axis=1, initial=0))
        > 0
    )
    ends = [
        LAST_TERMS * each * tables * (orders == order) for order in range(last - 1, min(last + 3, len(root)))
    ]
    rows = [
        mean[None],
        each * used - np.sqrt(weights)[:, None, None] * mean,
        *ends,
        noise * weights[:, None] * (orders <= last),
    ]
    conventions, powers = zip(*((family.choice(b), family.powers[p]) for family, b, p in counts), strict=True)
    return Resummation(conventions, np.array(powers), np.concatenate(rows)), last + 1, is_singular
