"""The rational fits, held to the data.

Their centre and their differences give back the data only roughly. So each is corrected by the least
function, in the norm ∫ (g/s)² dt, that makes it do so within the noise, where s is the fits' standard
deviation. A miss that s cannot account for stays, and counts as error.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._base.quadrature import panel_rule
from ..._base.tables import Panels, angles
from ..._base.types import Floats
from ..._data.conventions import Convention
from ..._data.measurements import FLOAT_FLOOR, whitener
from ..gaussian import Deviations, Gaussian, with_deviations
from ..marginal import lengths
from ..posterior import Spectrum
from ..problem import Problem
from ..residuals import SIGNIFICANT

# s falls to nothing below this t, where a weight may magnify it without limit.
_TAPER = 0.003
# The data are held no closer than the first of these fractions of the miss at which s can account for it.
_FLOORS = np.geomspace(1e-6, 1, 13)


@dataclass(frozen=True, eq=False)
class Conditioned(Gaussian):
    """As a formula it is that of the `fits`. Only its table is corrected."""

    fits: Gaussian
    problem: Problem

    @property
    def panels(self) -> int:  # type: ignore[override]
        return 16 + self.problem.count // 2

    def values(self, t: Floats) -> Floats:
        return self.fits.values(t)

    def deviations(self, t: Floats) -> Deviations:
        return self.fits.deviations(t)

    @cached_property
    def on_the_grid(self) -> Deviations:
        return self.fits.on_the_grid

    def features(self) -> Floats:
        return self.fits.features()

    def tabulate(self, convention: Convention) -> tuple[Spectrum, Floats]:
        (spectrum, fractions), problem = super().tabulate(convention), self.problem
        mean, rows, edges = spectrum.mean, spectrum.deviations, spectrum.mean.edges
        t, weights = panel_rule(edges[:-1], edges[1:], 20)
        own = np.pad(lengths(rows(t.ravel())).reshape(t.shape).mean(axis=1), 1, "edge").clip(1e-100, 1e100)
        logs, t, weights = np.log(np.maximum(own[:-1], own[1:])), t.ravel(), weights.ravel()

        def kernels(t: Floats) -> Floats:
            return np.asarray(problem.kernels(t)[0])

        def variance(t: Floats) -> Floats:
            return np.asarray(
                np.exp(2 * np.interp(angles(t), edges, logs) - _TAPER * convention.magnifies / t)
            )

        seen, (basis, components) = (kernels(t) * weights).T, problem.measurements
        root = np.transpose(np.linalg.qr(seen * np.sqrt(variance(t) / weights)[:, None], mode="r"))
        # The fits have already seen the noise, and the table has an error of its own. That much of a miss is
        # left, and counts as two standard errors.
        allowed = SIGNIFICANT * (
            basis.standard_deviations[: problem.count] + FLOAT_FLOOR + np.abs(rows(t)[-1]) @ np.abs(seen)
        )
        missed = components[: problem.count] - mean(t, seen)[0]
        within = missed.clip(-allowed, allowed)
        missed -= within
        # With U S Vᵀ = s · whitened kernels, the corrections are s V S/(1 + S²) Uᵀ.
        for floor in np.maximum(lengths(missed) * _FLOORS, FLOAT_FLOOR):
            white = whitener(basis, floor)[: problem.count, : problem.count]
            left, sizes, _ = np.linalg.svd(white @ root)
            scaled = (left / np.hypot(1, sizes)).T @ white
            if lengths(scaled @ missed) < 1:
                break
        corrections = Panels.of(lambda t: scaled @ kernels(t) * variance(t), edges)
        # The table's own response stands for S².
        response = corrections(t, seen) @ scaled.T + np.diag(1 / (1 + sizes**2))
        gain = Panels(edges, scaled.T @ np.linalg.solve(response, corrections.coefficients))
        rest = missed - missed @ gain(t, seen)
        table = [
            (rows.coefficients - rows(t, seen) @ gain.coefficients)[:-1],
            rows.coefficients[-1],
            within @ gain.coefficients / 2,
            Panels.of(
                lambda t: (rest[:, None] * kernels(t))[np.abs(rest) > allowed / SIGNIFICANT], edges
            ).coefficients,
            np.linalg.solve(white.T, gain.coefficients),
        ]
        spectrum = replace(spectrum, mean=Panels(edges, mean.coefficients + missed @ gain.coefficients))
        return with_deviations(spectrum, np.vstack(table)), np.concatenate(
            [fractions, np.zeros(1 + len(table[3])), np.ones(len(white))]
        )
