"""All the choices with one growth and one number of terms kept apart, and how sensitive each is."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.numbers import scaled_float
from ..._base.types import Floats
from ..._data.reduced.base import ReducedData
from ..._data.reduced.borel import Divergent
from .disc import denominators_of, has_no_root_in_the_disc, on_the_disc, times, times_powers, to_the_disc

_OFFSETS = np.array([1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20, 24, 28, 33, 40])
# Of what is left after the first terms, at large z.
_POWERS = np.arange(-2, 2.1, 0.25)
# The |z S| at which the choices are judged, away from the cut, over the square of the number of terms. The
# sum is still well fixed there. Farther out, choices that fall off fast would seem the surest.
_COUPLINGS = np.array([0.001, 0.004, 0.016])
_NEIGHBOURS, _HOPELESS, _ROUNDING = (0.25, 0.5, 0.25), 700.0, 4e-16
# Nodes of the Laplace integral with less weight are left out while judging.
_FAINT = 1e-17


class _Judging(NamedTuple):
    """At one coupling and one b: a row for each w^m at the nodes, and for each p their weights z^s r^(2p)."""

    table: NDArray[Any]
    weights: NDArray[Any]


class Approximants(NamedTuple):
    """Indexed [b, p, …]. `sums` are those of the terms that are not kept apart, at each coupling."""

    denominators: Floats
    sums: NDArray[Any]


def units_of(data: ReducedData) -> list[Fraction]:
    """Each term's standard deviation, from its stated noise or else its rounding."""
    stated = data.stated.sigma if data.stated else [Fraction(0)] * len(data)
    return [
        max(sigma, rounding * Fraction(577, 1000))
        for sigma, rounding in zip(stated, data.column.rounding, strict=True)
    ]


class Family:
    """Tables are indexed [b, p, …]."""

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
        to_disc = to_the_disc(
            min(convention.low / convention.scale, convention.high / convention.scale), left, bits
        )
        in_floats, by_power = (
            (to_disc / (1 << bits)).astype(float),
            times_powers(convention.other_end, self.powers, left),
        )
        # The response to each term is that to its own size, which float64 can hold.
        sizes = np.array(
            [
                scaled_float(size * m, data.exponent)
                for size, m in zip(units_of(data)[apart:count], multipliers, strict=True)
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
            [[scaled_float(one, data.exponent) for one in own[:apart]] for own in (values, units_of(data))]
        )
        self._by_power, self._noise = by_power, noise
        self.series = np.einsum("pmn,bn->bpm", by_power, np.array(series).clip(-1e200, 1e200))
        self._approximants: dict[tuple[int, int], Approximants] = {}

    def choice(self, b: int) -> Divergent:
        return replace(self.convention, offset=Fraction(int(self.offsets[b])))

    def _noise_rows(self, b: int, p: int) -> Floats:
        """What each independent part of the noise adds to the series."""
        return np.asarray(self._by_power[p] @ self._responses[b] @ self._noise[self.convention.skipped :]).T

    def coefficients(self, b: int, p: int, count: int, denominator: Floats) -> Floats:
        """As a `Resummation` has them, from `count` terms: a row for the value and for each noise."""
        apart, square = self.convention.skipped, np.convolve(denominator, denominator)
        head = np.vstack([self._head[0], (self._head[1][:, None] * self._noise[:apart]).T])
        rest = times(square, np.vstack([self.series[b, p], self._noise_rows(b, p)]))
        return np.where(np.arange(len(self._noise)) < count, np.hstack([head, rest]), 0.0)

    @cached_property
    def errors(self) -> Floats:
        """Of the series, for each b."""
        middle = len(self.powers) // 2
        return np.array([np.abs(self._noise_rows(b, middle)).max(axis=0) for b in range(len(self.offsets))])

    @cached_property
    def _judging(self) -> list[list[_Judging]]:
        convention, count, found = self.convention, len(self._noise), []
        couplings = _COUPLINGS * count**2 * (1j if convention.is_two_sided else -1) / float(convention.scale)
        for b in range(len(self.offsets)):
            found.append(own := list[_Judging]())
            for z in couplings.tolist():
                rule = self.choice(b).laplace_rule(complex(z))
                y, weights = (np.real_if_close(one[np.abs(rule[1]) > _FAINT], 1e3) for one in rule)
                logs, table = on_the_disc(convention, y, count - convention.skipped)
                own.append(
                    _Judging(table, np.exp(np.outer(self.powers, logs)) * weights * z**convention.start)
                )
        return found

    @cached_property
    def _term_sums(self) -> Floats:
        """The size of the sum of each w^m, indexed [b, p, coupling, m]."""
        return np.abs([[one.weights @ one.table.T for one in own] for own in self._judging]).swapaxes(1, 2)

    @cached_property
    def _floor(self) -> Floats:
        """What noise and rounding add to a sum that ends at each term."""
        errors = self.errors[:, None] + _ROUNDING * np.abs(self.series)
        return np.cumsum(self._term_sums * errors[:, :, None], axis=-1)

    def truncation_errors(self) -> Floats:
        """A row for each choice: the log of its last terms and its noise, if the series ends at each term."""
        terms = self._term_sums * np.abs(self.series)[:, :, None]
        logs = np.log(terms + np.roll(terms, 1, axis=-1) + self._floor + 1e-300).mean(axis=2)
        logs = np.nan_to_num(logs, nan=_HOPELESS).reshape(-1, logs.shape[-1])
        return np.pad(logs, ((0, 0), (self.convention.skipped, 0)), constant_values=_HOPELESS)

    def approximants(self, count: int, degree: int) -> Approximants:
        """From `count` terms, with a denominator of this `degree` if they allow it."""
        if (count, degree) not in self._approximants:
            series = self.series[..., : count - self.convention.skipped]
            denominators = denominators_of(series, own := min(degree, series.shape[-1] - 1))
            numerators = times(denominators, series)[..., : series.shape[-1] - own]
            sums = [
                [
                    np.einsum("pn,pn->p", weights, top @ table[: top.shape[1]] / (bottom @ table[: own + 1]))
                    for table, weights in judging
                ]
                for judging, top, bottom in zip(self._judging, numerators, denominators, strict=True)
            ]
            self._approximants[count, degree] = Approximants(denominators, np.swapaxes(sums, 1, 2))
        return self._approximants[count, degree]

    def sensitivity(self, count: int, degree: int) -> Floats:
        """The mean over the couplings of the log of an error. It is infinite with a pole in the disc."""
        from scipy.ndimage import convolve1d

        denominators, sums = self.approximants(count, degree)
        moved = np.abs(sums - self.approximants(count - 1, degree).sums)
        moved += _to_neighbours(sums, 0) + _to_neighbours(sums, 1)
        # A choice that all but drops the later terms moves with nothing, and is no better for it.
        sizes = np.nan_to_num(np.abs(sums)) + 1e-300
        dropped = np.maximum(np.median(sizes, axis=(0, 1)) / sizes, 1)
        logs = np.log(dropped * (moved + self._floor[..., count - 1 - self.convention.skipped]) + 1e-300)
        # Nor is one that is steady by chance, between neighbours that are not.
        found = np.nan_to_num(logs.mean(axis=-1), nan=_HOPELESS).clip(max=_HOPELESS)
        found = convolve1d(found, _NEIGHBOURS, axis=0, mode="nearest")
        return np.where(has_no_root_in_the_disc(denominators), found, np.inf)


def _to_neighbours(table: NDArray[Any], axis: int) -> Any:
    """The larger step to either side."""
    steps = np.moveaxis(np.abs(np.diff(table, axis=axis)), axis, 0)
    if not len(steps):
        return 0.0
    return np.moveaxis(
        np.maximum(np.concatenate([steps[:1], steps]), np.concatenate([steps, steps[-1:]])), 0, axis
    )
