"""Data with several spectra or with terms, from closed forms."""

import numpy as np

import cauchyjump as cj

TIMES, PERIOD = np.arange(1, 32), 32
NU = (2 * np.arange(24) + 1) * np.pi / 8
# Rows are sources, and columns states.
AMPLITUDES, ENERGIES = np.array([[0.9, 0.5, 0.6], [0.6, -0.7, 0.4]]), np.array([0.3, 0.75, 1.4])


def states(table, times=TIMES, period=np.inf):
    return sum(w * (np.exp(-E * times) + np.exp(-E * (period - times))) for E, w in table.items())


def staggered(sign=-1, times=TIMES, period=PERIOD):
    return states({0.5: 1, 1.1: 0.8}, times, period) + sign * (-1.0) ** times * states(
        {0.8: 0.4}, times, period
    )


def noisy(clean, sigma, seed=0):
    rng = np.random.default_rng(seed)
    return clean + sigma * (
        rng.normal(size=clean.shape) + (1j * rng.normal(size=clean.shape) if np.iscomplexobj(clean) else 0)
    )


def correlator(clean, relative=3e-4, times=TIMES, seed=0, **how):
    sigma = relative * np.abs(clean).reshape(len(clean), -1).max(axis=1)
    return cj.Series.from_correlator(noisy(clean.T, sigma, seed).T, times=times, sigma=sigma, **how)


def matrix_correlator(times=TIMES[:14]):
    return np.einsum("ik,jk,tk->tij", AMPLITUDES, AMPLITUDES, np.exp(-np.outer(times, ENERGIES)))


def semicircle(z, centre=0.0, radius=2.0):
    """∫ A(ω)/(z − ω) dω, for a semicircle of unit area."""
    z = z - centre
    return 2 * (z - np.sqrt(z - radius + 0j) * np.sqrt(z + radius + 0j)) / radius**2


def two_bands(z, angle=0.6, phase=0.0):
    """Semicircles at −1.2 and 1, each on its own mixture of two orbitals."""
    vectors = np.array(
        [
            [np.cos(angle), np.sin(angle) * np.exp(1j * phase)],
            [-np.sin(angle), np.cos(angle) * np.exp(1j * phase)],
        ]
    )
    return np.einsum(
        "ki,kj,kz->zij", vectors, vectors.conj(), [semicircle(z, -1.2, 1.0), semicircle(z, 1.0, 1.4)]
    )


def matsubara(values, sigma=1e-4, frequencies=NU, **how):
    return cj.Series.from_matsubara(values, frequencies=frequencies, support=(-6, 6), sigma=sigma, **how)


def within(found, error, truth, at_most=np.inf, reach=3.5):
    assert np.all(np.abs(np.subtract(found, truth)) <= reach * np.asarray(error)), (found, error, truth)
    assert np.all(np.asarray(error) <= at_most), error


def holds(pole, position, weight, at_most=np.inf):
    within(pole.position, pole.position_error, position, at_most)
    within(pole.weight, pole.weight_error, weight)
