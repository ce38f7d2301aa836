"""A `CauchyRule` for many poles and many functions, at a cost that grows as the logarithm of its nodes.

Far from a stretch of nodes, 1/(B − C t) is a polynomial in t there. So the stretch acts as a few masses at
Chebyshev's points, its proxies. Pairs of stretches are merged in the same way, level by level, and each pole
takes the longest stretches that are far from it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from .. import _core
from .cauchy_rule import CauchyRule
from .types import Complexes, Floats, Integers

# A stretch has twice as many points as proxies, which makes a whole number of panels.
_PROXIES = 16
# From this many half-lengths off its middle, a stretch's proxies err by 1e-12.
_FAR = 3.0
# Neighbouring poles share their stretches, which makes their sums one product of matrices.
_NEIGHBOURS = 48

_POINTS = chebpts1(_PROXIES)
_TO_POINTS = np.linalg.inv(chebvander(_POINTS, _PROXIES - 1))


class _Level(NamedTuple):
    """`merge` takes each stretch's masses to those of its proxies, whose first has the index `start`."""

    middles: Floats
    halves: Floats
    merge: Floats
    start: int


class CauchyTree:
    """`values` has a row for each node of the rule, and a column for each function."""

    def __init__(self, rule: CauchyRule, values: Floats) -> None:
        self._rule, self._panels = rule, 2 * _PROXIES // rule.order
        self._levels: list[_Level] = []
        points, edges, step, places = rule.t, rule.bounds, self._panels, []
        while not self._levels or len(edges) > 2:
            places.append(points := np.pad(points, (0, -len(points) % (2 * _PROXIES)), "edge"))
            edges, step = np.append(edges[:-1:step], edges[-1]), 2
            middles, halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges).clip(1e-305) / 2
            local = ((points.reshape(len(middles), -1) - middles[:, None]) / halves[:, None]).clip(-1, 1)
            merge = chebvander(local, _PROXIES - 1) @ _TO_POINTS
            self._levels.append(_Level(middles, halves, merge.transpose(0, 2, 1), sum(map(len, places))))
            points = (middles[:, None] + halves[:, None] * _POINTS).ravel()
        self._places = np.concatenate([*places, points])
        self._masses = np.zeros((len(self._places), values.shape[1]))
        below = 0
        np.multiply(values, rule.plain[:, None], out=self._masses[: len(values)])
        for middles, _, merge, start in self._levels:
            masses = self._masses[below:start].reshape(len(middles), 2 * _PROXIES, -1)
            proxies = self._masses[start : start + len(middles) * _PROXIES]
            np.matmul(merge, masses, out=proxies.reshape(len(middles), _PROXIES, -1))
            below = start

    def sums(self, factor: Complexes, constant: Complexes, slope: Complexes, least: float = 0.0) -> Floats:
        """A ∫ f/(B − C t) dt, indexed [real or imaginary, pole, function].

        An imaginary weight below the share `least` of its real part is left out. On the cut, most are.
        """
        with np.errstate(all="ignore"):
            order = np.argsort((constant / slope).real)
        forms, rule = np.transpose([factor, constant, slope])[order], self._rule
        found = np.empty((2, len(order), self._masses.shape[1]))
        starts = np.arange(0, len(order), _NEIGHBOURS)
        poles, beside, own = rule.near(forms[:, 1], forms[:, 2])
        own, firsts = own * forms[poles, :1], np.searchsorted(poles, [*starts, len(order)])
        for index, (panels, proxies) in enumerate(self._sources(forms[:, 1:2], forms[:, 2:], starts)):
            part, pairs = slice(starts[index], starts[index] + _NEIGHBOURS), slice(*firsts[index : index + 2])
            sources = np.append(_spans(panels * rule.order, rule.order), proxies)
            weights = _core.cauchy_kernels(forms[part], self._places[sources]).reshape(2, -1, len(sources))
            columns = _spans(np.searchsorted(panels, beside[pairs]) * rule.order, rule.order)
            weights[:, poles[pairs, None] - part.start, columns] = own[pairs].real, own[pairs].imag
            (real, imaginary), masses = weights, self._masses[sources]
            found[0, order[part]] = real @ masses
            if least and (is_tiny := (np.abs(imaginary) < least * np.abs(real)).all(axis=0)).any():
                imaginary, masses = imaginary[:, ~is_tiny], masses[~is_tiny]
            found[1, order[part]] = imaginary @ masses
        return found

    def _sources(
        self, constant: Complexes, slope: Complexes, starts: Integers
    ) -> Iterator[tuple[Integers, Integers]]:
        """For each run of poles: the panels that are near any, and the proxies that stand for all others."""
        chosen, covered = [], np.zeros((len(starts), 1), dtype=bool)
        for middles, halves, *_ in reversed(self._levels):
            is_far = np.abs(constant - slope * middles) > np.abs(slope) * _FAR * halves
            covered = np.repeat(covered, 2, axis=1)[:, : len(middles)]
            chosen.append(np.logical_and.reduceat(is_far, starts) & ~covered)
            covered |= chosen[-1]
        firsts = np.concatenate(
            [one.start + _PROXIES * np.arange(len(one.middles)) for one in self._levels[::-1]]
        )
        near = np.repeat(~covered, self._panels, axis=1)[:, : len(self._rule.bounds) - 1]
        for is_near, stretches in zip(near, np.hstack(chosen), strict=True):
            yield np.flatnonzero(is_near), _spans(firsts[stretches], _PROXIES)


def _spans(firsts: Integers, length: int) -> Integers:
    """A row of `length` indices from each of `firsts` on."""
    return firsts[:, None] + np.arange(length)
