"""Accuracy on generated problems, beside a plain Padé approximant and Tikhonov regularisation.

Both rivals have their parameter chosen with knowledge of the truth. Our methods are told only the noise.
"""

import warnings
from collections import defaultdict
from typing import Any

import numpy as np
import problems
import rivals
from problems import GRID, Problem
from timing import require

import cauchyjump as cj

# Not a seed on which the methods were developed.
SEED = 7919
FLOOR = 1e-12
OURS = {
    "pollaczek": {"method": "pollaczek"},
    "bayes": {"method": "bayes"},
    "pade": {"method": "pade"},
    "auto": {"method": "auto"},
    "auto, noise not stated": {"method": "auto"},
}


def attempt(problem: Problem, noise: dict[str, Any], **options: Any) -> tuple[float, float]:
    """The relative error, and the share of points that the 95% band covers."""
    fit = cj.reconstruct(cj.Series(problem.values, **noise), **options)
    lower, upper = fit.band(GRID)
    slack = FLOOR * np.abs(problem.truth).max()
    covered = np.mean((lower - slack <= problem.truth) & (problem.truth <= upper + slack))
    return max(FLOOR, rivals.relative_error(fit(GRID), problem.truth)), float(covered)


def typical(errors: list[float]) -> float:
    return float(np.exp(np.mean(np.log(errors))))


def table(heading: str, rows: dict[str, dict[str, list[float]]]) -> None:
    names = list(next(iter(rows.values())))
    print(f"| {heading} | {' | '.join(names)} |\n|{'---|' * (len(names) + 1)}")
    for label, errors in rows.items():
        print(f"| {label} | {' | '.join(f'{typical(errors[name]):.1e}' for name in names)} |")
    print()


def main(quick: bool = False) -> None:
    warnings.simplefilter("ignore", cj.ReliabilityWarning)
    by_setting, by_family, positive = (defaultdict(lambda: defaultdict(list)) for _ in range(3))
    cover, against = defaultdict(list), []
    for problem in problems.generate(
        1 if quick else 2, SEED, problems.FAMILIES[:1] if quick else problems.FAMILIES
    ):
        errors = {}
        for name, options in OURS.items():
            errors[name], covered = attempt(problem, {} if "not stated" in name else problem.noise, **options)
            cover[name].append(covered)
        for name, rival in (("best plain Padé", rivals.pade), ("best Tikhonov", rivals.tikhonov)):
            errors[name] = max(FLOOR, rivals.best_error(rival(problem), problem.truth))
        against.append(errors["auto"] / min(errors["best plain Padé"], errors["best Tikhonov"]))
        for name, error in errors.items():
            by_setting[problem.setting][name].append(error)
            by_family[problem.family.replace("_", " ")][name].append(error)
        if problem.truth.min() >= 0 and problem.setting in ("1e-6", "1e-3", "relative"):
            group = positive[
                "bump and peak on continuum"
                if problem.family in ("bump", "peak_on_continuum")
                else "all others"
            ]
            group["auto"].append(errors["auto"])
            group["auto, positive"].append(attempt(problem, problem.noise, method="auto", positive=True)[0])
    require(np.isfinite(against).all(), "an error is not finite")
    table("data", by_setting)
    table("family", by_family)
    table("noisy data with F ≥ 0", positive)
    print(
        f"Over {len(against)} problems, auto's error over the better rival's has the geometric mean "
        f"{typical(against):.2f}, "
        f"the 90th percentile {np.percentile(against, 90):.1f} and the maximum {max(against):.1f}."
    )
    print(
        "The 95% band covers: "
        + "; ".join(f"{name} {np.mean(shares):.0%}" for name, shares in cover.items())
        + "."
    )
