"""One row of a batch or of a sweep, by the same route as `reconstruct`."""

from dataclasses import dataclass

import numpy as np

from ._conventions import Taylor
from ._curve import Estimate
from ._estimators import run_estimator, settle_noise
from ._fit import Fit
from ._fused import can_fuse
from ._numbers import read_column, scaled_float
from ._reconstruct import fit_series
from ._series import Series
from ._settings import Settings
from ._stated import Stated
from ._types import Floats


@dataclass(frozen=True)
class RowSolver:
    """The settings and the noise that the rows share."""

    stated: Stated | None
    settings: Settings
    threads: int
    convention: Taylor

    def series(self, row: Floats) -> Series:
        return Series._of(read_column(row.tolist(), "row"), self.stated, self.convention)

    def fit(self, row: Floats) -> Fit:
        return fit_series(self.series(row), self.settings, self.threads)

    def estimate(self, row: Floats) -> tuple[Estimate, int]:
        """Without the checks, which change no value. Also gives the exponent of the curve's unit."""
        problem = self.series(row)._problem
        noise = settle_noise(problem, self.settings, self.threads, check=False).noise
        return run_estimator(
            problem, self.convention, noise, self.settings, self.threads, check=False
        ), problem.exponent

    def k0(self, row: Floats) -> int:
        expansion = self.estimate(row)[0].expansion
        assert expansion is not None
        return expansion.k0

    def solve(self, row: Floats, t: Floats) -> tuple[int, Floats]:
        """k0, or −1 if the method has none, and F at t."""
        estimate, exponent = self.estimate(row)
        k0 = -1 if estimate.expansion is None else estimate.expansion.k0
        return k0, self.convention.restore(estimate.curve.values(t), t, exponent)

    @property
    def sigma(self) -> Floats | None:
        """The stated noise, if the fused kernel can take these rows."""
        if self.stated is None or self.convention.threshold != 1 or not can_fuse(self.settings):
            return None
        sigma = np.array([scaled_float(level, 0) for level in self.stated.sigma])
        return sigma if np.isfinite(sigma).all() else None
