"""Peaks that the data cannot tell from a pole, and that stand apart from all else."""

import numpy as np

from ..._base.types import Floats, Integers

# A pole lies within this fraction of the resolution, in all but `_EXCEPTIONS` of the draws, ...
_WINDOW, _EXCEPTIONS = 0.35, 0.1
# ... where it outweighs so many times the density within twice that, and its weight is fixed to this.
_ISOLATION, _WEIGHT_ERROR = 4.0, 0.05
# Its variance is within so many standard errors of none, or else under that of the narrowest atoms, in
# knots².
_SIGNIFICANT, _NARROWEST = 2.0, 1.0
# With a standard deviation above this fraction of the window, a pole would not give the data that the peak
# does.
_WIDEST = 0.13


def resolution(kernels: Floats) -> Floats:
    """In knots: one over Christoffel's density of the measured components.

    `kernels` is indexed [knot, datum].
    """
    vectors, singular_values, _ = np.linalg.svd(kernels, full_matrices=False)
    density = vectors**2 @ (singular_values**2 / (singular_values**2 + len(kernels)))
    return np.asarray(1 / (density + 2 / len(kernels)))


def _is_pole(masses: Floats, window: slice, around: slice) -> bool:
    own, places = masses[:, window], np.arange(window.stop - window.start)
    weights = own.sum(axis=1) + 1e-300
    variances = own @ places**2 / weights - (own @ places / weights) ** 2
    return bool(
        np.mean(weights < _ISOLATION * (masses[:, around].sum(axis=1) - weights)) <= _EXCEPTIONS
        and weights.std() < _WEIGHT_ERROR * weights.mean()
        and variances.mean() < _NARROWEST + (_WIDEST * len(places)) ** 2
        and variances.mean() < _NARROWEST + _SIGNIFICANT * variances.std()
    )


def pole_windows(masses: Floats, lengths: Floats) -> Integers:
    """The first knot of each, and the one after its last. `lengths` is the `resolution` at each knot."""
    mean, count = masses.mean(axis=0), masses.shape[1]
    padded = np.pad(mean, 1)
    found: list[tuple[int, int]] = []
    for knot in np.flatnonzero((mean >= padded[:-2]) & (mean > padded[2:])).tolist():
        near, far = (
            int(max(fraction * lengths[knot], least)) for fraction, least in ((_WINDOW, 2), (2 * _WINDOW, 6))
        )
        window, around = (slice(max(knot - reach, 0), min(knot + reach + 1, count)) for reach in (near, far))
        is_new = mean[knot] == mean[around].max() and not (found and window.start <= found[-1][1])
        if is_new and _is_pole(masses, window, around):
            found.append((window.start, window.stop))
    return np.array(found, dtype=int).reshape(-1, 2)
