"""How alike successive samples are, and how many to average so that they no longer are."""

import math

import numpy as np

from .._base.types import Floats

# A correlation ρ between neighbours hides the share ρ of an error. Less than this is not worth a warning.
_WORTH_SAYING = 0.1
# Standard deviations by which the correlation must exceed zero.
_CLEAR = 4.0
# Bins of b samples still hide the share τ/2b of an error, so this many τ leave 5%. It is Sokal's window too.
_TIMES = 10
_FEWEST_BINS = 16
_MOST_COLUMNS = 64


def _normalised(deviations: Floats) -> Floats:
    """Some of the columns that vary, each of length one."""
    varying = np.flatnonzero(np.abs(deviations).max(axis=0) > 1e-150)
    columns = deviations[:, varying[:: 1 + len(varying) // _MOST_COLUMNS]]
    return np.asarray(columns / np.linalg.norm(columns, axis=0))


def clear_autocorrelation(deviations: Floats) -> float:
    """The largest correlation of any column between one row and the next, or 0 if chance could give it."""
    columns = _normalised(deviations)
    found = float((columns[1:] * columns[:-1]).sum(axis=0).max(initial=0))
    return min(found, 1.0) if found > max(_WORTH_SAYING, _CLEAR / math.sqrt(len(columns))) else 0.0


def needed_bin_size(deviations: Floats) -> int:
    """From the longest integrated autocorrelation time, τ = ½ + Σ ρ(lag), summed up to `_TIMES` τ/2."""
    count = len(deviations)
    if not clear_autocorrelation(deviations):
        return 1
    longest = 0.5
    for column in _normalised(deviations).T:
        times = np.cumsum(np.fft.irfft(np.abs(np.fft.rfft(column, 2 * count)) ** 2)[:count]) - 0.5
        longest = max(longest, float(times[np.argmax(np.arange(count) >= _TIMES / 2 * times)]))
    return max(1, min(math.ceil(_TIMES * longest), count // _FEWEST_BINS))
