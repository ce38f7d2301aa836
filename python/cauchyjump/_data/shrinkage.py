"""A covariance of matrices at many times, from fewer samples than it has entries.

    C = τ (λ T + (1 − λ) S)

S is the samples' own covariance. The target T starts as the likeliest product of one covariance across the
elements and one across the times (Dutilleul, J. Stat. Comput. Simul. 64, 105). A fraction of what that leaves
of each time, and of its tie to the one before, is then taken from the samples, as in a Markov chain.

If the true covariance, whitened by C/τ, is M, a fit has a variance that goes as tr M²/(tr M)², and states it
too small by τ = tr M²/tr M. Held-out samples give both traces, and the shares are those of least variance.
"""

from typing import NamedTuple

import numpy as np

from .._base.types import Floats

_FOLDS = 10
_MOST_HELD_OUT = 100
_SHARES = np.geomspace(1e-3, 1, 19)
_CHAINED = (0.0, 0.35, 0.7)
_FLIPS = 6
# With so many samples for each value, S needs no help.
_PLENTY = 30
# Keeps the factors invertible where values are copies of each other.
_RIDGE = 1e-10


class Shrunk(NamedTuple):
    covariance: Floats
    fraction: float
    inflation: float


def _root(rows: Floats) -> Floats:
    """The Cholesky factor of the covariance of some rows."""
    matrix = rows.T @ rows / len(rows)
    return np.asarray(np.linalg.cholesky(matrix + np.diag(_RIDGE * np.diag(matrix) + 1e-280)))


def _product_roots(deviations: Floats) -> tuple[Floats, Floats]:
    """Those of A and B, each fitted in turn to the samples that the other has whitened."""
    _, elements, times = deviations.shape
    along = np.diag(np.sqrt((deviations**2).mean(axis=(0, 1))) + 1e-140)
    for _ in range(_FLIPS):
        across = _root((deviations @ np.linalg.inv(along).T).mT.reshape(-1, elements))
        along = _root((np.linalg.inv(across) @ deviations).reshape(-1, times))
    return across, along


def _whitened(deviations: Floats, known: Floats, chained: float, roots: tuple[Floats, Floats]) -> Floats:
    """By the target that the `known` deviations give, as flat rows."""
    across, along = map(np.linalg.inv, roots)
    known, found, elements = across @ known @ along.T, (across @ deviations @ along.T).mT, known.shape[1]
    if not chained:
        return np.asarray(found.reshape(len(found), -1))
    steps = []
    for time in range(known.shape[2]):
        pair = slice(max(time - 1, 0), time + 1)
        rows = known.mT[:, pair].reshape(len(known), -1)
        matrix = chained * rows.T @ rows / len(rows) + (1 - chained) * np.eye(rows.shape[1])
        steps.append(
            found[:, pair].reshape(len(found), -1) @ np.linalg.inv(np.linalg.cholesky(matrix))[-elements:].T
        )
    return np.hstack(steps)


def _traces(known: Floats, held_out: Floats) -> Floats:
    """tr M and tr M² for each pair of shares: the means of xᵀ C⁻¹ x and (xᵀ C⁻¹ y)² over held-out x and y."""
    both, found = np.vstack([known, held_out]) - known.mean(axis=0), []
    roots, pairs = _product_roots(known := both[: len(known)]), np.triu_indices(len(held_out), 1)
    for chained in _CHAINED:
        seen, fresh = np.split(_whitened(both, known, chained, roots), [len(known)])
        # The target has whitened them, so squaring loses nothing.
        if len(seen) > seen.shape[1]:
            variances, directions = np.linalg.eigh(seen.T @ seen)
        else:
            directions, sizes, _ = np.linalg.svd(seen.T, full_matrices=False)
            variances = sizes**2
        variances = variances / (len(seen) - 1)
        inside = fresh @ directions
        outside = fresh @ fresh.T - inside @ inside.T
        grams = (outside / one + (inside / (one + (1 - one) * variances)) @ inside.T for one in _SHARES)
        found.append([(np.diag(gram).mean(), (gram[pairs] ** 2).mean()) for gram in grams])
    return np.array(found)


def shrunk(deviations: Floats) -> Shrunk:
    """The covariance of one sample, from deviations that are indexed [sample, element, time]."""
    count, flat = len(deviations), deviations.reshape(len(deviations), -1)
    own = flat.T @ flat / (count - 1)
    if count > _PLENTY * len(own):
        inflation = (count / (count - len(own))) ** 2
        return Shrunk(inflation * own, 0.0, inflation)
    folds = np.array_split(np.arange(count), min(_FOLDS, count // 2))
    traces = [
        _traces(np.delete(deviations, fold, axis=0), deviations[fold[:_MOST_HELD_OUT]]) for fold in folds
    ]
    first, second = np.moveaxis(np.mean(traces, axis=0), 2, 0)
    best = np.unravel_index(np.argmin(second / (first**2 + 1e-300)), first.shape)
    fraction, inflation = float(_SHARES[best[1]]), max(float(second[best] / (first[best] + 1e-300)), 1.0)
    sizes = np.sqrt(np.diag(own)) + 1e-140
    units = np.diag(sizes).reshape(-1, *deviations.shape[1:])
    root = np.linalg.inv(_whitened(units, deviations, _CHAINED[best[0]], _product_roots(deviations))) * sizes
    return Shrunk(inflation * (fraction * root.T @ root + (1 - fraction) * own), fraction, inflation)


def like_samples(covariance: Floats, count: int) -> Floats:
    """`count` deviations with this covariance. Gaussian samples that gave it are as likely to be any such."""
    unit = np.sqrt(np.diag(covariance)) + 1e-300
    variances, directions = np.linalg.eigh(covariance / unit / unit[:, None])
    rank = min(count - 1, len(unit))
    normals = np.random.default_rng(0).standard_normal((count, rank))
    frame = np.linalg.qr(normals - normals.mean(axis=0))[0]
    return np.asarray(
        frame * np.sqrt((count - 1) * variances[-rank:].clip(0)) @ directions[:, -rank:].T * unit
    )
