"""Finds the two tuned numbers of the engines that do not sample. `make calibrate` prints them.

Each is tried at several values with the others as they stand, by the score of `calibrate.py`, on Taylor
series of either sign and on rough moments. The best is marked.
"""

import multiprocessing
import os
import sys
import warnings

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import densities
import numpy as np
import problems
import training

import cauchyjump as cj
from cauchyjump._data.series import data_of, in_form_for
from cauchyjump._methods import engines
from cauchyjump._methods.linear import engine as linear
from cauchyjump._methods.linear import evidence
from cauchyjump._methods.pade import estimator
from cauchyjump._methods.posing import pose
from cauchyjump._methods.settings import Settings

# The method that is scored, the constant, and its values.
SCANS = [
    ("bayes", evidence, "_TEMPERATURE", (1.3, 1.8, 2.5, 3.5, 5.0)),
    ("pade", estimator, "_LOWER_ORDERS", (2.2, 3.3, 5.0, 7.5, 11.0)),
]
# Exact values can give this many digits, and all of them count.
FLOOR = 1e-7


def examples(quick: bool) -> list[tuple[cj.Series, np.ndarray, np.ndarray]]:
    if quick:
        return [training.example("humps", 0)]
    closed = [
        (cj.Series(one.values, **one.noise), problems.GRID[::6], one.truth[::6])
        for one in problems.generate(2, 1)
    ]
    rough = [densities.generate(seed, quick) for seed in (1, 2)]
    return closed + [
        (one.series, one.x, one.truth) for cases in rough for one in cases if not one.spectrum.poles
    ]


def figures(series: cj.Series, x: np.ndarray, truth: np.ndarray, scan: int) -> list[list[float]]:
    warnings.simplefilter("ignore")
    method, module, name, values = SCANS[scan]
    problem, usual, found = (
        pose(data_of(in_form_for(series, needs_moments=True)), Settings(method), 1),
        getattr(module, name),
        [],
    )
    for value in values:
        setattr(module, name, value)
        fresh = pose(problem.data, problem.settings, 1)
        estimate = (estimator if method == "pade" else linear).estimate(fresh)
        found.append(training.marks(engines.tabulated(fresh, [estimate]), x, truth, FLOOR))
    setattr(module, name, usual)
    return found


def main() -> None:
    cases = examples("--quick" in sys.argv)
    with multiprocessing.Pool() as pool:
        for scan, (_, module, name, values) in enumerate(SCANS):
            found = np.array(pool.starmap(figures, [(*case, scan) for case in cases], 4))
            print(
                f"{name:<16}"
                + "".join(f"{mark:>10}" for mark in training.MARKS)
                + f"   now {getattr(module, name)}"
            )
            means, losses = found.mean(axis=0), training.loss(found).mean(axis=0)
            for value, row, loss in zip(values, means, losses, strict=True):
                cells = "".join(f"{one:10.3g}" for one in (*np.exp(row[:3]), *row[3:]))
                print(f"{value:<16}{cells}" + "   best" * bool(loss == losses.min()), flush=True)


if __name__ == "__main__":
    main()
