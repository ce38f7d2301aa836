"""Divergent series against the usual resummations, and densities on a half-line against maximum entropy."""

import math
import time
import warnings
from collections.abc import Callable

import numpy as np
from divergent_problems import PROBLEMS, Problem
from numpy.polynomial.laguerre import lagvander
from resummation import borel_pade, conformal_borel_pade, pade

import cauchyjump as cj

RIVALS = {"Padé": pade, "Borel–Padé": borel_pade, "conformal Borel–Padé": conformal_borel_pade}
# The couplings, times the rate of growth: weak, strong and very strong.
COUPLINGS = np.array([0.3, 3, 15])
# The known sums are good to about this, so no relative error counts as less.
FLOOR = 1e-14

_STEP = 0.004
_TAU = np.arange(-3.5, 6, _STEP)
X = np.exp(_TAU - np.exp(-_TAU))
DX = X * (1 + np.exp(-_TAU)) * _STEP
DENSITIES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "Maxwell's speeds": lambda x: x**2 * np.exp(-(x**2) / 2),
    "Planck's spectrum": lambda x: x**3 * np.exp(-x) / -np.expm1(-x),
    "Weibull, shape 1.5": lambda x: np.sqrt(x) * np.exp(-(x**1.5)),
    "inverse Gaussian": lambda x: x**-1.5 * np.exp(-2 * (x - 1) ** 2 / x),
    "Fermi's edge": lambda x: np.sqrt(x) * (1 - np.tanh(x - 4)),
    "two sizes": lambda x: x**3 * np.exp(-2 * x) + 2e-7 * x**11 * np.exp(-1.5 * x),
    "Rice": lambda x: x * np.exp(-(x**2) / 2) * np.i0(np.minimum(2 * x, 600)),
    "three sizes": lambda x: sum(
        x * np.exp(-(((x - c) / w) ** 2)) / c for c, w in ((1, 0.6), (3, 0.7), (5, 1))
    ),
}


def fitted(problem: Problem, terms: list, is_told: bool = True) -> cj.Fit:
    cut = "threshold" if problem.rate > 0 else "left_threshold"
    growth = (problem.order, abs(problem.rate), problem.offset) if is_told else None
    return cj.reconstruct(cj.Series(terms, first=problem.first, growth=growth, **{cut: 0}))


def mean(errors: np.ndarray, axis: int | None = None) -> np.ndarray:
    return np.exp(np.log(np.maximum(errors, FLOOR)).mean(axis=axis))


def divergent(problems: tuple[Problem, ...], counts: tuple[int, ...]) -> None:
    print(f"Relative errors, as geometric means over {counts} terms and three couplings. Each rival has, for")
    print("each series and number of terms, the order and the b that come closest to the truth.\n")
    print(
        f"| series | ours | ours, not told the growth | {' | '.join(RIVALS)} | largest miss, in our "
        "errors |\n" + "|---" * 7 + "|"
    )
    table, pulls, has_equation, times = [], [], [], {}
    for problem in problems:
        z = COUPLINGS / abs(problem.rate)
        truth, terms = np.array([problem.total(one) for one in z]), problem.terms(10 * min(counts))
        for count in counts:
            fits = [fitted(problem, terms[:count], is_told) for is_told in (True, False)]
            found = [fit.cauchy(z, error=True) for fit in fits]
            pulls.append(
                [np.abs(values - truth) / np.hypot(errors, FLOOR * np.abs(truth)) for values, errors in found]
            )
            sums = [
                *(values[None] for values, _ in found),
                *(rival(problem, terms[:count], z) for rival in RIVALS.values()),
            ]
            table.append([np.nanmin(mean(np.abs(one / truth - 1).astype(float), 1)) for one in sums])
            has_equation.append("resummed" not in str(fits[0]))
        cells = " | ".join(f"{error:.0e}" for error in mean(np.array(table[-len(counts) :]), 0))
        print(f"| {problem.name} | {cells} | {np.max(pulls[-len(counts) :]):.1f} |", flush=True)
        for count in (min(counts), len(terms)):
            start = time.perf_counter()
            fitted(problem, terms[:count]).cauchy(z, error=True)
            times.setdefault(count, []).append(time.perf_counter() - start)
    for name, own in (
        ("all cases", np.full(len(table), True)),
        ("those without an equation", ~np.array(has_equation)),
        (
            "those of them that no rival sums exactly",
            ~np.array(has_equation) & (np.min(table, 1) > 2 * FLOOR),
        ),
    ):
        errors, misses = mean(np.array(table)[own], 0), np.array(pulls)[own]
        print(f"\nIn {name} ({own.sum()}):")
        for index, how in enumerate(("told the growth", "not told")):
            print(
                f"- {how}, our error is {errors[index] / errors[2:].min():.2g} of the best rival's, "
                f"{np.mean(misses[:, index] <= 2):.0%} of the sums are within two errors, and the "
                "median error is "
                f"{1 / np.median(misses[:, index]):.2g} times the miss"
            )
    for count, taken in times.items():
        print(f"\n{count} terms take {np.median(taken):.2f} s in the median, and at most {max(taken):.2f} s.")
    print()


def maximum_entropy(masses: np.ndarray, count: int, end: float) -> np.ndarray:
    """exp(Σ λₙ xⁿ) on (0, `end`) with the same moments, by Newton's method on the dual problem."""
    inside, scale = end >= X, masses @ X / masses.sum()
    rows = lagvander(X / scale * 2, count - 1)
    # Polynomials that are orthonormal under the truth keep Newton's equations well conditioned.
    rows = np.linalg.solve(np.linalg.qr(rows * np.sqrt(masses)[:, None], mode="r").T, rows.T)
    target, rows, weights = rows @ masses, rows[:, inside], DX[inside]
    logs = -X[inside] / scale + math.log(masses.sum() / scale)
    for _ in range(1000):
        own = weights * np.exp(logs)
        triangle = np.linalg.qr((rows * np.sqrt(own)).T, mode="r")
        step = np.linalg.solve(triangle, white := np.linalg.solve(triangle.T, target - rows @ own))
        if white @ white < 1e-18 * masses.sum():
            break
        change, share = step @ rows, 1.0
        while share > 1e-12 and not own @ np.expm1((share * change).clip(max=600)) < share * step @ target:
            share /= 2
        logs = logs + share * change
    return np.append(np.exp(logs), np.zeros((~inside).sum()))


def half_line(names: list[str], counts: tuple[int, ...]) -> None:
    print(f"Relative L² errors from {counts} moments. Maximum entropy has the best of three ranges.\n")
    print("| density | ours | maximum entropy | share of the truth in our 95% band |\n|---|---|---|---|")
    table = []
    for name in names:
        truth, rows = DENSITIES[name](X), []
        masses = truth * DX
        below = np.cumsum(masses) / masses.sum()
        bulk = (below > 0.001) & (below < 0.999)
        for count in counts:
            series = cj.Series.from_moments([masses @ X**n for n in range(count)], support=(0, math.inf))
            fit = cj.reconstruct(series, positive=True)
            lower, upper = fit.band(X[bulk])
            last = np.cumsum(masses * X ** (count - 1))
            end = X[np.searchsorted(last, 0.999 * last[-1])]
            curves = [fit(X), *(maximum_entropy(masses, count, factor * end) for factor in (1, 1.5, 2.5))]
            ours, *others = (math.sqrt((one - truth) ** 2 @ DX / (truth**2 @ DX)) for one in curves)
            covered = np.average((lower <= truth[bulk]) & (truth[bulk] <= upper), weights=DX[bulk])
            rows.append((ours, np.nanmin(others), covered))
        table += rows
        ours, other = (", ".join(f"{row[column]:.0e}" for row in rows) for column in (0, 1))
        print(f"| {name} | {ours} | {other} | {np.mean([row[2] for row in rows]):.0%} |", flush=True)
    ours, other, covered = np.transpose(table)
    print(f"| all | {mean(ours):.1e} | {mean(other):.1e} | {covered.mean():.0%} |")
    print(f"\nOurs is the closer in {(ours < other).sum()} of {len(ours)} cases.")


def main(quick: bool) -> None:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", cj.ReliabilityWarning)
        divergent(PROBLEMS[3:5] if quick else PROBLEMS, (6,) if quick else (6, 10, 20))
        half_line(list(DENSITIES)[: 2 if quick else None], (6,) if quick else (6, 10, 14))
