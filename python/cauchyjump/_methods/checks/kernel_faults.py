"""Signs that the data came through another kernel, or from a wider support, than was stated.

Each rests on one test: no non-negative spectrum fits as the problem was posed, and one does if it is changed.
"""

import math
from collections.abc import Callable

import numpy as np

from ..._base.errors import Caveat
from ..._base.numbers import largest_size, scaled_float
from ..._base.types import Floats
from ..._data.conventions import Correlator
from ..._data.data import Data
from ..._data.hausdorff import Noise
from ..._data.kernels.basis import singular_basis
from ..._data.kernels.data import KernelData
from ..._data.kernels.joined import Joined
from ..._data.kernels.kinds import Decay, Kernel, Orthogonal, decay
from ..._data.kernels.noise import allowing_for_samples, excess, partner_means
from ..._data.kernels.residual_noise import LEAST_SPARE, residuals_of
from ..._data.kernels.thermal import ImaginaryTime, Thermal
from ..atoms import nearest_measure

_MOST_VALUES = 128
# The grid's error after `_ROUNDS` of refinement is below this fraction of each value, which is added as
# noise.
_ROUNDS = 2
_FLOOR = 1e-5
# A changed problem must take this much off χ², and at least two thirds of what is too much.
_CLEAR_GAIN = 30.0
# Free terms of either sign take some χ² off any misfit, so they must take off this much.
_NEARLY_ALL = 0.95
# Scatter beyond the stated noise is mended in silence, but for a line in the report, up to this factor.
_LOUD_EXCESS = 3.0
_WIDER = 5.0
_CONSTANT = Caveat(
    "constant",
    "the values hold a constant, such as a Hartree term or a background: pass constant='auto'",
)


class _Trial:
    """Some of the values, spread over all of them, with their noise."""

    def __init__(self, data: Data, sigma: Floats, factor: Floats | None) -> None:
        # The first times or frequencies say the most.
        count = len(data) // (parts := 1 + data.convention.is_complex)
        spread = np.union1d(
            np.linspace(1, count, _MOST_VALUES).astype(int),
            np.geomspace(1, count, _MOST_VALUES // 2).astype(int),
        )
        self.chosen = np.add.outer(count * np.arange(parts), spread - 1).ravel()
        given = data.less_the_constant if isinstance(data, KernelData) else data.column.values
        values = np.array([scaled_float(given[i], 0) for i in self.chosen])
        known = data.convention.terms if isinstance(data, KernelData) else None
        self._terms = known.rows.T[self.chosen] if known else np.zeros((len(values), 0))
        self.has_terms, own = bool(self._terms.size), sigma[self.chosen]
        self.sigma = np.hypot(own, _FLOOR * np.abs(values)) + 1e-15 * np.abs(values).max()
        self._whitener = None
        if factor is not None:
            mixed = factor[self.chosen] * (own / self.sigma)[:, None]
            rest = np.diag(1 + 1e-12 - (own / self.sigma) ** 2)
            self._whitener = np.linalg.inv(np.linalg.cholesky(mixed @ mixed.T + rest))
        self.values, count = values, len(values)
        self.allowed = count + 6 * math.sqrt(2 * count)
        self.is_noise = bool((self._white(values[:, None]) ** 2).sum() < self.allowed)

    def _white(self, columns: Floats) -> Floats:
        scaled: Floats = columns / self.sigma[:, None]
        return scaled if self._whitener is None else self._whitener @ scaled

    def chi_squared(
        self,
        kernels: Callable[[Floats], Floats],
        grid: Floats,
        terms: Floats | None = None,
        enough: float = 0.0,
    ) -> float:
        """The least for any spectrum ≥ 0, beside `terms`: columns that may have any size, of either sign."""
        span = np.linalg.qr(self._white(self._terms if terms is None else np.hstack([self._terms, terms])))[0]

        def rest(columns: Floats) -> Floats:
            white = self._white(columns)
            return np.asarray(white - span @ (span.T @ white))

        return nearest_measure(
            lambda x: rest(kernels(x)), rest(self.values[:, None])[:, 0], grid, _ROUNDS, enough
        ).chi_squared

    def is_mended(self, posed: float, changed: float, fraction: float = 2 / 3) -> bool:
        return posed - changed > max(_CLEAR_GAIN, fraction * (posed - self.allowed))


def _constant_passes_for_noise(data: KernelData) -> bool:
    """Noise that is not stated takes up a constant in the real parts. The imaginary ones show its level."""
    if data.stated is not None or not data.convention.is_complex:
        return False
    noise = data.settle_noise().noise
    if not np.isfinite(least := noise.log2_sigma.min()):
        return False
    basis = singular_basis(data.convention, Noise(np.full(len(data), least), noise.shift))
    found = residuals_of(basis, np.array([data.sizes.values, data.convention.constant_row()]))
    missed, constant = found.white.T
    taken = (missed @ constant) ** 2 / (constant @ constant + 1e-300)
    is_fitted = data.convention.terms is not None and data.convention.terms.fits_constant
    return (
        not is_fitted
        and found.spare >= LEAST_SPARE
        and taken > max(_CLEAR_GAIN, _NEARLY_ALL * missed @ missed)
    )


def wrong_kernel(data: Data) -> Caveat | None:
    convention = data.convention
    if not isinstance(convention, Correlator | Decay | Thermal | Orthogonal) or len(data) < 4:
        return None
    noise = data.settle_noise().noise
    if isinstance(data, KernelData) and _constant_passes_for_noise(data):
        return _CONSTANT
    if isinstance(data, KernelData) and data.stated is not None:
        noise = allowing_for_samples(data.convention, data.sizes, data.stated)
    log2_sigma = noise.log2_sigma + data.exponent - (data.hausdorff.log2_factors if data.has_moments else 0)
    if not 1e-200 < scaled_float(largest_size(data.column.values), 0) < 1e200 or log2_sigma.max() > 700:
        return None
    # Samples with the correlation ρ hide the factor (1 + ρ)/(1 − ρ) in the variance of their mean.
    alike = min(data.stated.autocorrelation, 0.999) if data.stated else 0.0
    trial = _Trial(data, np.exp2(log2_sigma) * math.sqrt((1 + alike) / (1 - alike)), noise.factor)
    if isinstance(convention, Correlator):
        times = float(convention.start) + float(convention.step) * trial.chosen
        return _wrong_decay(trial, times, float(convention.threshold), None, 1) if times[0] >= 0 else None
    if isinstance(convention, Decay):
        times = convention.times[trial.chosen]
        return _wrong_decay(trial, times, convention.axis.low, convention.period, convention.parity)
    return _growing(data, trial) if isinstance(convention, Orthogonal) else _too_short(trial, convention)


def _wrong_decay(
    trial: _Trial, times: Floats, threshold: float, period: float | None, parity: int
) -> Caveat | None:
    trial.values = trial.values * (np.sign(trial.values[0] - trial.values[-1] * trial.has_terms) or 1)
    last = float(times.max()) or 1.0
    rates = np.append(0, np.geomspace(0.02 / last, 20 / times[times > 0].min(initial=last), 120))

    def distance(low: float, length: float | None) -> float:
        return trial.chi_squared(decay(times, low, length, parity).at, low + rates)

    if threshold < 0 or (posed := distance(threshold, period)) < trial.allowed:
        return None
    from_zero = distance(0, period) if threshold else posed
    kernel, steps = (
        decay(times, threshold, period, parity).at,
        times / np.diff(np.unique(times)).min(initial=last),
    )
    if from_zero > trial.allowed and np.allclose(steps - steps[0], np.round(steps - steps[0])):
        # A few oscillating states of either sign stand for them all.
        partners = (
            kernel(threshold + rates[len(rates) // 3 :: 10]) * np.cos(np.pi * (steps - steps[0]))[:, None]
        )
        spare = len(np.unique(np.minimum(times, (period or math.inf) - times))) // 3
        partners = (
            np.linalg.svd(partners / trial.sigma[:, None], full_matrices=False)[0][:, :spare]
            * trial.sigma[:, None]
        )
        if trial.is_mended(from_zero, trial.chi_squared(kernel, threshold + rates, partners), _NEARLY_ALL):
            return Caveat(
                "oscillating",
                "the correlator has a part that oscillates from one time to the next, as that of "
                "staggered quarks does: pass staggered=True",
            )
    if period is None:
        # Weight at E < 0 grows toward the last time, as the backward part of a periodic correlator does.
        both = trial.chi_squared(
            lambda x: np.exp(-np.where(x < 0, times[:, None] - last, times[:, None]) * x),
            np.concatenate([-rates[:0:-1], rates]),
        )
        if from_zero > trial.allowed and trial.is_mended(from_zero, both):
            return Caveat("period", _periodic_advice(lambda length: distance(0, length), last))
    if trial.is_mended(posed, from_zero):
        return Caveat(
            "support", f"the spectrum starts below the threshold {threshold:g}: pass a lower threshold"
        )
    if period is not None and from_zero > trial.allowed:
        other = trial.chi_squared(decay(times, 0, period, -parity).at, rates)
        if trial.is_mended(posed, other):
            return Caveat(
                "period", f"the values at t and T − t have the other relative sign: pass parity={-parity}"
            )
        length, least = _best_period(lambda length: distance(0, length), last)
        if trial.is_mended(posed, least):
            return Caveat(
                "period",
                f"the data do not have the period {period:g}: they fit period={length:.3g}, unless the "
                f"times are all too {'low' if length < period else 'high'} by {abs(period - length) / 2:.2g}",
            )
    return (
        _CONSTANT
        if trial.is_mended(posed, trial.chi_squared(kernel, threshold + rates, np.ones((len(times), 1))))
        else None
    )


def _best_period(distance: Callable[[float], float], last: float) -> tuple[float, float]:
    from scipy.optimize import minimize_scalar

    found = minimize_scalar(
        distance, bounds=(last, 4 * last), options={"xatol": 2e-3 * last}, method="bounded"
    )
    return float(found.x), float(found.fun)


def _periodic_advice(distance: Callable[[float], float], last: float) -> str:
    return (
        "the correlator has a part that grows with time. If it is periodic, pass period= (about "
        f"{_best_period(distance, last)[0]:.3g} fits best); if it is a thermal G(τ), pass beta= to "
        "Series.from_imaginary_time or read"
    )


def _too_short(trial: _Trial, kernel: Thermal) -> Caveat | None:
    low, high = kernel.support

    def distance(low: float, high: float, terms: Floats | None = None, enough: float = 0.0) -> float:
        grid = np.unique(np.append(np.linspace(low, high, 100), kernel.from_unit(np.linspace(0, 1, 150))))
        return trial.chi_squared(
            lambda x: (kernel.at(x) + kernel.at(-x) if kernel.even else kernel.at(x))[trial.chosen],
            grid,
            terms,
            enough,
        )

    if (posed := distance(low, high, enough=trial.allowed)) < trial.allowed:
        return None
    # A spectrum that is negative throughout is no fault of the kernel.
    trial.values = -trial.values
    if distance(low, high) < trial.allowed:
        return None
    trial.values = -trial.values
    reach = _WIDER * (high - low)
    wider = distance(low - reach, high + reach)
    # Weight that lies far out looks like a constant, which is the simpler cause.
    real = 1.0 * (trial.chosen < len(kernel.labels()) / (1 + kernel.is_complex))
    shifted = distance(low, high, real[:, None])
    if trial.is_mended(posed, shifted) and shifted < wider + _CLEAR_GAIN:
        return _CONSTANT
    if not trial.is_mended(posed, wider):
        return None
    return Caveat(
        "support", f"the spectrum reaches past the support ({low:g}, {high:g}): pass a wider support"
    )


def _growing(data: Data, trial: _Trial) -> Caveat | None:
    """No orthogonal polynomial exceeds 1 on the support, and past it they grow geometrically."""
    sizes = np.abs(trial.values)
    early, late = np.array_split(sizes, 2)
    if late.max() < 3 * early.max() or trial.is_noise:
        return None
    low, high = data.convention.support
    return Caveat(
        "support",
        f"the moments grow, so the density reaches past the support ({low:g}, {high:g}): it must be wider",
    )


def unequal_partners(data: Data) -> Caveat | None:
    """Values of one kernel are fitted by their mean, so no other check sees how far apart they lie."""
    if not isinstance(data, KernelData):
        return None
    numbers, values = data.convention.groups()[0].astype(int), data.sizes.values
    own, sigma = np.exp2(data.settle_noise().noise.log2_sigma), np.zeros(numbers.max() + 1)
    np.maximum.at(sigma, numbers, own + _FLOOR * np.abs(values) + 1e-14)
    # Whatever their correlation, a value lies within about the group's largest σ of its mean.
    apart = (values - partner_means(data.convention, values)) / sigma[numbers]
    apart = apart[np.bincount(numbers)[numbers] > 1]
    if not len(apart) or (factor := math.hypot(*apart) / math.sqrt(len(apart))) < _LOUD_EXCESS:
        return None
    pairs, advice = _partners(data.convention)
    return Caveat(
        "symmetry",
        f"{pairs} differ by about {factor:.2g} times their noise, and only their mean was used: {advice}",
    )


def _partners(kernel: Kernel) -> tuple[str, str]:
    if isinstance(kernel, ImaginaryTime) and kernel.even:
        return "G(τ) and G(β − τ)", "drop even=True, or check beta and the noise"
    if isinstance(kernel, Decay) and kernel.period is not None:
        return (
            "the values at t and T − t",
            "check the period, the parity, the first time and the noise, or pass backward=True",
        )
    return f"values at the same |{kernel.label}|", "check them and their noise"


def scatter_warning(data: Data) -> Caveat | None:
    if not isinstance(data, KernelData) or isinstance(data.convention, Joined) or data.stated is None:
        return None
    factor = excess(
        data.convention, data.sizes.values, allowing_for_samples(data.convention, data.sizes, data.stated)
    )
    if factor < _LOUD_EXCESS:
        return None
    return Caveat(
        "noise",
        f"the data scatter about {factor:.2g} times more than the stated noise, about anything that this "
        "kernel can give, and the noise was raised to match: check the noise, the kernel and the support",
    )
