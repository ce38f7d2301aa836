"""Each feature as a file of any size, with the command and the calls that do the same to it.

No prior and no constant of the package was chosen on these inputs.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import cauchyjump as cj

BETA, PERIOD, OMEGA = 25.0, 56, np.linspace(-7, 7, 2801)
X, TIMES = np.linspace(-5, 5, 380), np.arange(2, 27)
THERMAL = {"support": (-7, 7), "sigma": 2e-4}
_THERMAL = "--support -7 7 --sigma 2e-4 --x -5 5 380"
_LATTICE = f"--times 2 26 --period {PERIOD}"


class Feature(NamedTuple):
    """`table` makes the input at a `size`. In `command`, {} stands for its file and {size} for the size."""

    unit: str
    size: int
    table: Callable[[int], Any]
    command: str
    call: Callable[[Path, int], object]
    suffix: str = ".txt"


def noise(*shape: int, seed: int = 104729) -> np.ndarray:
    return np.random.default_rng(seed).standard_normal(shape)


def masses(shift: float = 0.0) -> np.ndarray:
    """A skewed band with a shoulder, a narrow one at the Fermi level, and a broad one."""
    x = OMEGA - shift
    bands = (1 - (x + 2.4) ** 2 / 2).clip(0) ** 1.5 * (1.3 + np.tanh(2 * x + 4)) + 0.8 / np.cosh(x - 2.1) ** 4
    density = bands + 0.7 / np.cosh(4 * x) ** 2
    return density / density.sum()


def frequencies(count: int) -> np.ndarray:
    return (2 * np.arange(count) + 1) * np.pi / BETA


def green(count: int, shift: float = 0.0, seed: int = 104729) -> np.ndarray:
    parts = np.array_split(frequencies(count), 1 + count // 500)
    clean = np.concatenate([1 / (1j * nu[:, None] - OMEGA) @ masses(shift) for nu in parts])
    return clean + THERMAL["sigma"] * ([1, 1j] @ noise(2, count, seed=seed))


def in_frequency(count: int) -> np.ndarray:
    return np.c_[frequencies(count), (values := green(count)).real, values.imag]


def in_time(count: int) -> np.ndarray:
    tau = np.linspace(0, BETA, count + 1)
    clean = np.exp(-np.outer(tau, OMEGA) - np.logaddexp(0, -BETA * OMEGA)) @ masses()
    return np.c_[tau, clean + THERMAL["sigma"] * noise(count + 1)]


def orbitals(count: int, size: int = 2) -> np.ndarray:
    """Bands of their own, in a basis that mixes them."""
    turn = np.linalg.qr(noise(size, size))[0]
    nu, shifts = frequencies(count), np.linspace(-0.8, 0.8, size)
    bands = 1 / (1j * nu[:, None] - OMEGA) @ np.transpose([masses(shift) for shift in shifts])
    errors = np.tensordot([1, 1j], noise(2, count, size, size), 1) * THERMAL["sigma"] / math.sqrt(2)
    return (turn * bands[:, None]) @ turn.T + errors + errors.mT


def coefficients(count: int) -> np.ndarray:
    """Of F = √(x − 1) exp(−(log x − 0.8)²)/x, which satisfies no short equation."""
    logs, step = np.linspace(0, 3.2, 4001, retstep=True)
    x = np.exp(logs**2)
    weights = 2 * logs * step * np.sqrt(x - 1) * np.exp(-((logs**2 - 0.8) ** 2)) / x
    return np.exp(-np.outer(np.arange(count), logs**2)) @ weights + 1e-6 * noise(count)


def apery(count: int) -> list[int]:
    return [sum(math.comb(n, k) ** 2 * math.comb(n + k, k) for k in range(n + 1)) for n in range(count)]


def chebyshev(count: int) -> np.ndarray:
    return np.cos(np.outer(np.arange(count), np.arccos(OMEGA / 7))) @ masses() + 1e-5 * noise(count)


def relaxation(count: int) -> np.ndarray:
    times, rates = np.linspace(0.02, 30, count), np.geomspace(0.01, 100, 400)
    weights = np.exp(-(np.log(rates / 0.3) ** 2) * 3) + 0.6 * np.exp(-(np.log(rates / 4) ** 2) * 2)
    return np.c_[times, np.exp(-np.outer(times, rates)) @ weights / weights.sum() + 1e-3 * noise(count)]


def tower(ground: float, times: np.ndarray = TIMES) -> np.ndarray:
    """A column for each of nine states."""
    energies = ground + 0.42 * np.arange(9) ** 0.85
    return np.exp(-np.outer(times, energies)) + np.exp(-np.outer(PERIOD - times, energies))


def sampled(clean: np.ndarray, count: int, seed: int = 104729) -> np.ndarray:
    """The times are along the first axis of `clean`."""
    root = np.linalg.cholesky(0.8 ** np.abs(TIMES - TIMES[:, None])) * (0.02 * np.exp(-0.3 * TIMES))[:, None]
    return clean + np.einsum("ts,ns...->nt...", root, noise(count, *clean.shape, seed=seed))


def meson(count: int, oscillating: float = 0.0, seed: int = 104729) -> np.ndarray:
    weights = 0.6 + 0.15 * np.arange(9)
    return sampled(
        (tower(0.37) + oscillating * (-1.0) ** TIMES[:, None] * tower(0.62)) @ weights, count, seed
    )


def mesons(count: int) -> np.ndarray:
    amplitudes = 0.7 * noise(9, 3) + 0.3
    samples = sampled(np.einsum("tk,ki,kj->tij", tower(0.37), amplitudes, amplitudes), count)
    return (samples + samples.mT) / 2


def transitions(count: int) -> dict[str, np.ndarray]:
    found, amplitudes = {"a": meson(count), "b": meson(count, seed=1)}, np.sqrt(0.6 + 0.15 * np.arange(9))
    for separation in (13, 16):
        left = tower(0.37, np.arange(separation + 1)) * amplitudes
        clean = np.einsum("ti,ij,tj->t", left, np.eye(9) + 0.2 * noise(9, 9), left[::-1])
        found[f"T{separation}"] = clean * (1 + 0.05 * noise(count, separation + 1, seed=separation))
    return found


def divergent(count: int) -> list[float]:
    return [(-1) ** n * math.gamma(n + 1.3) / math.log(n + 3) for n in range(count)]


def archive(count: int) -> dict[str, Any]:
    blocks = {f"data{n}": green(200, n / count, n)[:, None, None] for n in range(count)}
    return {"beta": BETA, "iwn": 1j * frequencies(200)} | blocks


def momenta(count: int) -> np.ndarray:
    return np.array([green(200, n / count - 0.5, n) for n in range(count)])


def fit_of(path: Path, read: dict[str, Any], **options: Any) -> cj.Fit:
    return cj.reconstruct(cj.read(path, **read), threads=1, **options)


def fitting(read: dict[str, Any], x: Any = X, **options: Any) -> Callable[[Path, int], object]:
    """What `reconstruct` prints: the band and the report."""
    return lambda path, _: ((fit := fit_of(path, read, **options)).band(x), str(fit))


def _bounds(path: Path, count: int) -> object:
    series = cj.read(path, **_NU)
    bells = (
        lambda x, c=c: np.exp(-2 * (x - c) ** 2) / math.sqrt(math.pi / 2) for c in np.linspace(-5, 5, count)
    )
    return [cj.bounds(series, bell) for bell in bells]


def _each(path: Path, _: int) -> object:
    like = cj.Series.from_matsubara((rows := np.load(path))[0], beta=BETA, **THERMAL)
    return cj.reconstruct_many(rows, like=like, threads=1).band(X)


def _blocks(path: Path, count: int) -> object:
    return [fit_of(path, THERMAL | {"dataset": f"data{n}"}).green(X, error=True) for n in range(count)]


def _stability(path: Path, _: int) -> object:
    return fit_of(path, _CORRELATOR, poles=1).plot_stability(path.with_suffix(".png"))


def _sweep(_: Path, draws: int) -> object:
    return cj.sweep(cj.examples.F3, n_max=26, sigma=[1e-4, 1e-7], draws=draws, seed=0, threads=1)


_NU, _CORRELATOR = THERMAL | {"matsubara": True}, {"times": TIMES, "period": PERIOD}
_ENERGIES, _TAYLOR = np.linspace(0.1, 3, 380), np.linspace(1.05, 20, 380)
_JOINT = _CORRELATOR | {"three_point": ["T13", "T16"], "source": "a", "sink": "b", "margin": 2}
_OF_NU = f"reconstruct {{}} --matsubara {_THERMAL}"
FEATURES = {
    "the paper's method": Feature(
        "coefficients",
        31,
        coefficients,
        "reconstruct {} --sigma 1e-6 --method pollaczek",
        fitting({"sigma": 1e-6}, _TAYLOR, method="pollaczek"),
    ),
    "a noisy series": Feature(
        "coefficients", 31, coefficients, "reconstruct {} --sigma 1e-6", fitting({"sigma": 1e-6}, _TAYLOR)
    ),
    "an exact series": Feature(
        "coefficients",
        30,
        lambda count: [Fraction(math.comb(2 * n, n) ** 2, 16**n * (n + 2)) for n in range(count)],
        "reconstruct {}",
        fitting({}, _TAYLOR),
    ),
    "singular points": Feature(
        "terms", 20, apery, "singularities {}", lambda path, _: cj.singularities(cj.read(path))
    ),
    "a divergent sum": Feature(
        "terms",
        7,
        divergent,
        "sum {} --at 0.5 2 --growth 1 1",
        lambda path, _: fit_of(path, {"left_threshold": 0, "growth": (1, 1)}).cauchy([0.5, 2], error=True),
    ),
    "Chebyshev moments": Feature(
        "moments",
        100,
        chebyshev,
        "reconstruct {} --support -7 7 --basis chebyshev --sigma 1e-5",
        fitting({"support": (-7, 7), "basis": "chebyshev", "sigma": 1e-5}),
    ),
    "G(iν)": Feature("frequencies", 200, in_frequency, _OF_NU, fitting(_NU)),
    "G(iν), with nothing stated": Feature(
        "frequencies", 200, in_frequency, "reconstruct {} --matsubara", fitting({"matsubara": True})
    ),
    "G(τ)": Feature(
        "times", 200, in_time, f"reconstruct {{}} --beta 25 {_THERMAL}", fitting(THERMAL | {"beta": BETA})
    ),
    "smearing": Feature(
        "points",
        380,
        lambda _: in_frequency(200),
        f"{_OF_NU} --smear 0.5 --x -5 5 {{size}}",
        lambda path, count: fit_of(path, _NU).smear(np.linspace(-5, 5, count), 0.5),
    ),
    "G(ω)": Feature(
        "points",
        380,
        lambda _: in_frequency(200),
        f"{_OF_NU} --green 0 --x -5 5 {{size}}",
        lambda path, count: fit_of(path, _NU).green(np.linspace(-5, 5, count), error=True),
    ),
    "bounds": Feature(
        "points",
        38,
        lambda _: in_frequency(200),
        f"{_OF_NU} --smear 0.5 --bounds --x -5 5 {{size}}",
        _bounds,
    ),
    "a 2 × 2 G(iν)": Feature(
        "frequencies", 200, orbitals, f"{_OF_NU} --beta 25", fitting(_NU | {"beta": BETA}), ".npy"
    ),
    "a relaxation": Feature(
        "times", 200, relaxation, "reconstruct {} --time-column 0", fitting({"time_column": 0}, _ENERGIES)
    ),
    "a ground state": Feature(
        "samples",
        400,
        meson,
        f"reconstruct {{}} {_LATTICE} --poles 1",
        fitting(_CORRELATOR, _ENERGIES, poles=1),
    ),
    "a staggered one": Feature(
        "samples",
        400,
        lambda count: meson(count, -0.5),
        f"reconstruct {{}} {_LATTICE} --poles 1 --staggered",
        fitting(_CORRELATOR | {"staggered": True}, _ENERGIES, poles=1),
    ),
    "its stability": Feature(
        "samples", 400, meson, f"reconstruct {{}} {_LATTICE} --poles 1 --stability {{}}.png", _stability
    ),
    "a 3 × 3 correlator": Feature(
        "samples",
        400,
        mesons,
        f"reconstruct {{}} {_LATTICE} --poles 2",
        fitting(_CORRELATOR, _ENERGIES, poles=2),
        ".npy",
    ),
    "three-point functions": Feature(
        "samples",
        400,
        transitions,
        f"reconstruct {{}} {_LATTICE} --three-point T13 T16 --source a --sink b --margin 2",
        lambda path, _: str(fit_of(path, _JOINT)),
        ".npz",
    ),
    "a map": Feature(
        "rows", 4, momenta, f"map {{}} --each row --matsubara --beta 25 {_THERMAL}", _each, ".npy"
    ),
    "an archive": Feature(
        "blocks",
        2,
        archive,
        "continue {} --support -7 7 --sigma 2e-4 --omega -5 5 380 --output {}.h5",
        _blocks,
        ".npz",
    ),
    "a sweep": Feature(
        "draws", 100_000, lambda _: [0], "sweep F3 --n-max 26 --sigma 1e-4 1e-7 --draws {size}", _sweep
    ),
}


def write(feature: Feature, size: int, folder: Path) -> Path:
    path, table = folder / f"input{feature.suffix}", feature.table(size)
    if feature.suffix == ".npz":
        np.savez(path, **table)
    elif feature.suffix == ".npy":
        np.save(path, table)
    else:
        path.write_text("".join(" ".join(map(str, np.ravel(row).tolist())) + "\n" for row in table))
    return path
