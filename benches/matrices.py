"""A matrix fitted whole, beside its diagonal elements fitted alone; and the time against its size."""

import time
import tracemalloc
import warnings

import level_problems
import matrix_problems
import numpy as np
from timing import require

import cauchyjump as cj

# Not seeds on which the method was developed.
SEEDS = range(7919, 7929)
X, WIDTH = np.linspace(-4, 4, 17), 0.4


def accuracy(seeds: range) -> None:
    print(
        "| spectrum | error of the diagonal, over that of single fits | within 2 s.e. | warned |\n"
        + "|---" * 4
        + "|"
    )
    for kind in matrix_problems.KINDS:
        ratios, inside, warned = [], [], []
        for case in (matrix_problems.problem(kind, seed) for seed in seeds):
            fit, truth = cj.reconstruct(case.series(), positive=True), case.smeared(X, WIDTH)
            (found, errors), diagonal = fit.smear(X, WIDTH), np.einsum("xii->ix", truth).real
            singles = [
                cj.reconstruct(case.series(row), positive=True).smear(X, WIDTH)[0]
                for row in np.einsum("nii->in", case.values)
            ]
            require(np.linalg.eigvalsh(fit(X)).min() > -1e-9, "a spectrum is not positive semidefinite")
            ratios.append(
                np.linalg.norm(np.einsum("xii->ix", found) - diagonal) / np.linalg.norm(singles - diagonal)
            )
            inside.append(np.mean(np.abs(found - truth) <= 2 * errors))
            warned.append(bool(fit.warnings))
        print(
            f"| {kind} | {np.exp(np.log(ratios).mean()):.2f} | {np.mean(inside):.0%} | {np.mean(warned):.0%} "
            "|",
            flush=True,
        )


def cost(job) -> str:
    """Memory is that of Python's and NumPy's allocations, in a second run."""
    start = time.perf_counter()
    job()
    seconds = time.perf_counter() - start
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{seconds:.2g} s, {peak / 1e6:.0f} MB"


def main(quick: bool = False, sizes: tuple[int, ...] = (2, 3, 4, 5, 8)) -> None:
    warnings.simplefilter("ignore", cj.ReliabilityWarning)
    accuracy(SEEDS[: 1 if quick else None])
    print(
        "\n| n | correlator from samples, `poles=2` | complex G(iν) at 200 frequencies, `positive=True` "
        "|\n|---|---|---|"
    )
    for size in sizes[: 1 if quick else None]:
        levels = level_problems.problem("matrix", SEEDS[0], size).series
        green = matrix_problems.problem("hybridised bands", SEEDS[0], size, 200)
        costs = (
            cost(lambda one=levels: cj.reconstruct(one, poles=2)),
            cost(lambda one=green: cj.reconstruct(one.series(), positive=True)),
        )
        print(f"| {size} | {costs[0]} | {costs[1]} |", flush=True)
