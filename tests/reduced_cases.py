"""Makes series and fits of the reduced kinds."""

from fractions import Fraction

import cauchyjump as cj
from cauchyjump._methods.options import read_settings
from cauchyjump._results.reconstruct import fit_series


def taylor(values, right=None, left=None, first=0, sigma=None):
    return cj.Series(values, threshold=right, left_threshold=left, first=first, sigma=sigma)


def moments(values, support, first=0, sigma=None):
    return cj.Series.from_moments(values, support=support, first=first, sigma=sigma)


def fitted(series, method="auto", **options):
    """With its warnings recorded, and not issued."""
    return fit_series(series, read_settings(series._data, method=method, **options), 1)


def oscillator(count):
    """E₀, E₁, … for p²/2 + x²/2 + g x⁴, by the hypervirial and Hellmann–Feynman theorems."""
    energy, mean = [Fraction(1, 2)], {(0, 0): Fraction(1)}
    for n in range(count - 1):
        for j in range(count + 1 - n):
            total = (2 * j + 1) * sum(energy[i] * mean.get((j, n - i), 0) for i in range(n + 1))
            total += Fraction(j * (4 * j * j - 1), 4) * mean.get((j - 1, n), 0)
            mean[j + 1, n] = (total - (2 * j + 3) * mean.get((j + 2, n - 1), 0)) / (j + 1)
        energy.append(mean[2, n] / (n + 1))
    return energy
