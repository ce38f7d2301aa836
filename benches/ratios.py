"""What the work around a fit costs, in single fits of the same data. `python benches/ratios.py NAME…`."""

import compileall
import contextlib
import io
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import features
import numpy as np
from features import BETA, PERIOD, THERMAL, TIMES, X
from timing import duration, race, ratio, require

import cauchyjump as cj
from cauchyjump._results.bounds import smeared_bounds
from cauchyjump._results.fit import state_of
from cauchyjump._results.stability import stability_of

# The work, and what it is set beside. Each name has a job, and how many times that job does it.
Pair = dict[str, tuple[Callable[[], object], int]]


def thermal(values: np.ndarray) -> cj.Series:
    return cj.Series.from_matsubara(values, beta=BETA, **THERMAL)


def fits(rows: list[np.ndarray], threads: int = 1) -> list[cj.Fit]:
    return [cj.reconstruct(thermal(row), threads=threads) for row in rows]


def noisy_greens(quick: bool) -> list[np.ndarray]:
    """The chains run for as long as they need, which depends on the noise that was drawn."""
    return [features.green(200, seed=seed) for seed in range(1 if quick else 6)]


def threads(quick: bool) -> Iterator[Pair]:
    rows = noisy_greens(quick)

    def banded(count: int) -> object:
        return [fit.band(X) for fit in fits(rows, count)]

    yield {
        "a thermal fit with its band, on one thread": (partial(banded, 1), len(rows)),
        "on two": (partial(banded, 2), len(rows)),
    }


def one_fit(rows: list[np.ndarray]) -> Pair:
    return {"a thermal fit": (partial(fits, rows), len(rows))}


def readings(quick: bool) -> Iterator[Pair]:
    made = fits(rows := noisy_greens(quick))

    def read() -> object:
        return [(fit.band(X), fit.smear(X, 0.5), fit.green(X, error=True)) for fit in made]

    yield {"a band, a smearing and G with errors, at 380 points": (read, len(rows))} | one_fit(rows)


def bounds(quick: bool) -> Iterator[Pair]:
    rows = noisy_greens(quick)

    def bounded() -> object:
        return smeared_bounds(thermal(rows[0]), X[:: 100 if quick else 1], 0.5, 0.95)

    yield {"`--bounds` at 380 points": (bounded, 1)} | one_fit(rows)


def matrices(quick: bool) -> Iterator[Pair]:
    rows = noisy_greens(quick)
    for size in (2,) if quick else (2, 4, 8, 16):
        job = partial(fits, [features.orbitals(200, size)])
        yield {f"the density of {size} × {size} orbitals": (job, 1)} | one_fit(rows)


def correlator(samples: np.ndarray, **how: bool) -> cj.Fit:
    series = cj.Series.from_correlator(samples, times=TIMES, period=PERIOD, **how)
    return cj.reconstruct(series, poles=1, threads=1)


def by_corrfitter(samples: np.ndarray) -> float:
    """One to four states of each parity, each fit from the last, as its manual has it."""
    import corrfitter
    import gvar

    data, start = {"C": gvar.dataset.avg_data(samples)}, None
    names = {"a": ("a", "ao"), "b": ("a", "ao"), "dE": ("dE", "dEo")}
    fitter = corrfitter.CorrFitter(
        [corrfitter.Corr2("C", s=(1, -1), tp=PERIOD, tdata=TIMES, tfit=TIMES, **names)]
    )
    for count in range(1, 5):
        prior = gvar.BufferDict()
        for name, first in (("", "0.4(2)"), ("o", "0.6(3)")):
            prior[f"log(a{name})"] = gvar.log(gvar.gvar(count * ["0.8(8)"]))
            prior[f"log(dE{name})"] = gvar.log(gvar.gvar([first] + (count - 1) * ["0.4(4)"]))
        with contextlib.redirect_stdout(io.StringIO()):
            start = fitter.lsqfit(data=data, prior=prior, p0=start).pmean
    return start["dE"][0]


def staggered(quick: bool) -> Iterator[Pair]:
    sets = [features.meson(400, -0.5, seed) for seed in range(1 if quick else 4)]
    theirs, ours = (
        lambda: list(map(by_corrfitter, sets)),
        lambda: [correlator(one, staggered=True).poles[0].position for one in sets],
    )
    with contextlib.suppress(ImportError):
        require(np.allclose([theirs(), ours()], 0.37, atol=0.01), "a ground state is missed")
        yield {"corrfitter on a staggered correlator": (theirs, len(sets)), "ours": (ours, len(sets))}


def stability(_: bool) -> Iterator[Pair]:
    state = state_of((fit := partial(correlator, features.meson(400)))())
    yield {"the fits of `--stability`": (partial(stability_of, state, 0, None), 1), "the fit": (fit, 1)}


def rows(quick: bool) -> Iterator[Pair]:
    def batch(count: int, method: str) -> Callable[[], cj.Batch]:
        table = features.coefficients(31) + 1e-6 * features.noise(count, 31, seed=1)
        return partial(cj.reconstruct_many, table, sigma=1e-6, method=method, threads=1)

    x, few, many = np.linspace(1.05, 20, 50), 2 if quick else 20, 1000 if quick else 200_000
    auto, paper = batch(few, "auto"), batch(many, "pollaczek")
    yield {
        "a row of `auto`": (lambda: auto()(x), few),
        "one of the paper's method": (lambda: paper()(x), many),
    }
    series, count = cj.Series(features.coefficients(31), sigma=1e-6), 20 if quick else 1000
    yield {
        "`batch.smear` of a `bayes` row, among a thousand": (
            lambda: batch(count, "bayes")().smear(x, 0.3),
            count,
        ),
        "its full fit": (partial(cj.reconstruct, series, method="bayes", threads=1), 1),
    }


def start(_: bool) -> Iterator[Pair]:
    # An installed package has its bytecode, which a checkout may lack.
    compileall.compile_dir(cj.__path__[0], quiet=1)

    def run(*words: str) -> Callable[[], object]:
        return partial(subprocess.run, [sys.executable, *words], check=True, capture_output=True)

    yield {
        "`cauchyjump --help`": (run("-m", "cauchyjump", "--help"), 1),
        "`import numpy`": (run("-c", "import numpy"), 1),
    }


PARTS = (threads, readings, bounds, matrices, staggered, stability, rows, start)


def main(quick: bool = False, names: tuple[str, ...] = ()) -> None:
    warnings.simplefilter("ignore", cj.ReliabilityWarning)
    print("| work | time | beside | its time | ratio |\n" + "|---" * 5 + "|")
    for part in (one for one in PARTS if one.__name__ in names or not names):
        for pair in part(quick):
            times = race(
                {name: job for name, (job, _) in pair.items()}, quick, 1 if part in (bounds, matrices) else 5
            )
            (work, own), (other, theirs) = (
                (name, [one / pair[name][1] for one in times[name]]) for name in pair
            )
            print(
                f"| {work} | {duration(own)} | {other} | {duration(theirs)} | {ratio(own, theirs)} |",
                flush=True,
            )


if __name__ == "__main__":
    main(False, tuple(sys.argv[1:]))
