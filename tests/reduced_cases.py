"""Makes series and fits of the reduced kinds."""

from fractions import Fraction

import cauchyjump as cj
from cauchyjump._data.reduced.base import ReducedData
from cauchyjump._data.reduced.choice import series_convention, unbounded_convention
from cauchyjump._data.stated_noise import read_data
from cauchyjump._methods.model import Settings
from cauchyjump._results.reconstruct import fit_series
from cauchyjump._results.reduced.fit import fit_reduced


def _series(column, stated, convention):
    series = cj.Series.__new__(cj.Series)
    series._data = ReducedData(column, stated, convention)
    return series


def taylor(values, right=None, left=None, first=0, sigma=None):
    column, stated = read_data(values, sigma, None, None)
    return _series(column, stated, series_convention(column, stated, right, left, first))


def moments(values, support, first=0, sigma=None):
    column, stated = read_data(values, sigma, None, None)
    return _series(column, stated, unbounded_convention(column, stated, support, first))


def fitted(series, method="auto", **options):
    return fit_reduced(series, Settings(method, **options), 1, fit_series)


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
