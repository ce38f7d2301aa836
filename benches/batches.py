"""`reconstruct_many` and `sweep` against plain NumPy and against a python-flint loop."""

import time

import flint
import numpy as np
import plain_numpy
from kernel import flint_matrix
from threadpoolctl import threadpool_info
from timing import duration, race, ratio, require

import cauchyjump as cj

BOUNDS = [10.0**-power for power in range(2, 11)]
GRID = 1.025 + 0.05 * np.arange(380)


def clean_row(n_max: int) -> np.ndarray:
    return np.array([float(value) for value in cj.Series.from_function(cj.examples.F2, n_max).values])


def noisy_rows(count: int, n_max: int = 30) -> np.ndarray:
    rows = np.random.default_rng(0).uniform(-1e-6, 1e-6, (count, n_max + 1))
    rows += clean_row(n_max)
    return rows


def report(work: str, times: dict[str, list[float]], rows: int, their_rows: int | None = None) -> None:
    theirs = [seconds * rows / (their_rows or rows) for seconds in times["theirs"]]
    print(
        f"| {work} | {duration(times['one'], rows)} | {duration(theirs, rows)} | "
        f"{ratio(theirs, times['one'])} "
        f"| {ratio(times['one'], times['two'])} |"
    )


def many(rows: np.ndarray, work: str, quick: bool) -> None:
    jobs = {
        "one": lambda: cj.reconstruct_many(rows, bound=1e-6, threads=1).k0,
        "two": lambda: cj.reconstruct_many(rows, bound=1e-6, threads=2).k0,
        "theirs": lambda: plain_numpy.many_k0(rows, 1e-6 / np.sqrt(3)),
    }
    first, *others = (job() for job in jobs.values())
    require(all(np.array_equal(first, other) for other in others), "k0 differs from NumPy's")
    report(work, race(jobs, quick), len(rows))


def sweeps(draws: int, quick: bool) -> None:
    clean, truth = clean_row(30), cj.examples.F2(GRID)
    options = {"n_max": 30, "bound": BOUNDS, "draws": draws, "seed": 1, "x": GRID, "progress": False}
    jobs = {
        "one": lambda: cj.sweep(cj.examples.F2, threads=1, **options),
        "two": lambda: cj.sweep(cj.examples.F2, threads=2, **options),
        "theirs": lambda: plain_numpy.sweep(clean, BOUNDS, draws, 1, GRID, truth),
    }
    ours, twice, (k0, mse) = (job() for job in jobs.values())
    require(ours.identical(twice), "the thread count changes the sweep")
    # Plain float64 is off by a millionth of the smallest noise, which can tip a rare close call.
    same = ours.k0.values[0] == k0
    require(
        same.mean() > 1 - 1e-4 and np.allclose(ours.mse.values[0][same], mse[same], rtol=1e-3),
        "the sweep differs from NumPy's",
    )
    report("`sweep`, nine noise levels", race(jobs, quick), draws * len(BOUNDS))


def long_rows(count: int, quick: bool) -> None:
    rows = clean_row(100) * np.random.default_rng(0).uniform(0.5, 2, (count, 1))
    terms, sample = 4 + int(cj.reconstruct_many(rows, sigma=0).k0.max()), rows[:200]
    flint.ctx.prec, flint.ctx.threads = 128, 1
    matrix, weights = flint_matrix(terms - 1, 100), plain_numpy.weights(terms, 101)

    def by_flint() -> np.ndarray:
        found = np.array(
            [[float(r) for r in (matrix * flint.arb_mat(101, 1, row.tolist())).entries()] for row in sample]
        )
        rounding = weights[:, :-1] ** 2 @ (np.spacing(sample).T ** 2 / 12)
        guess = np.maximum(sample[:, -1], sample[:, -2] / 2) ** 2
        return plain_numpy.stop_rows(found.T, rounding, weights[:, -1] ** 2, guess)

    jobs = {
        "one": lambda: cj.reconstruct_many(rows, sigma=0, threads=1).k0,
        "two": lambda: cj.reconstruct_many(rows, sigma=0, threads=2).k0,
        "theirs": by_flint,
    }
    require(np.array_equal(jobs["one"]()[: len(sample)], by_flint()), "k0 differs from FLINT's")
    report("N = 100, `sigma=0`, against a FLINT loop", race(jobs, quick), count, len(sample))


def peak_rate() -> None:
    matrix = np.ones((1500, 1500))
    rates = []
    for _ in range(5):
        start = time.perf_counter()
        matrix @ matrix
        rates.append(2 * 1500**3 / (time.perf_counter() - start) / 1e9)
    kernels = {pool["architecture"] for pool in threadpool_info() if "architecture" in pool}
    print(
        f"\nBLAS runs its {', '.join(sorted(kernels))} kernel, and reaches {max(rates):.1f} GFLOP/s "
        "in float64 on one thread."
    )


def main(quick: bool = False) -> None:
    count = 2000 if quick else 1_000_000
    print("| work | ours, a row | theirs, a row | one thread | two threads |\n|---|---|---|---|---|")
    rows = noisy_rows(count)
    many(rows, "`reconstruct_many`, noisy copies", quick)
    rows *= np.random.default_rng(1).uniform(0.5, 1, (count, 1))
    many(rows, "`reconstruct_many`, rows of different sizes", quick)
    sweeps(-(-count // len(BOUNDS)), quick)
    long_rows(20 if quick else 10_000, quick)
    if not quick:
        peak_rate()
