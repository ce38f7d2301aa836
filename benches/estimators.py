"""The first call of `method="auto"` in a new process, against one `mpmath.eigsy`."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np
from timing import duration, ratio, require

import cauchyjump as cj


def first_call(
    values: list[Any], noise: dict[str, float], threads: int, size: int
) -> tuple[float, float, float]:
    """Seconds for `auto`, its error on F = 1/(1+x)², and seconds for eigsy."""
    x = np.linspace(1.05, 20, 380)
    start = time.perf_counter()
    curve = cj.reconstruct(cj.Series(values, **noise), method="auto", threads=threads)(x)
    ours = time.perf_counter() - start
    with mpmath.workdps(100):
        matrix = mpmath.hilbert(size)
        start = time.perf_counter()
        mpmath.eigsy(matrix)
    return ours, float(np.abs(curve * (1 + x) ** 2 - 1).max()), time.perf_counter() - start


def in_new_process(*arguments: Any) -> tuple[float, float, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(first_call, *arguments).result()


def main(quick: bool = False) -> None:
    long = cj.Series.from_function(
        lambda x: 1 / (1 + x) ** 2, 30 if quick else 200, digits=30 if quick else 200
    ).values
    floats = [float(value) for value in long[:31]]
    cases = {
        "31 floats": (floats, {}),
        "31 with noise 1e-8": (
            (floats + np.random.default_rng(0).normal(0, 1e-8, 31)).tolist(),
            {"sigma": 1e-8},
        ),
        "31 of 30 digits": (decimals(long[:31], 30), {}),
        "31 exact": (list(long[:31]), {}),
    }
    print("| data | one thread | against eigsy | two threads | against eigsy |\n|---|---|---|---|---|")
    for name, (values, noise) in list(cases.items())[: 1 if quick else None]:
        cells = []
        for threads in (1,) if quick else (1, 2):
            ours, errors, theirs = zip(
                *(
                    in_new_process(values, noise, threads, 4 if quick else 31)
                    for _ in range(1 if quick else 5)
                ),
                strict=True,
            )
            require(max(errors) < 0.01, "auto misses the function")
            cells += [duration(list(ours)), str(ratio(list(theirs), list(ours)))]
        print(f"| {name} | {' | '.join(cells)} |")
    if not quick:
        ours_long, error, _ = in_new_process(list(long), {}, 1, 2)
        require(error < 1e-9, "auto misses the function")
        print(f"\n201 exact coefficients take {duration([ours_long])} on one thread.")


def decimals(values: tuple[Fraction, ...], digits: int) -> list[str]:
    with mpmath.workdps(digits + 10):
        return [mpmath.nstr(mpmath.mpf(value.numerator) / value.denominator, digits) for value in values]
