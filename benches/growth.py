"""How time and memory grow at ten times N, k_max and rows. Each case runs in a new process."""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from batches import BOUNDS, noisy_rows
from kernel import exact_values
from timing import duration, ratio

import cauchyjump as cj


def peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():
        # Linux's getrusage would count the parent's peak too.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1000
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measure(kind: str, size: int, rounds: int) -> tuple[list[float], float]:
    if kind == "N":
        job = partial(cj.partial_sums, cj.Series(exact_values(size)), 500)
    elif kind == "k_max":
        job = partial(cj.coefficients, cj.Series(exact_values(100)), size)
    elif kind == "exact":
        job = partial(cj.reconstruct, cj.Series(exact_values(size - 1)))
    elif kind == "rows":
        job = partial(cj.reconstruct_many, noisy_rows(size), bound=1e-6)
    else:
        job = partial(cj.sweep, cj.examples.F2, n_max=30, bound=BOUNDS, draws=size, seed=1, progress=False)
    times = []
    for _ in range(rounds + 1):
        start = time.perf_counter()
        job(threads=1)
        times.append(time.perf_counter() - start)
    return times[1:], peak_megabytes()


CASES = [
    ("N", "`partial_sums`, k_max = 500: N", 100),
    ("k_max", "`coefficients`, N = 100: k_max", 10_000),
    ("exact", "`reconstruct`: exact coefficients", 100),
    ("rows", "`reconstruct_many`: rows", 100_000),
    ("draws", "`sweep`, nine levels: draws", 100_000),
]


def main(quick: bool = False) -> None:
    print("| what grows | from | time | at ten times | peak memory, MB |\n|---|---|---|---|---|")
    for kind, label, size in CASES[:1] if quick else CASES:
        results = []
        for factor in (1, 10):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                results.append(pool.submit(measure, kind, size * factor, 1 if quick else 3).result())
        (small, before), (large, after) = results
        print(
            f"| {label} | {size:,} | {duration(small)} → {duration(large)} | {ratio(large, small)} | "
            f"{before:.0f} → {after:.0f} |"
        )
