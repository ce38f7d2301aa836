"""Whether several chains have drawn from one law (Gelman and others, Bayesian Data Analysis, chapter 11)."""

import numpy as np

from ..._base.types import Floats
from ..posterior import Convergence


def convergence_of(draws: Floats) -> Convergence:
    """From some quantities, indexed [chain, draw, quantity]: that of the worst."""
    length = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :length], draws[:, length : 2 * length]])
    means = halves.mean(axis=1, keepdims=True)
    spectra = np.abs(np.fft.rfft(halves - means, 2 * length, axis=1)) ** 2
    covariances = np.fft.irfft(spectra, axis=1)[:, :length].mean(axis=0) / (length - 1) + 1e-300
    total = covariances[0] * (length - 1) / length + means[:, 0].var(axis=0, ddof=1)
    correlations = 1 - (covariances[0] - covariances) / total
    # Geyer's rule: sums of neighbouring lags, for as long as they are positive.
    pairs = correlations[: length // 2 * 2].reshape(length // 2, 2, -1).sum(axis=1)
    times = (2 * np.minimum.accumulate(pairs.clip(0)).sum(axis=0) - 1).clip(1)
    r_hat = np.sqrt(total / covariances[0])
    return Convergence(float(r_hat.max()), float(len(halves) * length / times.max()))
