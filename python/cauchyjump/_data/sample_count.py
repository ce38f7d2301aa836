"""How many samples lie behind a covariance that does not say."""

import numpy as np

from .._base.types import Floats

# The eigenvalues of a covariance from few samples end in a cliff of this height. Those of a model fall by
# degrees.
_CLIFF = 1e4
# Values that lie this many places apart are taken to be independent, given all the others.
_FAR, _FEWEST_VALUES = 3, 8
# With more samples than this for each value, their number does not matter.
_PLENTY = 10
# Chance gives neighbouring pairs a correlation of up to a half.
_SMOOTH = 0.7
_GAUSSIAN_MEDIAN = 0.6745


def _distinct(correlation: Floats) -> Floats:
    """Without the values that are copies of earlier ones."""
    kept = np.flatnonzero(~np.tril(np.abs(correlation) > 1 - 1e-12, -1).any(axis=1))
    return correlation[np.ix_(kept, kept)]


def samples_by_rank(correlation: Floats) -> int | None:
    """n samples give at most n − 1 directions."""
    sizes = np.linalg.eigvalsh(_distinct(correlation))[::-1]
    rank = int((sizes > max(1e-13 * sizes[0], -2 * sizes[-1])).sum())
    is_cliff = rank < len(sizes) and sizes[rank - 1] > _CLIFF * max(
        np.abs(sizes[rank:]).max(), 1e-15 * sizes[0]
    )
    return rank + 1 if is_cliff else None


def samples_by_scatter(correlation: Floats) -> int | None:
    """With n samples of p values, two independent ones have a partial correlation of variance 1/(n − p)."""
    if (count := len(own := _distinct(correlation))) < _FEWEST_VALUES:
        return None
    precision = np.linalg.inv(own + 1e-13 * np.eye(count))
    sizes = np.sqrt(np.abs(np.diag(precision)))
    table = np.triu(precision / sizes / sizes[:, None], _FAR)
    far = table[np.triu_indices(count, _FAR)]
    variance = float(np.median(np.abs(far - np.median(far))) / _GAUSSIAN_MEDIAN) ** 2
    # A model's partial correlations may be large too, but then they change slowly from one pair to the next.
    is_rough = (table[1:, 1:] * table[:-1, :-1]).sum() < _SMOOTH * (table**2).sum()
    return count + round(1 / variance) if is_rough and variance * count * _PLENTY > 1 else None
