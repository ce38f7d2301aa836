"""Reads the form of the noise off the residuals: how it changes along the data, and how it is correlated.

The residuals are what a fit leaves that cannot be too stiff, so they never hold a plateau or a slow tail.
Forms compare by their evidence, in Schwarz's approximation: the log likelihood, less half the logarithm of
the count for each parameter.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._base.types import Floats, Integers
from ..hausdorff import Noise
from ..significance import highest_chi_squared
from .basis import SingularBasis, singular_basis
from .channels import Channels
from .kinds import Kernel
from .trial import Trial

# Fewer spare values than this say too little about more than a level.
LEAST_SPARE = 16
# A function of size one could fill a component whose singular value is above this.
_SIGNAL = 0.3
_KNOTS = (2, 4, 7, 12)
_CORRELATIONS = 1 - np.geomspace(0.7, 0.02, 9)
# Standard deviations by which residuals must depart from white noise before more than a level is looked for.
_CLEAR = 4.0
_STRETCHES = 4


class Residuals(NamedTuple):
    """Of the folded and whitened values, a column for each set. `signal` spans what the fit has taken."""

    white: Floats
    signal: Floats

    @property
    def spare(self) -> int:
        return int(len(self.signal) - self.signal.shape[1])

    @property
    def level(self) -> float:
        """Of one set: the noise that it shows, over that with which it was whitened."""
        return float(np.linalg.norm(self.white)) / math.sqrt(max(self.spare, 1))

    @property
    def freedom(self) -> Floats:
        """1 − leverage: the fraction of each value's variance that is left in its residual."""
        return np.asarray((1 - (self.signal**2).sum(axis=1)).clip(0))


def _beside(signal: Floats, basis: SingularBasis, values: Floats) -> Residuals:
    white = basis.whitening(np.atleast_2d(values).T)
    return Residuals((white - signal @ (signal.T @ white)).clip(-1e100, 1e100), signal)


def residuals_of(basis: SingularBasis, values: Floats) -> Residuals:
    """What no function of size one on the support could give."""
    return _beside(np.hstack([basis.terms, basis.left[:, basis.singular_values > _SIGNAL]]), basis, values)


def _span(basis: SingularBasis, known: Floats, columns: Floats) -> Floats:
    """Orthonormal: the `known` columns, and what these add to them once they are whitened."""
    white = basis.whitening(columns)
    white /= np.abs(white).max(axis=0) + 1e-300
    vectors, sizes, _ = np.linalg.svd(white - known @ (known.T @ white), full_matrices=False)
    new = vectors[:, sizes > 1e-11][:, : len(known) - known.shape[1]]
    return np.hstack([known, np.linalg.qr(new - known @ (known.T @ new))[0]])


def residuals_of_one_sign(kernel: Kernel, values: Floats, noise: Noise) -> Residuals | None:
    """What point masses of either one sign leave, beside a constant.

    None for a kernel with several channels.
    """
    if isinstance(kernel, Channels):
        return None
    basis, ones = singular_basis(kernel, noise), kernel.constant_row()[:, None]
    x = Trial(kernel, values, noise).of_one_sign(kernel, kernel.places(), (1, -1), ones).x
    return _beside(
        _span(basis, basis.terms, np.hstack([ones, kernel.at_rows(x, np.arange(len(values)))])), basis, values
    )


def least_residuals(kernel: Kernel, values: Floats, noise: Noise) -> Residuals:
    """Those of one sign, unless a function of either sign and a constant leave clearly less."""
    basis = singular_basis(kernel, noise)
    signed = _beside(
        _span(basis, residuals_of(basis, values).signal, kernel.constant_row()[:, None]), basis, values
    )
    found = residuals_of_one_sign(kernel, values, noise)
    if found is None or (
        signed.spare and found.level**2 * found.spare > signed.level**2 * highest_chi_squared(found.spare)
    ):
        return signed
    return found


def are_correlated(found: Residuals) -> Any:
    """For each set, whether successive residuals are clearly alike."""
    white, signal = found
    expected = -float((signal[1:] * signal[:-1]).sum()) / max(found.spare, 1)
    alike = (white[1:] * white[:-1]).sum(axis=0) / ((white**2).sum(axis=0) + 1e-300)
    return (alike - expected > _CLEAR / math.sqrt(max(found.spare, 1))) & (found.spare >= LEAST_SPARE)


def are_uneven(found: Residuals) -> Any:
    """For each set, whether a few stretches of the data clearly differ in variance (Bartlett's test)."""
    starts = np.arange(_STRETCHES) * len(found.white) // _STRETCHES
    sums, counts = (
        np.add.reduceat(found.white**2, starts) + 1e-300,
        np.add.reduceat(found.freedom, starts) + 1e-9,
    )
    statistic = counts @ np.log(sums.sum(axis=0) / counts.sum() / (sums / counts[:, None]))
    return (statistic > _CLEAR**2 + 2 * _STRETCHES) & (found.spare >= LEAST_SPARE)


def _forms(kernel: Kernel, values: Floats, firsts: Integers) -> list[Floats]:
    """Tables whose columns may add up to log σ, with a row for each of the `firsts` of the values."""
    parts = 1 + kernel.is_complex
    moduli = np.tile(np.hypot.reduce(np.abs(values).reshape(parts, -1)), parts)
    places = np.unique(np.abs(kernel.labels()), return_inverse=True)[1][firsts]
    # Noise changes fastest where the data begin.
    places = np.sqrt(places / max(places.max(), 1))
    ones = np.ones((len(firsts), 1))
    splines = [
        np.transpose([np.interp(places, np.linspace(0, 1, count), row) for row in np.eye(count)])
        for count in _KNOTS
    ]
    powers = [
        np.log(np.abs(sizes[firsts, None]) + 1e-15 * moduli.max()) for sizes in (moduli, values)[:parts]
    ]
    forms = [ones, *splines, *(np.hstack([table, power]) for table in (ones, splines[1]) for power in powers)]
    real = firsts[:, None] < len(values) // 2
    return forms + [np.hstack([table * real, table * ~real]) for table in forms if parts > 1]


def _fitted(table: Floats, squares: Floats, counts: Floats, start: Floats) -> tuple[float, Floats]:
    """The evidence and log σ², if each of `squares` is σ² χ² with `counts` degrees of freedom."""
    inverse = np.linalg.pinv(table * np.sqrt(counts)[:, None]) * np.sqrt(counts)
    logs = table @ (inverse @ start)
    for _ in range(30):
        # Fisher's scoring, with steps that a wild start cannot throw far.
        step = table @ (inverse @ (np.exp((np.log(squares / counts) - logs).clip(max=300)) - 1))
        logs += step / max(1.0, np.abs(step).max() / 2)
        if np.abs(step).max() < 0.01:
            break
    likelihood = -float(counts @ logs + (squares * np.exp(-logs.clip(-600))).sum()) / 2
    return likelihood - table.shape[1] * math.log(counts.sum()) / 2, logs


def likeliest_sizes(
    kernel: Kernel, values: Floats, basis: SingularBasis, found: Residuals, correlation: float
) -> Floats:
    """σ for each value: a constant, a spline along the data, a power of |value|, or their product.

    Correlated residuals hold fewer independent numbers.
    """
    groups = kernel.groups()[0].astype(int)
    fraction, unit = (1 - correlation**2) / (1 + correlation**2), basis.whitening.sigma
    counts = fraction * found.freedom + 1e-6
    squares = (fraction * found.white[:, 0] ** 2 + 1e-6 * np.mean(found.white**2) + 1e-30) * (
        unit / unit.max()
    ) ** 2 + 1e-300
    firsts, start = np.unique(groups, return_index=True)[1], np.log(squares / counts)
    tables = [table for table in _forms(kernel, values, firsts) if 4 * table.shape[1] <= max(found.spare, 4)]
    logs = max((_fitted(table, squares, counts, start) for table in tables), key=lambda pair: pair[0])[1]
    return np.asarray((np.exp(logs / 2) * unit.max() * np.sqrt(np.bincount(groups)))[groups])


def likeliest_correlation(found: Residuals) -> tuple[float, float]:
    """The ρ of noise whose correlation is ρ^|i − j|, and a factor on its level, by restricted likelihood."""

    def tried(rho: float) -> tuple[float, float, float]:
        both = np.hstack([found.signal, found.white])
        both[1:] = (both[1:] - rho * both[:-1]) / math.sqrt(1 - rho**2)
        sizes = np.abs(np.diag(np.linalg.qr(both, mode="r"))) + 1e-300
        volume = (len(both) - 1) * math.log(1 - rho**2) / 2 + np.log(sizes[:-1]).sum()
        return -volume - found.spare * math.log(sizes[-1]), rho, sizes[-1] / math.sqrt(found.spare)

    return max(map(tried, _CORRELATIONS.tolist()))[1:]
