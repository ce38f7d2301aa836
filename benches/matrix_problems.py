"""Generated Green's functions of several orbitals, and the spectra behind them."""

from typing import NamedTuple

import numpy as np

import cauchyjump as cj

SUPPORT = (-10, 10)
OMEGA = np.linspace(*SUPPORT, 4001)
KINDS = ("hybridised bands", "mixed peaks", "Hubbard bands")


class Orbitals(NamedTuple):
    """`masses` is the spectrum on `OMEGA`, times the step."""

    values: np.ndarray
    frequencies: np.ndarray
    sigma: float
    masses: np.ndarray

    def series(self, values: np.ndarray | None = None) -> cj.Series:
        given = self.values if values is None else values
        return cj.Series.from_matsubara(
            given, frequencies=self.frequencies, support=SUPPORT, sigma=self.sigma
        )

    def smeared(self, x: np.ndarray, width: float) -> np.ndarray:
        bells = np.exp(-(((x[:, None] - OMEGA) / width) ** 2) / 2) / (width * np.sqrt(2 * np.pi))
        return np.tensordot(bells, self.masses, 1)


def _matrices(rng: np.random.Generator, count: int, size: int, is_complex: bool) -> np.ndarray:
    return rng.normal(size=(count, size, size)) + (
        1j * rng.normal(size=(count, size, size)) if is_complex else 0
    )


def _bell(centre: np.ndarray, width: float) -> np.ndarray:
    rows = np.exp(-(((OMEGA - np.reshape(centre, (-1, 1))) / width) ** 2) / 2)
    return rows / rows.sum(axis=1, keepdims=True)


def spectrum(kind: str, rng: np.random.Generator, size: int) -> np.ndarray:
    mixing = _matrices(rng, 4, size, rng.random() < 0.5) / size**0.5
    if kind == "hybridised bands":
        # H(k) of a chain in two dimensions, whose states are broadened a little.
        k, (onsite, along, across, _) = (
            np.linspace(0, 2 * np.pi, 16, endpoint=False),
            mixing + mixing.conj().mT,
        )
        hamiltonians = (
            onsite / 2
            + (np.cos(k)[:, None, None, None] * along + np.cos(k + 0.2)[:, None, None] * across) / 3
        )
        levels, states = np.linalg.eigh(hamiltonians.reshape(-1, size, size))
        vectors = states.mT.reshape(-1, size)
        return (
            np.tensordot(_bell(levels, 0.15).T, vectors[:, :, None] * vectors[:, None].conj(), 1)
            / len(levels)
            * size
        )
    if kind == "mixed peaks":
        parts = [
            (rng.uniform(-4, 4), rng.uniform(0.3, 1), one[:, : rng.integers(1, size + 1)]) for one in mixing
        ]
    else:
        gap = rng.uniform(2, 4)
        shapes = (-gap, 0.9), (gap, 1.0), (rng.uniform(-0.3, 0.3), 0.3)
        parts = [(*shape, np.eye(size) + one / 2) for shape, one in zip(shapes, mixing, strict=False)]
    masses = sum(
        _bell(centre, width)[0][:, None, None] * (root @ root.conj().T) for centre, width, root in parts
    )
    return masses * size / np.trace(masses.sum(axis=0)).real


def problem(kind: str, seed: int, size: int | None = None, count: int = 100) -> Orbitals:
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    masses = spectrum(kind, rng, size or int(rng.integers(2, 4)))
    nu, sigma = (2 * np.arange(count) + 1) * np.pi / rng.uniform(8, 40), 10 ** rng.uniform(-5.5, -3)
    clean = np.tensordot(1 / (1j * nu[:, None] - OMEGA), masses, 1)
    return Orbitals(clean + sigma * _matrices(rng, count, masses.shape[1], True), nu, sigma, masses)
