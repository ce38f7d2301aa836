"""Data as they come: noise that is not stated, varies or is correlated, loose supports, and many levels."""

import time
import tracemalloc
import warnings
from collections.abc import Callable

import numpy as np
from accuracy import typical
from scipy.signal import lfilter
from timing import duration, require

import cauchyjump as cj

SEED, EACH, COUNT = 4099, 12, 300
# Each gives noise of about unit size for so many values, and the σ that the user states.
NOISES: dict[str, Callable] = {
    "stated": lambda rng, n: (rng.normal(size=n), 1.0),
    "not stated": lambda rng, n: (rng.normal(size=n), None),
    "growing, not stated": lambda rng, n: (rng.normal(size=n) * np.geomspace(0.1, 10, n), None),
    "correlated, not stated": lambda rng, n: (lfilter([0.5], [1, -0.87], rng.normal(size=n)), None),
    "understated five times": lambda rng, n: (rng.normal(size=n), 0.2),
    "none": lambda rng, n: (np.zeros(n), None),
}


def levels(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """From a few levels to thousands, in up to four clusters, with the weight one."""
    count, clusters = int(10 ** rng.uniform(0.5, 3.5)), rng.integers(1, 5)
    chosen = rng.integers(clusters, size=count)
    places = rng.uniform(-2.5, 2.5, clusters)[chosen] + rng.uniform(0.1, 1.4, clusters)[
        chosen
    ] * rng.triangular(-1, 0, 1, count)
    return places, rng.dirichlet(np.ones(count))


def problem(rng: np.random.Generator, noise: Callable, kind: int) -> tuple:
    """The series, its clean values, their noise, a smooth weight and its true integral."""
    (x, masses), beta, level = levels(rng), rng.uniform(5, 40), 10 ** rng.uniform(-6, -3)
    support = (-4 * (reach := rng.uniform(1, 4)), 4 * reach)
    errors, sigma = noise(rng, COUNT)
    stated = {"sigma": sigma and sigma * level}
    if kind == 0:
        times = np.linspace(0, beta, COUNT)
        clean = np.exp(-np.outer(times, x) - np.logaddexp(0, -beta * x)) @ masses
        series = cj.Series.from_imaginary_time(
            clean + level * errors, times=times, beta=beta, support=support, **stated
        )
    elif kind == 1:
        nu = (2 * np.arange(COUNT) + 1) * np.pi / beta
        clean, errors = (1 / (1j * nu[:, None] - x)) @ masses, errors + 1j * noise(rng, COUNT)[0]
        series = cj.Series.from_matsubara(clean + level * errors, frequencies=nu, support=support, **stated)
    else:
        times, x = np.geomspace(0.01, 30, COUNT), np.exp(x / 2)
        clean = np.exp(-np.outer(times, x)) @ masses
        series = cj.Series.from_correlator(clean + level * errors, times=times, **stated)
    centre = rng.choice(x)

    def weight(at: np.ndarray) -> np.ndarray:
        return np.exp(-((at - centre).clip(-30, 30) ** 2))

    return series, clean, level * errors, weight, weight(x) @ masses


def attempt(
    series: cj.Series, clean: np.ndarray, errors: np.ndarray, weight: Callable, truth: float
) -> list[float]:
    start = time.perf_counter()
    fit = cj.reconstruct(series, method="auto", positive=True, threads=1)
    seconds = time.perf_counter() - start
    value, error = fit.integrate(weight)
    # Within twice the noise, or the seven digits that a non-negative fit keeps.
    misses = np.linalg.norm(fit.predicted - clean) > 2 * np.linalg.norm(errors) + 1e-7 * np.linalg.norm(clean)
    return [
        abs(value / truth - 1) + 1e-12,
        abs(value - truth) / error,
        bool(fit.warnings),
        misses and not fit.warnings,
        seconds,
    ]


def main(quick: bool = False) -> None:
    warnings.simplefilter("ignore", cj.ReliabilityWarning)
    rng = np.random.default_rng(SEED)
    found = {
        name: [attempt(*problem(rng, noise, index % 3)) for index in range(1 if quick else EACH)]
        for name, noise in NOISES.items()
    }
    found["all"] = [row for rows in found.values() for row in rows]
    columns = "noise", "error", "over 3", "warns", "misses its data in silence", "a fit", "at worst"
    print(f"| {' | '.join(columns)} |\n|{'---|' * len(columns)}")
    for name, rows in found.items():
        error, pull, warned, silent, seconds = np.array(rows, float).T
        require(np.isfinite(error).all(), f"an error is not finite for the noise {name}")
        print(
            f"| {name} | {typical(error):.1e} | {np.mean(pull > 3):.0%} | {warned.mean():.0%} "
            f"| {silent.mean():.0%} | {duration(seconds)} | {duration([seconds.max()])} |"
        )
    tracemalloc.start()
    attempt(*problem(rng, NOISES["correlated, not stated"], 1))
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    print(
        f"\nA fit of {COUNT} complex values with correlated noise holds at most {megabytes:.0f} MB of arrays."
    )
