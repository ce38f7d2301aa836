"""Replicas that start from a central fit, and rows that differ, beside what a user would do instead."""

import time
import tracemalloc
import warnings
from itertools import cycle

import numpy as np
from spectral_problems import FAMILIES, problem
from timing import duration, race, ratio, require

import cauchyjump as cj

TIMES, PERIOD = np.arange(2, 25), 48
NU, SIGMA, X = (2 * np.arange(200) + 1) * np.pi / 20, 1e-4, np.linspace(-3, 3, 13)
OMEGA = np.linspace(-6, 6, 2401)


def decays(energies, weights, exp=np.exp):
    return sum(
        w * (exp(-E * TIMES) + exp(-E * (PERIOD - TIMES))) for E, w in zip(energies, weights, strict=True)
    )


def green_rows(rng: np.random.Generator, shifts: np.ndarray) -> np.ndarray:
    """Two lopsided bands, which no shape of the estimator's matches."""
    x = OMEGA - shifts[:, None]
    masses = (1 - (x + 1.5) ** 2 / 1.4).clip(0) ** 1.3 * np.exp(np.sin(2 * x)) + (1 - (x - 1.6) ** 2).clip(
        0
    ) ** 0.7 * (2 + np.cos(3 * x)) / 2
    clean = masses / masses.sum(axis=1, keepdims=True) @ (1 / (1j * NU - OMEGA[:, None]))
    return clean + SIGMA * (rng.normal(size=clean.shape) + 1j * rng.normal(size=clean.shape))


def green(values: np.ndarray) -> cj.Series:
    return cj.Series.from_matsubara(values, frequencies=NU, support=(-6, 6), sigma=SIGMA)


def by_lsqfit(samples: np.ndarray):
    """A function that refits rows with three states, each from the central fit."""
    import gvar
    import lsqfit

    data = gvar.dataset.avg_data(samples)
    prior = gvar.BufferDict(
        {"log(w)": gvar.log(gvar.gvar(3 * ["1(1)"])), "log(dE)": gvar.log(gvar.gvar(3 * ["0.5(5)"]))}
    )

    def model(p):
        return decays(np.cumsum(p["dE"]), p["w"], gvar.exp)

    central = lsqfit.nonlinear_fit(data=data, prior=prior, fcn=model)
    deviations = data - gvar.mean(data)
    return lambda rows: [
        lsqfit.nonlinear_fit(data=deviations + row, prior=prior, fcn=model, p0=central.pmean).pmean["dE"][0]
        for row in rows
    ]


def line(work: str, rival: str, times: dict, per: dict) -> None:
    ours, theirs = ([seconds / per[name] for seconds in times[name]] for name in ("ours", "theirs"))
    print(f"| {work} | {rival} | {duration(ours)} | {duration(theirs)} | {ratio(theirs, ours)} |", flush=True)


def scatter_by_family(count: int) -> None:
    """Replicas about each fit, smeared at nine points across the spectrum."""
    print("\n| spectrum | scatter over that of full refits | its range | their scatter over the error |")
    print("|---" * 4 + "|")
    for family, kind in zip(FAMILIES, cycle(("tau", "matsubara", "periodic"))):
        one, rng = problem(family, kind, 7919), np.random.default_rng(7919)
        seen = one.x[one.truth > 0.02 * one.truth.max()]
        where = np.linspace(seen[0], seen[-1], 9), np.ptp(seen) / 12
        fit = cj.reconstruct(one.series, positive=True, method="auto")
        real, imaginary = fit.noise * rng.normal(size=(2, count, len(fit.noise)))
        rows = fit.predicted + (real + 1j * imaginary if np.iscomplexobj(fit.predicted) else real)
        near, full = (
            cj.reconstruct_many(rows, **how).smear(*where)[0].std(axis=0)
            for how in ({"like": fit}, {"like": one.series, "positive": True, "method": "auto"})
        )
        print(
            f"| {family} | {np.median(near / full):.2f} | {min(near / full):.2f}–{max(near / full):.2f} "
            f"| {np.median(full / fit.smear(*where)[1]):.2f} |",
            flush=True,
        )


def main(quick: bool = False) -> None:
    warnings.simplefilter("ignore", cj.ReliabilityWarning)
    rng, count, few = np.random.default_rng(7919), 20 if quick else 1000, 2 if quick else 40
    clean = decays([0.4, 0.85, 1.3, 1.9], [0.6, 0.8, 1, 1.5])
    samples = clean * rng.multivariate_normal(
        np.ones(len(TIMES)), 4e-4 * 0.85 ** np.abs(TIMES - TIMES[:, None]), 500
    )
    means, series = (
        samples[rng.integers(500, size=(count, 500))].mean(axis=1),
        cj.Series.from_correlator(samples, times=TIMES, period=PERIOD),
    )
    values = green_rows(rng, np.zeros(1))[0]
    rows = values + SIGMA * (rng.normal(size=(count, len(NU))) + 1j * rng.normal(size=(count, len(NU))))

    def energies() -> list[float]:
        return [
            poles[0].position
            for poles in cj.reconstruct_many(
                means, like=cj.reconstruct(series, poles=1, threads=1), threads=1
            ).poles
        ]

    def smeared() -> np.ndarray:
        return cj.reconstruct_many(
            rows, like=cj.reconstruct(green(values), positive=True, threads=1), threads=1
        ).smear(X, 0.4)[0]

    def loop(chosen: np.ndarray) -> list[np.ndarray]:
        return [cj.reconstruct(green(row), positive=True, threads=1).smear(X, 0.4)[0] for row in chosen]

    print(
        "Our times include the central fit.\n\n| work | beside | a row of ours | a row of theirs | ratio |\n"
        + "|---" * 5
        + "|"
    )
    try:
        refit = by_lsqfit(samples)
        times = race({"ours": energies, "theirs": lambda: refit(means)}, quick, 3)
        require(
            quick or 0.5 < np.std(energies()) / np.std(refit(means)) < 2,
            "the replicas scatter unlike lsqfit's",
        )
        line(
            f"{count:,} replicas of a periodic correlator, `poles=1`",
            "lsqfit, three states",
            times,
            {"ours": count, "theirs": count},
        )
    except ImportError:
        print("| replicas of a periodic correlator | lsqfit is not installed, so it was left out | | | |")
    times = race({"ours": smeared, "theirs": lambda: loop(rows[:few])}, quick, 3)
    line(
        f"{count:,} replicas of a G(iν) at 200 frequencies",
        f"a loop of single fits, over {few} of them",
        times,
        {"ours": count, "theirs": few},
    )
    different = green_rows(rng, np.linspace(-1, 1, count // 5))

    def each(threads: int):
        return lambda: (
            cj.reconstruct_many(different, like=green(values), positive=True, threads=threads).poles
        )

    times = race({"ours": each(2), "theirs": each(1)}, quick, 3)
    line(
        f"{len(different)} different G(iν), on two threads",
        "one thread",
        times,
        dict.fromkeys(times, len(different)),
    )
    if quick:
        return
    full = [poles[0].position for poles in cj.reconstruct_many(means[:200], like=series, poles=1).poles]
    central = cj.reconstruct(green(values), positive=True)
    print(
        f"\nOn 200 replicas, the energy scatters {np.std(energies()[:200]) / np.std(full):.2f} times as in "
        "full refits."
    )
    # Replicas about the data carry the noise twice, which a full refit notices.
    for name, table in (("fit", rows[:200] - values + central.predicted), ("data", rows[:200])):
        shares = cj.reconstruct_many(table, like=central).smear(X, 0.4)[0].std(axis=0) / np.std(
            loop(table), axis=0
        )
        print(
            f"Smeared values of replicas about the {name}: {np.median(shares):.2f} "
            f"({shares.min():.2f}–{shares.max():.2f})."
        )
    many, start = np.tile(means, (100, 1)), time.perf_counter()
    tracemalloc.start()
    found = len(cj.reconstruct_many(many, like=cj.reconstruct(series, poles=1)).poles)
    print(
        f"{found:,} replicas of the correlator: {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB at most, "
        f"in {time.perf_counter() - start:.1f} s while traced."
    )
    tracemalloc.stop()
    scatter_by_family(80)
