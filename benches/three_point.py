"""Matrix elements beside corrfitter, on generated problems with a dozen states at each end."""

import contextlib
import io
import time
import warnings
from typing import NamedTuple

import numpy as np
from timing import require

import cauchyjump as cj

STATES, SAMPLES, TIMES, SEPARATIONS, MARGIN = 12, 1000, np.arange(2, 25), (12, 15, 18), 2
MOST_FITTED = 5


class Case(NamedTuple):
    samples: dict[str | int, np.ndarray]
    is_staggered: bool
    element: float


def problem(seed: int) -> Case:
    """Every other sink is staggered. The noise grows with time, and all the arrays share a part of it."""
    rng, is_staggered = np.random.default_rng(seed), bool(seed % 2)
    shared = rng.normal(size=(SAMPLES, 1))

    def tower(oscillates: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        count = 1 + oscillates
        energies = np.cumsum(rng.uniform(0.25, 0.65, (count, STATES)), axis=1) + [[0], [0.2]][:count]
        return energies.ravel(), rng.uniform(0.4, 1.4, count * STATES), np.repeat([1.0, -1.0][:count], STATES)

    def terms(end: tuple[np.ndarray, ...], times: np.ndarray) -> np.ndarray:
        return end[1] * end[2] ** times[:, None] * np.exp(-np.outer(times, end[0]))

    def sampled(clean: np.ndarray, size: np.ndarray, lags: np.ndarray) -> np.ndarray:
        own = rng.multivariate_normal(0 * lags, 0.8 ** np.abs(lags - lags[:, None]), SAMPLES)
        return clean + size * (0.02 * shared + 0.01 * np.exp(0.1 * lags) * own)

    ends, samples = (tower(False), tower(is_staggered)), dict[str | int, np.ndarray]()
    for name, end in zip(("source", "sink"), ends, strict=True):
        own = terms(end, TIMES) * end[1]
        samples[name] = sampled(own @ end[2], np.abs(own).sum(axis=1), TIMES)
    elements = rng.normal(0, 0.5, (len(ends[0][0]), len(ends[1][0])))
    elements[0, 0] = rng.uniform(0.5, 1.5)
    for separation in SEPARATIONS:
        left, right = terms(ends[0], t := np.arange(separation + 1)), terms(ends[1], t[::-1])
        clean = np.einsum("ti,ij,tj->t", left, elements, right)
        samples[separation] = sampled(clean, left[:, 0] * right[:, 0] * np.exp(0.1 * separation), 0.5 * t)
    return Case(samples, is_staggered, elements[0, 0])


def by_cauchyjump(case: Case) -> tuple[float, float]:
    source, sink = (
        cj.Series.from_correlator(
            case.samples[name], times=TIMES, staggered=case.is_staggered and name == "sink"
        )
        for name in ("source", "sink")
    )
    three = {separation: case.samples[separation] for separation in SEPARATIONS}
    fit = cj.reconstruct(
        cj.Series.from_three_point(three, source=source, sink=sink, margin=MARGIN), threads=1
    )
    return fit.matrix_elements[0][0, 0], fit.matrix_elements[1][0, 0]


def by_corrfitter(case: Case) -> tuple[float, float]:
    """As its manual advises: one state more at a time.

    Its priors are centred on how the problems are made.
    """
    import corrfitter
    import gvar

    gvar.switch_gvar()
    data = gvar.dataset.avg_data({str(name): rows for name, rows in case.samples.items()})
    b, gaps = (("b", "bo"), ("dF", "dFo")) if case.is_staggered else ("b", "dF")
    models = [
        corrfitter.Corr2("source", a="a", b="a", dE="dE", tdata=TIMES, tfit=TIMES),
        corrfitter.Corr2("sink", a=b, b=b, dE=gaps, s=(1, -1), tdata=TIMES, tfit=TIMES),
    ]
    partner = {"Vno": "Vno"} if case.is_staggered else {}
    models += [
        corrfitter.Corr3(str(T), T=T, tmin=MARGIN, a="a", dEa="dE", b=b, dEb=gaps, Vnn="Vnn", **partner)
        for T in SEPARATIONS
    ]
    fitter, start, fits = corrfitter.CorrFitter(models), None, []
    for count in range(1, MOST_FITTED + 1):
        prior = gvar.BufferDict()
        for amplitude, gap in [("a", "dE"), ("b", "dF"), ("bo", "dFo")][: 2 + case.is_staggered]:
            prior[f"log({amplitude})"] = gvar.log(gvar.gvar(count * ["0.9(7)"]))
            prior[f"log({gap})"] = gvar.log(gvar.gvar(count * ["0.5(3)"]))
        for name in ("Vnn", *partner):
            prior[name] = gvar.gvar(count * [count * ["0(1)"]])
        with contextlib.redirect_stdout(io.StringIO()):
            fits.append(fit := fitter.lsqfit(data=data, prior=prior, p0=start))
        start = fit.pmean
    found = [fit for fit in fits if fit.logGBF > max(one.logGBF for one in fits) - 1][-1].p["Vnn"][0, 0]
    return found.mean, found.sdev


def main(quick: bool) -> None:
    fitters, rows = {"cauchyjump": by_cauchyjump}, []
    with contextlib.suppress(ImportError):
        import corrfitter  # noqa: F401

        fitters |= {} if quick else {"corrfitter": by_corrfitter}
    warnings.simplefilter("ignore")
    for case in map(problem, range(7919, 7921 if quick else 7959)):
        rows.append([])
        for fitter in fitters.values():
            start, (value, error) = time.perf_counter(), fitter(case)
            rows[-1].append([abs(value - case.element) / error, error, time.perf_counter() - start])
    pulls, errors, seconds = np.transpose(rows)
    require(np.isfinite(pulls[0]).all(), "a matrix element has no error")
    print(
        "| V[0, 0] | within 2 s.e. | worst, in s.e. | median error, over the last row's | time, over "
        "the last row's |\n" + "|---" * 5 + "|"
    )
    for name, pull, error, taken in zip(fitters, pulls, errors, seconds, strict=True):
        print(
            f"| {name} | {np.mean(pull <= 2):.0%} | {pull.max():.1f} | "
            f"{np.median(error / errors[-1]):.2f} | {taken.sum() / seconds[-1].sum():.2f} "
            f"({taken.mean():.2g} s) |"
        )
