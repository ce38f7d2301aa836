"""How alike successive samples are, and what that adds to the error of their mean.

A fit takes combinations of the values, and one of those can be slow where no single value is. So the slow
combinations are looked for, and each gets its own integrated autocorrelation time (Wolff's Γ-method).
"""

import math
from typing import NamedTuple

import numpy as np

from .._base.types import Floats

# A correlation ρ between neighbours hides the fraction ρ of an error. Less than this is not worth a warning.
_WORTH_SAYING = 0.1
# Standard deviations by which a correlation must exceed what chance gives: to be named, and to be allowed
# for.
_CLEAR, _LIKELY = 4.0, 2.5
_FEWEST_BINS = 16
# Slow combinations are sought among so many principal components, with at least ten samples for each.
_MOST_COMPONENTS, _SAMPLES_EACH = 64, 10
# With fewer degrees of freedom, Student's law has no variance to speak of.
_LEAST_FREEDOM = 4.0


class SlowModes(NamedTuple):
    """`deviations` would give the right covariance of the mean if they were independent.

    Its variance was raised `most` times along one combination, and `typical` times along the median one.
    """

    deviations: Floats
    most: float = 1.0
    typical: float = 1.0


def _normalised(deviations: Floats) -> Floats:
    """The columns that vary, each of length one."""
    columns = deviations[:, np.abs(deviations).max(axis=0) > 1e-150]
    return np.asarray(columns / np.linalg.norm(columns, axis=0))


def clear_autocorrelation(deviations: Floats) -> float:
    """The largest correlation of any column between one row and the next, or 0 if chance could give it."""
    columns = _normalised(deviations)
    found = float((columns[1:] * columns[:-1]).sum(axis=0).max(initial=0))
    return min(found, 1.0) if found > max(_WORTH_SAYING, _CLEAR / math.sqrt(len(columns))) else 0.0


def _principal_series(deviations: Floats) -> Floats:
    """Orthonormal columns, the largest component first."""
    columns = _normalised(deviations)
    is_tall = len(columns) > columns.shape[1]
    variances, vectors = np.linalg.eigh(columns.T @ columns if is_tall else columns @ columns.T)
    count = min(int((variances > 1e-12 * variances.max(initial=0)).sum()), len(columns) // _SAMPLES_EACH)
    leading = vectors[:, ::-1][:, : min(count, _MOST_COMPONENTS)]
    return np.asarray(_normalised(columns @ leading) if is_tall else leading)


def _binned(series: Floats, size: int) -> Floats:
    """Scaled so that white columns of length one stay so."""
    bins = len(series) // size
    sums = series[: bins * size].reshape(bins, size, -1).sum(axis=1)
    return np.asarray(sums * math.sqrt(len(series) / (bins * size)))


def _variance_factor(binned: Floats) -> float:
    """2τ, for columns that share it: Γ(0) + 2 Σ Γ(lag), up to the first pair of lags that is not positive.

    That window W leaves a bias, and an estimate with only ν = bins/(2W + 1) degrees of freedom.
    """
    bins, columns = binned.shape
    spectrum = (np.abs(np.fft.rfft(binned, 2 * bins, axis=0)) ** 2).mean(axis=1)
    pairs = np.fft.irfft(spectrum)[: bins // 2 * 2].reshape(-1, 2).sum(axis=1)
    window = int(np.argmax(np.append(pairs, 0) <= 0))
    fraction = min((4 * window - 1) / bins, 1.0)
    freedom = max(columns / fraction, _LEAST_FREEDOM)
    total = 2 * pairs[:window].sum() - (binned**2).sum() / columns
    return max(1.0, float(total) * (1 + fraction) * freedom / (freedom - 2))


def _if_correlated(series: Floats) -> float:
    """The same for columns that were not picked for being slow."""
    is_likely = series.size and (series[1:] * series[:-1]).sum() > _LIKELY * math.sqrt(
        series.shape[1] / len(series)
    )
    return _variance_factor(series) if is_likely else 1.0


def _leak(factor: float, variance: float, ratio: float) -> float:
    """The factor on all other variances that keeps a fit from slipping past a slow mode.

    Its direction is off by sin² θ = c λ/(λ − 1)², for its `variance` λ among bins and c = `ratio` (Paul,
    2007).
    """
    return 1 + (factor - 1) * min(1.0, 2 * ratio * variance / max(variance - 1, 1e-9) ** 2)


def with_slow_modes(deviations: Floats) -> SlowModes:
    """At each bin size, a slow combination is an eigenvector of the covariance between neighbouring bins.

    Among k white columns, chance takes those eigenvalues up to about √(2c) + c, for c = k/bins.
    """
    if len(deviations) < 2 * _FEWEST_BINS:
        return SlowModes(deviations)
    rest, sizes = (
        _principal_series(deviations),
        4 ** np.arange(int(math.log(len(deviations) / _FEWEST_BINS, 4)) + 1),
    )
    modes: list[tuple[Floats, float]] = []
    leaked = 1.0
    # The longest bins show a slow combination best.
    for size in sizes[::-1].tolist():
        if not rest.size:
            break
        binned = _binned(rest, size)
        lagged = binned[1:].T @ binned[:-1]
        alike, vectors = np.linalg.eigh((lagged + lagged.T) / 2)
        level = (binned**2).sum() / rest.shape[1]
        ratio = rest.shape[1] / len(binned)
        is_slow = alike > level * (math.sqrt(2 * ratio) + ratio + _LIKELY / math.sqrt(len(binned)))
        for one in vectors.T[is_slow]:
            modes.append((rest @ one, _variance_factor(own := binned @ one[:, None])))
            leaked = max(leaked, _leak(modes[-1][1], float((own**2).sum()), ratio))
        rest = rest @ vectors[:, ~is_slow] if is_slow.any() else rest
    shared = _if_correlated(rest) if rest.size else min((factor for _, factor in modes), default=1.0)
    shared = max(shared, leaked)
    if rest.size and (leading := _if_correlated(rest[:, :1])) > shared:
        modes.append((rest[:, 0], leading))
    raised = math.sqrt(shared) * deviations
    for series, factor in modes:
        raised += np.outer(
            series, (math.sqrt(max(factor, shared)) - math.sqrt(shared)) * (series @ deviations)
        )
    factors = [factor for _, factor in modes] + [shared] * max(rest.shape[1], 1)
    return SlowModes(raised, max(factors), float(np.median(factors)))
