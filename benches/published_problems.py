"""Spectra whose peaks, gap or quasiparticle weight are known.

None of these shapes is one of the sampler's.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

import cauchyjump as cj

OMEGA = np.linspace(-8, 8, 6400)
STEP = OMEGA[1] - OMEGA[0]


class Case(NamedTuple):
    density: np.ndarray
    nu: np.ndarray
    values: np.ndarray
    sigma: float

    @property
    def series(self) -> cj.Series:
        return cj.Series.from_matsubara(self.values, frequencies=self.nu, sigma=self.sigma)


def _bump(rng: np.random.Generator, centre: float, width: float) -> np.ndarray:
    """Of unit weight: a raised cosine, a Gumbel density or a Student's, all with a slope."""
    u = (OMEGA - centre) / width * rng.choice([-1, 1])
    shape = [
        np.cos(np.pi / 2 * u.clip(-1, 1)) ** 2,
        np.exp(-2.4 * u - np.exp((-2.4 * u).clip(max=50))),
        (1 + u**2) ** -3.0,
    ]
    found = shape[rng.integers(3)] * np.exp(0.2 * np.tanh(u))
    return found / found.sum() / STEP


def peaks(rng: np.random.Generator) -> np.ndarray:
    count = rng.integers(1, 5)
    return sum(
        part * _bump(rng, rng.uniform(-3, 3), rng.uniform(0.2, 1.5))
        for part in rng.dirichlet(np.full(count, 3))
    )


def insulator(rng: np.random.Generator) -> np.ndarray:
    """Two bands whose edges go as a power from 0 to 3/2."""
    found = np.zeros(len(OMEGA))
    for side in (-1, 1):
        u = (side * OMEGA - rng.uniform(0.15, 1.2)) / rng.uniform(1, 3.5)
        found += (
            rng.uniform(0.5, 1)
            * ((u > 0) & (u < 1))
            * np.abs(u) ** rng.uniform(0, 1.5)
            * np.abs(1 - u) ** rng.uniform(0.5, 2)
        )
    return found / found.sum() / STEP


def fermi_liquid(rng: np.random.Generator) -> np.ndarray:
    """−Im Σ/π goes as ω², with or without (πT)², up to a scale past which it levels off."""
    rise = (OMEGA**2 + rng.integers(2) * (np.pi / 40) ** 2) / (OMEGA**2 + rng.uniform(0.5, 2) ** 2)
    found = rise * (_bump(rng, rng.uniform(-0.7, 0.7), rng.uniform(3, 5)))
    return rng.uniform(0.5, 5) * found / found.sum() / STEP


def bad_metal(rng: np.random.Generator) -> np.ndarray:
    """It scatters at ω = 0 too."""
    return fermi_liquid(rng) + rng.uniform(0.05, 0.4) * _bump(
        rng, rng.uniform(-0.3, 0.3), rng.uniform(1.2, 3)
    )


def case(family: object, seed: int) -> Case:
    rng = np.random.default_rng(seed)
    density, sigma = family(rng), 10 ** rng.uniform(-5.5, -3.5)
    nu = (2 * np.arange(100) + 1) * np.pi / 40
    values = STEP / (1j * nu[:, None] - OMEGA) @ density + sigma * rng.normal(size=(100, 2)) @ [1, 1j]
    return Case(density, nu, values, sigma)


def weight_of(omega: np.ndarray, density: np.ndarray) -> float:
    """Z, from the finite part of ∫ density/ω² on an even grid without ω = 0."""
    at_zero, step = np.interp(0, omega, density), omega[1] - omega[0]
    return float(
        1 / (1 + step * ((density - at_zero) / omega**2).sum() - at_zero * (1 / omega[-1] - 1 / omega[0]))
    )


def gap_of(omega: np.ndarray, density: np.ndarray) -> float:
    masses = density / density.sum()
    above, below = np.cumsum(masses[omega > 0]), np.cumsum(masses[omega < 0][::-1])
    return float(np.interp(0.01, above, omega[omega > 0]) - np.interp(0.01, below, omega[omega < 0][::-1]))


def peaks_of(omega: np.ndarray, density: np.ndarray) -> np.ndarray:
    """A row for each maximum: its position, full width at half height, and weight between the minima."""
    tops = (
        np.flatnonzero(
            (density[1:-1] > density[:-2])
            & (density[1:-1] >= density[2:])
            & (density[1:-1] > 0.01 * density.max())
        )
        + 1
    )
    limits = [0, *(a + density[a:b].argmin() for a, b in pairwise(tops)), len(omega)]
    own, step = [density[a:b] for a, b in pairwise(limits)], omega[1] - omega[0]
    return np.array(
        [
            [omega[top], step * (part > part.max() / 2).sum(), step * part.sum()]
            for top, part in zip(tops, own, strict=True)
        ]
    )
