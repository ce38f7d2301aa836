"""Generated correlators with several channels or sources, and the states behind them."""

import zlib
from typing import NamedTuple

import numpy as np

import cauchyjump as cj

KINDS = ("staggered", "backward", "signed", "sinks", "matrix")


class Levels(NamedTuple):
    """`energies` are the two lowest of the first channel. `samples` are those of the series."""

    series: cj.Series
    options: dict
    energies: np.ndarray
    samples: np.ndarray
    times: np.ndarray
    period: int


def ladder(rng: np.random.Generator, ground: float, count: int = 12) -> np.ndarray:
    """Gaps that shrink as in a confining potential, or that fall at random."""
    gap = rng.uniform(0.15, 0.7)
    if rng.random() < 0.5:
        return ground + gap * np.arange(count) ** rng.uniform(0.65, 1)
    return ground + np.append(0, np.cumsum(gap * rng.lognormal(0, 0.35, count - 1)))


def problem(kind: str, seed: int, sources: int = 3) -> Levels:
    rng = np.random.default_rng([seed, zlib.crc32(kind.encode())])
    period, first = int(rng.choice([40, 64, 96])), int(rng.integers(1, 5))
    times = np.arange(
        first,
        period - first + 1 if kind == "backward" else min(period // 2, 30 - 10 * (kind == "matrix")) + 1,
    )
    energies = ladder(rng, rng.uniform(0.1, 0.4 if kind == "backward" else 1.0))
    other = ladder(rng, energies[0] + rng.uniform(0.08, 0.5))

    def amplitudes(*shape: int) -> np.ndarray:
        """Those of a point source grow with the state, and those of a smeared one fall."""
        sizes = rng.lognormal(0, 0.3, (12, *shape)).T * np.arange(1, 13) ** rng.uniform(
            -0.5, 0.5, (*shape, 1)
        )
        return (
            sizes * np.where(np.arange(12) * (kind not in KINDS[:2]), rng.choice([-1, 1], sizes.shape), 1)
        ).T

    def decays(at: np.ndarray, levels: np.ndarray, both_ways: bool = True) -> np.ndarray:
        return np.exp(-np.outer(at, levels)) + both_ways * np.exp(-np.outer(period - at, levels))

    z = amplitudes(*[sources] * (kind in ("sinks", "matrix")))
    weights = (
        z[:, :, None] * z[:, None] if kind == "matrix" else z[..., None] if kind == "sinks" else z * np.abs(z)
    )
    clean = np.tensordot(decays(times, energies, kind != "backward"), weights, 1)
    if kind == "backward":
        clean += decays(period - times, other, False) @ amplitudes() ** 2
    elif kind == "staggered":
        clean += (
            rng.choice([-1, 1])
            * rng.uniform(0.1, 1)
            * (-1.0) ** times
            * (decays(times, other) @ amplitudes() ** 2)
        )
    distance, count = np.minimum(times, period - times), int(rng.choice([200, 600]))
    sizes = (
        10 ** rng.uniform(-3.6, -2.2) * np.exp((rng.uniform(0, 0.15) - energies[0]) * distance) * count**0.5
    )
    root = np.linalg.cholesky(
        0.9 * rng.uniform(0.6, 0.97) ** np.abs(times - times[:, None]) + 0.1 * np.eye(len(times))
    )
    noise = np.einsum("ts,ns...->nt...", sizes[:, None] * root, rng.normal(size=(count, *clean.shape)))
    samples = clean + (noise + noise.mT if kind == "matrix" else noise)
    series = cj.Series.from_correlator(
        samples, times=times, period=period, **{kind: True} if kind in KINDS[:2] else {}
    )
    options = {"poles": 1 + (kind == "matrix"), "signed": kind == "signed"}
    return Levels(series, options, energies[:2], samples, times, period)
