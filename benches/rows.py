"""A row of `reconstruct_many` by each method and kind of data, against a loop over `reconstruct`.

`python benches/rows.py FOLDER` instead sets this code beside another build of the package, which lies in
that folder, on the cases that release 0.1.0 offers.
"""

import json
import os
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from timing import duration, race, ratio, require

import cauchyjump as cj

N = np.arange(31)
X = np.linspace(1.05, 20, 50)
SIGMA = 1e-6
PAPER = {"method": "pollaczek"}
LOOPED = 5


class Case(NamedTuple):
    """`count` rows take about half a second. `old_count` is for release 0.1.0, if that takes the case."""

    clean: np.ndarray
    make: Callable[..., cj.Series]
    x: np.ndarray
    options: dict[str, Any]
    count: int
    old_count: int = 0
    # Each value's noise, and the rows of a factor of its correlation.
    sigma: Any = SIGMA
    factor: np.ndarray = np.eye(len(N))

    def rows(self, count: int) -> np.ndarray:
        white = np.random.default_rng(0).standard_normal((count, len(N)))
        return self.clean + self.sigma * (white @ self.factor.T)

    def batch(self, rows: np.ndarray, threads: int = 1) -> np.ndarray:
        if self.old_count:
            given = {"sigma": self.sigma, "threshold": self.make(rows[0]).support[0]}
        else:
            given = {"like": self.make(rows[0])}
        return cj.reconstruct_many(rows, threads=threads, **given, **self.options)(self.x)

    def fits(self, rows: np.ndarray) -> list[cj.Fit]:
        return [cj.reconstruct(self.make(row), threads=1, **self.options) for row in rows]


def cases() -> dict[str, Case]:
    def coefficients(function: Any) -> np.ndarray:
        return np.array([float(value) for value in cj.Series.from_function(function, N[-1]).values])

    def taylor(row: np.ndarray) -> cj.Series:
        return cj.Series(row, sigma=SIGMA)

    def noisier(row: np.ndarray) -> cj.Series:
        return cj.Series(row, sigma=100 * SIGMA)

    def moments(low: int) -> Case:
        nodes, weights = np.polynomial.legendre.leggauss(40)
        u, x = (nodes + 1) / 2, np.linspace(low, 1, 52)[1:-1]
        clean = (low + (1 - low) * u) ** N[:, None] @ (weights * 6 * u * (1 - u) ** 2)
        return Case(
            clean, lambda row: cj.Series.from_moments(row, support=(low, 1), sigma=SIGMA), x, PAPER, fast
        )

    f2, fast = coefficients(cj.examples.F2), 400_000
    # A function that satisfies no short differential equation, so that `auto` keeps to its other estimators.
    peak = coefficients(lambda x: np.sqrt(x - 1) * np.exp(-((np.log(x) - 1) ** 2)) / x)
    fourth, decay, correlation = 0.25**N, np.exp(-0.3 * N), 0.5 ** np.abs(N - N[:, None])
    auto = {"method": "auto"}
    return {
        "Pollaczek, threshold 1": Case(f2, taylor, X, PAPER, fast, fast),
        "Pollaczek, threshold 4": Case(
            f2 * fourth,
            lambda row: cj.Series(row, sigma=SIGMA * fourth, threshold=4),
            4 * X,
            PAPER,
            fast,
            200,
            SIGMA * fourth,
        ),
        "moments on (0, 1)": moments(0),
        "moments on (−1, 1)": moments(-1),
        "a correlator": Case(
            f2 * decay,
            lambda row: cj.Series.from_correlator(row, times=N, threshold=0.3, sigma=SIGMA * decay),
            0.3 + np.log(X),
            PAPER,
            fast,
            sigma=SIGMA * decay,
        ),
        "with a covariance": Case(
            f2,
            lambda row: cj.Series(row, cov=SIGMA**2 * correlation),
            X,
            PAPER,
            fast,
            factor=np.linalg.cholesky(correlation),
        ),
        "`bayes`": Case(f2, taylor, X, {"method": "bayes"}, 30_000, 150),
        "`auto`": Case(f2, taylor, X, auto, 80, 40),
        "`auto`, with no equation": Case(peak, taylor, X, auto, 80, 40),
        "`auto`, `positive=True`": Case(f2, taylor, X, auto | {"positive": True}, 20, 5),
        # Here the band is wide enough for the sign to matter, so each row is also fitted with shapes.
        "the same, with noise 1e-4": Case(f2, noisier, X, auto | {"positive": True}, 5, 5, 100 * SIGMA),
    }


def side_by_side(name: str, case: Case, quick: bool) -> dict[str, list[float]]:
    """Seconds a row, for the batch and for the loop."""
    rows = case.rows(1 + min(case.count // 40, 200) if quick else case.count)
    looped = rows[-1 if quick else -LOOPED :]
    for found, fit in zip(case.batch(rows)[-len(looped) :], case.fits(looped), strict=True):
        error = fit.band(case.x, 0.6827)[1] - fit(case.x)
        require((np.abs(found - fit(case.x)) <= error / 100).all(), f"{name}: a row differs from reconstruct")
    jobs = {"batch": lambda: case.batch(rows), "loop": lambda: [fit(case.x) for fit in case.fits(looped)]}
    times = race(jobs, quick, rounds=5)
    return {job: [one / len(own) for one in times[job]] for job, own in (("batch", rows), ("loop", looped))}


def two_threads(name: str, case: Case, quick: bool) -> None:
    rows = case.rows(3 if quick else 3 * case.count)
    jobs = {"one": lambda: case.batch(rows, 1), "two": lambda: case.batch(rows, 2)}
    # This also starts the worker process, which later calls find ready.
    require(np.allclose(jobs["one"](), jobs["two"](), rtol=1e-9, atol=0), f"{name}: threads change a row")
    times = race(jobs, quick, rounds=5)
    print(f"| {name} | {ratio(times['one'], times['two'])} |")


def near_the_cut() -> Callable[[], object]:
    """Time for 200 points."""
    series, z = cj.Series(cases()["`bayes`"].rows(1)[0], sigma=SIGMA), np.linspace(1.05, 20, 200) + 1e-6j
    return lambda: cj.reconstruct(series, **PAPER).cauchy(z)


def long_moments(count: int) -> Callable[[], object]:
    """Those of (1 + t)(1 − t²), each rounded to float64."""
    n = 2 * np.ceil(np.arange(count) / 2)
    series = cj.Series.from_moments(4 / ((n + 1) * (n + 3)), support=(-1, 1))
    return lambda: cj.reconstruct(series, threads=1, **PAPER)(0.0)


def main(quick: bool = False) -> None:
    warnings.simplefilter("ignore", cj.ReliabilityWarning)
    every, first = cases(), None
    print(
        "| rows | time a row | against a loop over `reconstruct` | times the first line |\n|---|---|---|---|"
    )
    for name, case in every.items():
        times = side_by_side(name, case, quick)
        first = first or times["batch"]
        print(
            f"| {name} | {duration(times['batch'])} | {ratio(times['loop'], times['batch'])} "
            f"| {ratio(times['batch'], first)} |"
        )
    print("\n| rows | gain from `threads=2` |\n|---|---|")
    for name in ("`bayes`", "`auto`"):
        two_threads(name, every[name], quick)
    count = 60 if quick else 900
    jobs = {"cauchy": near_the_cut(), "moments": long_moments(count)}
    require(abs(jobs["moments"]() - 1) < 0.05, "the long series of moments misses its density")
    times = race(jobs, quick, rounds=3)
    print(
        f"\n`fit.cauchy` at 1e-6 from the cut takes {duration(times['cauchy'], 200)} a point, and {count} "
        f"float moments on (−1, 1) take {duration(times['moments'])}."
    )


def seconds(is_old: bool) -> dict[str, float]:
    """For whichever build this process has imported: seconds a row or a point, once the caches are full."""
    warnings.simplefilter("ignore", cj.ReliabilityWarning)

    def timed(job: Callable[..., object], *arguments: Any) -> float:
        start = time.perf_counter()
        job(*arguments)
        return time.perf_counter() - start

    found = {}
    for name, case in cases().items():
        if case.old_count:
            rows = case.rows(case.old_count if is_old else case.count)
            case.batch(rows[:3])
            found[name] = timed(case.batch, rows) / len(rows)
    return found | {"`fit.cauchy` near the cut": timed(near_the_cut()) / 200}


def beside(folder: str, rounds: int = 3) -> None:
    def run(path: dict[str, str]) -> dict[str, float]:
        code = f"import json, rows; print(json.dumps(rows.seconds({bool(path)})))"
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"} | path
        here = os.path.dirname(os.path.abspath(__file__))
        return json.loads(subprocess.check_output([sys.executable, "-c", code], cwd=here, env=environment))

    runs = [(run({"PYTHONPATH": os.path.abspath(folder)}), run({})) for _ in range(rounds)]
    print("| work | the other build | this one | gain |\n|---|---|---|---|")
    for name in runs[0][0]:
        old, new = ([pair[side][name] for pair in runs] for side in (0, 1))
        print(f"| {name} | {duration(old)} | {duration(new)} | {ratio(old, new)} |", flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 2 or not os.path.isdir(os.path.join(sys.argv[1], "cauchyjump")):
        sys.exit("Name the folder that holds the other build's cauchyjump package.")
    beside(sys.argv[1])
