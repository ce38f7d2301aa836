"""Do the errors on states hold, where there are channels, signs or sources? And beside corrfitter?"""

import contextlib
import io
import time
import warnings

import numpy as np
from level_problems import KINDS, Levels, problem
from timing import require

import cauchyjump as cj
from cauchyjump._methods.levels import search

# Not the seeds 0 to 499, on which the priors of the towers were chosen.
SEEDS = range(7919, 8119)
MOST_STATES = 6


def by_corrfitter(case: Levels) -> tuple[float, float]:
    """As its manual advises: broad priors on logarithms, and more states until the evidence stops rising."""
    import corrfitter
    import gvar

    data = {"C": gvar.dataset.avg_data(case.samples)}
    late = len(case.times) // 2
    mass = float(np.log(abs(data["C"][late].mean / data["C"][late + 2].mean))) / 2
    model = corrfitter.Corr2(
        "C",
        a=("a", "ao"),
        b=("a", "ao"),
        dE=("dE", "dEo"),
        s=(1, sign_of(case)),
        tp=case.period,
        tdata=case.times,
        tfit=case.times,
    )
    fitter, start, fits = corrfitter.CorrFitter([model]), None, []
    for count in range(1, MOST_STATES + 1):
        prior = gvar.BufferDict()
        for name, first in (("", gvar.gvar(mass, 0.2 * mass + 0.05)), ("o", gvar.gvar(mass + 0.3, 0.3))):
            prior[f"log(a{name})"] = gvar.log(gvar.gvar(count * ["0.8(8)"]))
            prior[f"log(dE{name})"] = gvar.log([first, *gvar.gvar((count - 1) * ["0.4(4)"])])
        with contextlib.redirect_stdout(io.StringIO()):
            fits.append(fit := fitter.lsqfit(data=data, prior=prior, p0=start))
        start = fit.pmean
    good = [fit for fit in fits if fit.logGBF > max(one.logGBF for one in fits) - 1]
    return good[-1].p["dE"][0].mean, good[-1].p["dE"][0].sdev


def sign_of(case: Levels) -> int:
    """Of the oscillating part, which corrfitter must be told."""
    return int(np.sign(cj.reconstruct(case.series, poles=1).oscillating.poles[0].weight))


def cells(pulls: np.ndarray) -> str:
    return f"{np.mean(np.abs(pulls) <= 2):.0%} | {np.abs(pulls).max():.1f}"


def beside_corrfitter(seeds: range) -> None:
    rows = []
    for case in (problem("staggered", seed) for seed in seeds):
        pole = cj.reconstruct(case.series, poles=1).poles[0]
        rows.append(
            [
                [pole.position - case.energies[0], pole.position_error],
                np.subtract(by_corrfitter(case), [case.energies[0], 0]),
            ]
        )
    misses, errors = np.transpose(rows, (2, 1, 0))
    print(
        "\n| staggered ground state | within 2 s.e. | worst, in s.e. | error over corrfitter's: mean | "
        "median |\n" + "|---" * 5 + "|"
    )
    for name, miss, error in zip(("cauchyjump", "corrfitter"), misses, errors, strict=True):
        print(
            f"| {name} | {cells(miss / error)} | {np.exp(np.log(error / errors[1]).mean()):.2f} | "
            f"{np.median(error / errors[1]):.2f} |"
        )


def measured(kind: str, seeds: range) -> np.ndarray:
    """For each problem: the miss and the error of its highest pole, whether it warned, and the time."""
    rows = []
    for case in (problem(kind, seed) for seed in seeds):
        start = time.perf_counter()
        fit = cj.reconstruct(case.series, **case.options)
        pole, true = fit.poles[-1], case.energies[len(fit.poles) - 1]
        rows.append(
            [pole.position - true, pole.position_error, bool(fit.warnings), time.perf_counter() - start]
        )
    require(np.isfinite(rows).all(), f"an error on a state is not finite for {kind}")
    return np.transpose(rows)


def main(quick: bool = False) -> None:
    warnings.simplefilter("ignore", cj.ReliabilityWarning)
    seeds = SEEDS[: 1 if quick else None]
    print("| correlator | within 2 s.e. | worst, in s.e. | warned | a fit takes |\n" + "|---" * 5 + "|")
    for kind in KINDS:
        misses, errors, warned, seconds = measured(kind, seeds)
        print(
            f"| {kind} | {cells(misses / errors)} | {warned.mean():.0%} | {np.median(seconds):.1f} s |",
            flush=True,
        )
    try:
        beside_corrfitter(seeds[:40])
    except ImportError:
        print("\ncorrfitter is not installed, so it was left out.")


if __name__ == "__main__":
    # Finds two numbers of the towers again, by the logarithmic score, which is better where it is lower.
    warnings.simplefilter("ignore", cj.ReliabilityWarning)
    for least, odds, hidden in ((2, 4, 1.4), (2, 4, 1), (1, 4, 0.7), (4, 4, 2), (2, 0, 1.4), (2, 100, 1.4)):
        search._GAPS, search._SPLIT_ODDS = 2.0 ** np.arange(np.log2(least), 5), odds
        search._HIDDEN_GAP = hidden
        misses, errors = np.hstack([measured(kind, range(100))[:2] for kind in ("signed", "matrix")])
        score = np.mean(np.log(errors) + np.minimum((misses / errors) ** 2, 25) / 2)
        print(f"smallest gap {least}, odds against a split {odds}: {score:.3f}")
