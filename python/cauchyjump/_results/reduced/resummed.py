"""The sum and the jump of a divergent series, from its conformal expansion."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.quadrature import first_edges, panel_rule
from ..._base.types import Complexes, Floats
from ..._data.reduced.borel import Divergent
from ..._methods.conformal.disc import Resummation, terms_at
from ..._methods.marginal import Marginal
from ..._methods.posterior import Probe, Spectrum

# Panels shrink toward u = 0, which the jump sees at large x, and toward the cut's end, which it sees at small
# x.
_PANELS, _TOWARD_ZERO, _TOWARD_END = 16, 30, 12
# The slope at which the path leaves the axis, if k ≥ 1. A steeper one would make its terms cancel.
_BEND = 0.3
_POINTS_AT_ONCE, _ROUNDING = 128, 2e-15


def _in_parts(rows: Callable[[Any], Any], points: NDArray[Any]) -> NDArray[Any]:
    parts = np.split(points, range(_POINTS_AT_ONCE, len(points), _POINTS_AT_ONCE))
    return np.hstack([rows(part) for part in parts])


@dataclass(frozen=True, eq=False, kw_only=True)
class Resummed(Spectrum):
    """One more deviation is the rounding."""

    convention: Divergent
    resummation: Resummation

    @cached_property
    def _masses(self) -> tuple[Complexes, list[Complexes]]:
        """Some inner t, and for each choice a row of masses there for each term.

        ρ(u) = Im Y B(Y)/π at Y = 1/u. The path passes below the real u, and so clear of poles beyond the cut.
        """
        near, count = 0.25 ** np.arange(2, _TOWARD_END), self.resummation.coefficients.shape[2]
        low, marks = self.convention.other_end, [1 - near]
        if self.convention.is_two_sided:
            marks += [
                near,
                np.outer([-1, 0, 1], 0.25 ** np.arange(1, _TOWARD_ZERO // 2)).ravel() - low / (1 - low),
            ]
        edges = first_edges(_PANELS + count // 3, np.concatenate(marks), 2 if low else _TOWARD_ZERO)
        t, weights = (part.ravel() for part in panel_rule(edges[:-1], edges[1:], 10))
        u = low + (1 - low) * t
        end, bend = np.where(u > 0, 1.0, low or 1.0), _BEND * min(float(self.convention.growth.order), 1)
        steps = weights * (1 - 1j * bend * np.sign(u) * (1 - 2 * u / end))
        path, found = u - 1j * bend * np.abs(u) * (1 - u / end), []
        for choice, one in enumerate(self.resummation.conventions):
            # Each choice has a unit of its own for its g.
            unit = one.amplitude(t[:1]) / self.convention.amplitude(t[:1])
            found.append(unit * steps / (np.pi * path) * terms_at(self.resummation, choice, 1 / path))
        return (path - low) / (1 - low), found

    def _rows(self, terms: Floats | Complexes) -> Floats:
        """The mean and the deviations, from a table that is indexed [choice, term, point]."""
        coefficients = self.resummation.coefficients
        with np.errstate(over="ignore", invalid="ignore"):
            rounding = _ROUNDING * np.tensordot(np.abs(coefficients[0]), np.abs(terms), 2)
            return np.vstack([np.tensordot(coefficients, terms, 2), rounding])

    def _jump(self, t: Floats) -> Floats:
        places, masses = self._masses
        x, kernels = self.convention.from_unit(t), {}
        terms = np.zeros((*self.resummation.coefficients.shape[1:], len(t)))
        for index, one in enumerate(self.resummation.conventions):
            if one not in kernels:
                kernels[one] = one.jump_kernel(one.to_unit(x), places)
            terms[index, one.skipped :] = (masses[index] @ kernels[one]).imag
        return self._rows(terms)

    def values(self, t: Floats) -> Floats:
        return np.asarray(_in_parts(self._jump, t)[0])

    def features(self) -> Floats:
        return np.array([0.5] * self.convention.is_two_sided)

    @property
    def order(self) -> int:
        return 12

    def marginal(self, t: Floats, weights: Floats | None = None, probe: Probe | None = None) -> Marginal:
        rows = _in_parts(self._jump, t)[1:]
        return Marginal(self.mixture, np.pad(rows if weights is None else rows @ weights, ((1, 0), (0, 0))))

    def _summed(self, z: Complexes) -> Complexes:
        conventions, shape = self.resummation.conventions, self.resummation.coefficients.shape[1:]
        terms, rules = np.empty((*shape, len(z)), dtype=complex), {}
        for choice, one in enumerate(conventions if len(z) else ()):
            if one not in rules:
                nodes, weights = zip(*map(one.laplace_rule, z.tolist()), strict=True)
                starts = np.cumsum([0, *map(len, nodes[:-1])])
                rules[one] = np.concatenate(nodes), np.concatenate(weights), starts
            y, weight, starts = rules[one]
            with np.errstate(over="ignore", invalid="ignore"):
                terms[choice] = z ** (one.first + np.arange(shape[1]).clip(max=one.skipped))[:, None]
                table = terms_at(self.resummation, choice, y) * weight
                terms[choice, one.skipped :] *= np.add.reduceat(table, starts, axis=1)
        return np.asarray(self._rows(terms), dtype=complex)

    def sums(self, z: Complexes) -> Complexes:
        """On a cut it is the limit from above, where Im f = π F keeps its relative accuracy."""
        values, on_axis = _in_parts(self._summed, z)[0], np.flatnonzero(z.imag == 0)
        inside, t = self.convention.locate(z.real[on_axis])
        values.imag[on_axis] = 0
        if len(t):
            values.imag[on_axis[inside]] = np.pi * self.convention.restore(self.values(t), t, 0)
        return np.asarray(values)

    def marginal_of_sums(self, z: Complexes) -> Marginal:
        """Of their real and then their imaginary parts."""
        rows = _in_parts(self._summed, z)[1:]
        return Marginal(self.mixture, np.pad(np.hstack([rows.real, rows.imag]), ((1, 0), (0, 0))))
