"""The sum and the jump of a divergent series, from its conformal expansion."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base.quadrature import first_edges, panel_rule
from ..._base.types import Complexes, Floats
from ..._data.reduced.borel import Divergent
from ..._methods.conformal import Resummation, conformal_terms, term_sums
from ..._methods.marginal import Marginal
from ..._methods.posterior import Probe, Spectrum

# Panels shrink toward u = 0, which the jump sees at large x, and toward the cut's end, which it sees at small
# x.
_TOWARD_ZERO, _TOWARD_END = 30, 12
_POINTS_AT_ONCE, _ROUNDING = 512, 1e-14


@dataclass(frozen=True, eq=False, kw_only=True)
class Resummed(Spectrum):
    """One more deviation is the rounding."""

    convention: Divergent
    resummation: Resummation

    @cached_property
    def _masses(self) -> tuple[Floats, list[Floats]]:
        """Some inner t, and for each choice a row of masses there for each term: ρ(u) = Y Im B(Y)/π at Y =
        1/u.
        """
        near, count = 0.5 ** np.arange(3, _TOWARD_END), self.resummation.coefficients.shape[2]
        low, marks = self.convention.other_end, [1 - near]
        if self.convention.is_two_sided:
            marks += [
                near,
                np.outer([-1, 0, 1], 0.25 ** np.arange(1, _TOWARD_ZERO // 2)).ravel() - low / (1 - low),
            ]
        edges = first_edges(8 + count // 3, np.concatenate(marks), 2 if low else _TOWARD_ZERO)
        t, weights = (part.ravel() for part in panel_rule(edges[:-1], edges[1:], 10))
        y, found = 1 / (low + (1 - low) * t), []
        for one, power in zip(*self.resummation[:2], strict=True):
            logs, table = conformal_terms(one, np.asarray(y + 1e-300j, dtype=complex), count - one.skipped)
            # Each choice has a unit of its own for its g.
            unit = one.amplitude(t[:1]) / self.convention.amplitude(t[:1])
            found.append(unit * weights * y / np.pi * (np.exp(power * logs) * table).imag)
        return t, found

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
            terms[index, one.skipped :] = masses[index] @ kernels[one]
        return self._rows(terms)

    def _in_parts(self, t: Floats) -> Floats:
        return np.hstack(
            [self._jump(part) for part in np.split(t, range(_POINTS_AT_ONCE, len(t), _POINTS_AT_ONCE))]
        )

    def values(self, t: Floats) -> Floats:
        return np.asarray(self._in_parts(t)[0])

    def features(self) -> Floats:
        return np.array([0.5] * self.convention.is_two_sided)

    @property
    def order(self) -> int:
        return 12

    def marginal(self, t: Floats, weights: Floats | None = None, probe: Probe | None = None) -> Marginal:
        rows = self._in_parts(t)[1:]
        return Marginal(self.mixture, np.pad(rows if weights is None else rows @ weights, ((1, 0), (0, 0))))

    def _summed(self, z: Complexes) -> Complexes:
        conventions, powers, coefficients = self.resummation
        terms = np.array(
            [
                [term_sums(one, power[None], point, coefficients.shape[2])[0] for point in z.tolist()]
                for one, power in zip(conventions, powers, strict=True)
            ]
        )
        return np.asarray(self._rows(terms.reshape(len(powers), len(z), -1).mT), dtype=complex)

    def sums(self, z: Complexes) -> Complexes:
        """On a cut it is the limit from above, where Im f = π F keeps its relative accuracy."""
        values, on_axis = self._summed(z)[0], np.flatnonzero(z.imag == 0)
        inside, t = self.convention.locate(z.real[on_axis])
        values.imag[on_axis] = 0
        if len(t):
            values.imag[on_axis[inside]] = np.pi * self.convention.restore(self.values(t), t, 0)
        return np.asarray(values)

    def marginal_of_sums(self, z: Complexes) -> Marginal:
        """Of their real and then their imaginary parts."""
        rows = self._summed(z)[1:]
        return Marginal(self.mixture, np.pad(np.hstack([rows.real, rows.imag]), ((1, 0), (0, 0))))
