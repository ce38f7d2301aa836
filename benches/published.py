"""Do the errors of peaks, gaps and Z hold, and how sharp are they? Beside them, the same off ana_cont's
curve.
"""

import contextlib
import io
import signal
import warnings

import numpy as np
import published_problems as problems
from published_problems import OMEGA, Case
from single import continuation
from timing import require

import cauchyjump as cj

# Not the seeds below 100, which were looked at while the reductions were written.
FIRST_SEED = 7919
# Its Newton steps can overflow, and then never end.
MAXENT_SECONDS = 20
MAXENT_OMEGA = np.linspace(-8, 8, 400)


def give_up(*_: object) -> None:
    """Not by an `Exception`, which it would catch."""
    raise SystemExit


def by_maximum_entropy(case: Case) -> np.ndarray | None:
    """With the χ² kink for α and a flat model, as its tutorials advise."""
    if continuation is None:
        return None
    problem = continuation.AnalyticContinuationProblem(
        im_axis=case.nu, re_axis=MAXENT_OMEGA, im_data=case.values, kernel_mode="freq_fermionic"
    )
    model = np.full(len(MAXENT_OMEGA), case.density.mean())
    settings = {
        "method": "maxent_svd",
        "alpha_determination": "chi2kink",
        "optimizer": "newton",
        "verbose": False,
    }
    signal.signal(signal.SIGALRM, give_up)
    signal.alarm(MAXENT_SECONDS)
    try:
        with contextlib.redirect_stdout(io.StringIO()), np.errstate(all="ignore"):
            return problem.solve(
                model=model, stdev=np.full(len(case.nu), case.sigma), interactive=False, **settings
            )[0].A_opt
    except SystemExit:
        return None
    finally:
        signal.alarm(0)


def row(name: str, found: list) -> None:
    """Each has the truth, our value and its error, and MaxEnt's value."""
    truth, value, error, other = np.transpose(found)
    require(np.isfinite(error).all(), f"a {name} has no error")
    misses = [np.nanmedian(np.abs(one - truth)) for one in (value, other)]
    print(
        f"| {name} | {len(truth)} | {np.mean(np.abs(value - truth) <= 2 * error):.0%} | "
        f"{np.median(error):.2g} | {misses[0]:.2g} | {misses[1]:.2g} |"
    )


def matched(found: np.ndarray, truths: np.ndarray) -> np.ndarray:
    """For each true peak, the row of the nearest that was found."""
    return found[np.abs(found[:, :1] - truths[:, 0]).argmin(axis=0)]


def peaks(cases: list[Case]) -> None:
    """A sure peak is real if a true maximum, which no other has claimed, lies within its half width."""
    rows, are_real = [], []
    for case in cases:
        truths, curve = problems.peaks_of(OMEGA, case.density), by_maximum_entropy(case)
        ours = np.array(
            [one for one in cj.reconstruct(case.series).peaks() if one.probability >= 0.9]
        ).reshape(-1, 9)
        nearest = [np.abs(truths[:, 0] - one[0]).argmin() for one in ours]
        real = [
            abs(truths[i, 0] - one[0]) < max(one[1], truths[i, 1]) / 2 and i not in nearest[:n]
            for n, (i, one) in enumerate(zip(nearest, ours, strict=True))
        ]
        are_real += real
        if len(ours) == len(truths) and all(real):
            others = (
                np.nan * truths if curve is None else matched(problems.peaks_of(MAXENT_OMEGA, curve), truths)
            )
            rows += [
                [truth, one[[0, 1, 3]], one[[4, 5, 7]], other]
                for truth, one, other in zip(truths, ours, others, strict=True)
            ]
    for index, name in enumerate(("position", "width", "weight") if rows else ()):
        row(f"peak's {name}", np.array(rows)[:, :, index])
    print(
        f"\nOf {len(are_real)} peaks that are called 90% sure, {np.mean(are_real):.0%} are real. Their "
        "rows are of spectra whose peaks were all found."
    )


def main(quick: bool) -> None:
    warnings.simplefilter("ignore")
    seeds = range(FIRST_SEED, FIRST_SEED + (1 if quick else 20))
    print(
        "| | cases | within 2 s.e. | median error | median miss | that of ana_cont's curve |\n"
        + "|---" * 6
        + "|"
    )
    for name, family, ask, read_off in (
        ("gap", problems.insulator, cj.Fit.gap, problems.gap_of),
        ("Z of a Fermi liquid", problems.fermi_liquid, cj.Fit.quasiparticle_weight, problems.weight_of),
        ("Z of a bad metal", problems.bad_metal, cj.Fit.quasiparticle_weight, problems.weight_of),
    ):
        found = []
        for case in (problems.case(family, seed) for seed in seeds):
            other = np.nan if (curve := by_maximum_entropy(case)) is None else read_off(MAXENT_OMEGA, curve)
            found.append([read_off(OMEGA, case.density), *ask(cj.reconstruct(case.series)), other])
        row(name, found)
    peaks([problems.case(problems.peaks, seed) for seed in range(seeds.start, seeds.start + 2 * len(seeds))])
