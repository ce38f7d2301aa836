"""The time of one fit beside ana_cont's MaxEnt, and the time of reading that fit."""

import contextlib
import io
import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from rivals import relative_error
from timing import duration, race, ratio, require

import cauchyjump as cj

try:
    from ana_cont import continuation
except ImportError:
    continuation = None
else:
    # ana_cont 1.1.2 calls this by the name that NumPy has since dropped.
    vars(np).setdefault("trapz", getattr(np, "trapezoid", None))

BETA, NOISE, SUPPORT = 20.0, 1e-4, (-8.0, 8.0)
OMEGA = np.linspace(*SUPPORT, 501)


def spectrum(x: np.ndarray) -> np.ndarray:
    """A peak at the Fermi level between two broad bands."""
    parts = (0.2, 0.0, 0.25), (0.45, -2.2, 0.7), (0.35, 2.0, 0.8)
    return sum(w * np.exp(-(((x - c) / s) ** 2) / 2) / (s * np.sqrt(2 * np.pi)) for w, c, s in parts)


class Problem(NamedTuple):
    """`mode` is ana_cont's name for the kernel."""

    mode: str
    axis: np.ndarray
    values: np.ndarray


def problems(seed: int = 0) -> dict[str, Problem]:
    rng, x = np.random.default_rng(seed), np.linspace(*SUPPORT, 4001)
    masses = spectrum(x) * (x[1] - x[0])
    nu, tau = (2 * np.arange(200) + 1) * np.pi / BETA, np.linspace(0, BETA, 201)
    on_nu = 1 / (1j * nu[:, None] - x) @ masses + NOISE * ([1, 1j] @ rng.standard_normal((2, len(nu))))
    on_tau = rng.normal(np.exp(-np.outer(tau, x) - np.logaddexp(0, -BETA * x)) @ masses, NOISE)
    return {
        "G(iν), 200 frequencies": Problem("freq_fermionic", nu, on_nu),
        "G(τ), 201 times": Problem("time_fermionic", tau, on_tau),
    }


def ours(one: Problem) -> cj.Fit:
    """From the arrays on, as for the peer: a new series shares no table with an earlier one."""
    known = {"support": SUPPORT, "sigma": NOISE}
    if one.mode == "freq_fermionic":
        series = cj.Series.from_matsubara(one.values, frequencies=one.axis, **known)
    else:
        series = cj.Series.from_imaginary_time(one.values, times=one.axis, beta=BETA, **known)
    return cj.reconstruct(series, positive=True, threads=1)


def maxent(one: Problem) -> np.ndarray:
    """With a flat default model, and the peer's own settings."""
    with contextlib.redirect_stdout(io.StringIO()), np.errstate(all="ignore"):
        posed = continuation.AnalyticContinuationProblem(
            im_axis=one.axis, re_axis=OMEGA, im_data=one.values, kernel_mode=one.mode, beta=BETA
        )
        solution, _ = posed.solve(
            method="maxent_svd",
            alpha_determination="chi2kink",
            optimizer="newton",
            model=np.full(len(OMEGA), 1 / np.ptp(OMEGA)),
            stdev=np.full(len(one.axis), NOISE),
            interactive=False,
            verbose=False,
        )
    return solution.A_opt


def periodic() -> cj.Fit:
    times, energies = np.arange(1, 48), np.array([0.4, 0.8, 1.3, 2.0])
    clean = (np.exp(-np.outer(times, energies)) + np.exp(-np.outer(48 - times, energies))).sum(axis=1)
    values = np.random.default_rng(0).normal(clean, 1e-3 * clean)
    series = cj.Series.from_correlator(values, times=times, period=48, sigma=1e-3 * clean)
    return cj.reconstruct(series, poles=1, threads=1)


def each(solver: Callable[[Problem], object], own: list[Problem]) -> list[object]:
    return list(map(solver, own))


def fits(quick: bool) -> None:
    with_peer = continuation is not None
    if not with_peer:
        print("ana_cont is not installed, so its MaxEnt is left out.\n")
    print("| one fit | ours | error | ana_cont, chi2kink | error | ours is faster by |\n" + "|---" * 6 + "|")
    # The chains run for as long as they need, which depends on the noise that was drawn.
    draws = [problems(seed) for seed in range(1 if quick else 6)]
    for name in draws[0]:
        own = [one[name] for one in draws]
        error, peer = np.mean([relative_error(ours(one)(OMEGA), spectrum(OMEGA)) for one in own]), "| |"
        require(error < 0.3, f"the fit of {name} misses the spectrum")
        solvers = {"ours": ours} | ({"peer": maxent} if with_peer else {})
        times = race({key: partial(each, solver, own) for key, solver in solvers.items()}, quick, rounds=3)
        if with_peer:
            peer_error = np.mean([relative_error(maxent(one), spectrum(OMEGA)) for one in own])
            require(peer_error < 0.5, f"ana_cont misses the spectrum of {name}")
            faster = ratio(times["peer"], times["ours"])
            peer = f"{duration(times['peer'], len(own))} | {peer_error:.2g} | {faster}"
        print(f"| {name} | {duration(times['ours'], len(own))} | {error:.2g} | {peer} |")
    require(abs(periodic().poles[0].position - 0.4) < 1e-2, "the ground state is missed")
    alone = race({"ours": periodic}, quick, rounds=5)["ours"]
    print(f"| a periodic correlator, `poles=1` | {duration(alone)} | | | | |\n")


def bells(count: int) -> list:
    return [lambda x, c=c: np.exp(-2 * (x - c) ** 2) for c in np.linspace(-4, 4, count)]


def steps(count: int) -> list:
    return [lambda x, c=c: x < c for c in np.linspace(-4, 4, count)]


def readings(quick: bool) -> None:
    fit = ours(next(iter(problems().values())))
    print("| reading | time | beside | its time | ratio |\n" + "|---" * 5 + "|")
    counts = (4, 40) if quick else (40, 400)
    for make in (bells, steps):
        few, many = race(
            {str(n): partial(fit.integrate_many, make(n)) for n in counts}, quick, rounds=3
        ).values()
        print(
            f"| `integrate_many`, {counts[1]} {make.__name__} | {duration(many)} | {counts[0]} of them "
            f"| {duration(few)} | {ratio(many, few)} |"
        )


def main(quick: bool = False) -> None:
    warnings.simplefilter("ignore")
    fits(quick)
    readings(quick)
