"""A `CauchyRule` for many poles and many functions, at a cost that grows as the logarithm of its nodes.

Far from a stretch of nodes, 1/(B − C t) is a polynomial in t there. So the stretch acts as a few masses at
Chebyshev's points, its proxies. Pairs of stretches are merged in the same way, level by level, and each pole
takes the longest stretches that are far from it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from .. import _core
from .cauchy_rule import CauchyRule
from .types import Complexes, Floats, Integers

# From this many half-lengths off its middle, each proxy of a stretch cuts their error by that factor.
_FAR, _GAIN = 3.0, 3 + math.sqrt(8)
_MOST_PROXIES = 16
# Neighbouring poles share their stretches, which makes their sums one product of matrices.
_NEIGHBOURS = 36


class _Level(NamedTuple):
    """Stretches of t. `start` is the index of their first proxy, among all nodes and proxies."""

    middles: Floats
    halves: Floats
    start: int


class CauchyTree:
    """Its sums are good to about `accuracy` times those of the terms' sizes, and to 1e-12 at best."""

    def __init__(self, rule: CauchyRule, accuracy: float = 0.0) -> None:
        # A stretch has twice as many points as proxies, which must make a whole number of panels.
        counts = range(rule.order // 2, _MOST_PROXIES, rule.order // 2)
        count = next((one for one in counts if _GAIN**-one < accuracy), _MOST_PROXIES)
        self._rule, self._proxies, self._panels = rule, count, 2 * count // rule.order
        proxies = chebpts1(count)
        to_proxies = np.linalg.inv(chebvander(proxies, count - 1))
        self._levels: list[_Level] = []
        self._merges: list[tuple[Integers, Floats, Integers]] = []
        points, edges, step, places = rule.t, rule.bounds, self._panels, []
        while not self._levels or len(edges) > 2:
            places.append(points := np.pad(points, (0, -len(points) % (2 * count)), "edge"))
            edges, step = np.append(edges[:-1:step], edges[-1]), 2
            middles, halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges).clip(1e-305) / 2
            local = ((points.reshape(len(middles), -1) - middles[:, None]) / halves[:, None]).clip(-1, 1)
            merges, start = (
                (chebvander(local, count - 1) @ to_proxies).transpose(0, 2, 1),
                sum(map(len, places)),
            )
            targets = np.arange(start, start + len(points) // 2).reshape(-1, count)
            sources = np.arange(start - len(points), start).reshape(-1, 2 * count)
            self._merges += zip(targets, np.ascontiguousarray(merges), sources, strict=True)
            self._levels.append(_Level(middles, halves, start))
            points = (middles[:, None] + halves[:, None] * proxies).ravel()
        self._places = np.concatenate([*places, points])

    def weights(
        self, factor: Complexes, constant: Complexes, slope: Complexes, least: float = 0.0
    ) -> "Weights":
        """Those of A ∫ f/(B − C t) dt: a column for each real part, and then one for each imaginary part.

        An imaginary weight below the share `least` of its real part is left out. On the cut, most are.
        """
        with np.errstate(all="ignore"):
            order = np.argsort((constant / slope).real)
        forms, rule = np.transpose([factor, constant, slope])[order], self._rule
        starts, blocks = np.arange(0, len(order), _NEIGHBOURS), list(self._merges)
        poles, beside, own = rule.near(forms[:, 1], forms[:, 2])
        own, firsts = own * forms[poles, :1], np.searchsorted(poles, [*starts, len(order)])
        for index, (panels, proxies) in enumerate(self._sources(forms[:, 1:2], forms[:, 2:], starts)):
            part, pairs = slice(starts[index], starts[index] + _NEIGHBOURS), slice(*firsts[index : index + 2])
            sources = np.append(_spans(panels * rule.order, rule.order), proxies)
            weights = _core.cauchy_kernels(forms[part], self._places[sources]).reshape(2, -1, len(sources))
            columns = _spans(np.searchsorted(panels, beside[pairs]) * rule.order, rule.order)
            weights[:, poles[pairs, None] - part.start, columns] = own[pairs].real, own[pairs].imag
            (real, imaginary), targets = weights, len(self._places) + order[part]
            if least and (is_tiny := (np.abs(imaginary) < least * np.abs(real)).all(axis=0)).any():
                blocks.append((targets, real, sources))
                blocks.append((targets + len(order), imaginary[:, ~is_tiny], sources[~is_tiny]))
            else:
                blocks.append(
                    (np.append(targets, targets + len(order)), np.vstack([real, imaginary]), sources)
                )
        chain = _core.BlockChain(blocks, len(self._places), 2 * len(order))
        return Weights(chain, (len(rule.t), 2 * len(order)), rule.plain)

    def _sources(
        self, constant: Complexes, slope: Complexes, starts: Integers
    ) -> Iterator[tuple[Integers, Integers]]:
        """For each run of poles: the panels that are near any, and the proxies that stand for all others."""
        chosen, covered = [], np.zeros((len(starts), 1), dtype=bool)
        for middles, halves, _ in reversed(self._levels):
            is_far = np.abs(constant - slope * middles) > np.abs(slope) * _FAR * halves
            covered = np.repeat(covered, 2, axis=1)[:, : len(middles)]
            chosen.append(np.logical_and.reduceat(is_far, starts) & ~covered)
            covered |= chosen[-1]
        firsts = np.concatenate(
            [one.start + self._proxies * np.arange(len(one.middles)) for one in self._levels[::-1]]
        )
        near = np.repeat(~covered, self._panels, axis=1)[:, : len(self._rule.bounds) - 1]
        for is_near, stretches in zip(near, np.hstack(chosen), strict=True):
            yield np.flatnonzero(is_near), _spans(firsts[stretches], self._proxies)


@dataclass(frozen=True, eq=False)
class Weights:
    """Stands for a matrix with a row for each node, in `functions @ weights` and in `column * weights`.

    `added` is a vector that each column of a real part has besides.
    """

    chain: _core.BlockChain
    shape: tuple[int, int]
    factors: Floats
    added: Floats | None = None
    # NumPy then leaves its operators to this class.
    __array_ufunc__ = None

    def __rmul__(self, column: Floats) -> "Weights":
        added = None if self.added is None else self.added * column[:, 0]
        return replace(self, factors=self.factors * column[:, 0], added=added)

    def __rmatmul__(self, functions: Floats) -> Floats:
        sums = self.chain.apply(np.atleast_2d(functions), self.factors)
        if self.added is not None:
            sums[:, : self.shape[1] // 2] += np.atleast_2d(functions) @ self.added[:, None]
        return sums.reshape(*functions.shape[:-1], self.shape[1])


def _spans(firsts: Integers, length: int) -> Integers:
    """A row of `length` indices from each of `firsts` on."""
    return firsts[:, None] + np.arange(length)
