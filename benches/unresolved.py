"""Two narrow peaks that no method tells from one. `python benches/unresolved.py OUT.png` draws them."""

import sys
import warnings

import mpmath
import numpy as np
from problems import GRID
from rivals import relative_error

import cauchyjump as cj

SIGMA = 1e-7


def two_peaks(x: mpmath.mpf) -> mpmath.mpf:
    return sum(mpmath.exp(-(((x - centre) / 0.25) ** 2)) for centre in (6, 7.2))


def fits() -> dict[str, cj.Fit]:
    warnings.simplefilter("ignore", cj.ReliabilityWarning)
    clean = np.array(cj.Series.from_function(two_peaks, 30, breakpoints=[6, 7.2]).values, dtype=float)
    series = cj.Series(np.random.default_rng(0).normal(clean, SIGMA), sigma=SIGMA)
    found = {
        method: cj.reconstruct(series, method=method) for method in ("pollaczek", "bayes", "pade", "auto")
    }
    return found | {"auto, positive": cj.reconstruct(series, method="auto", positive=True)}


def main(quick: bool = False) -> None:
    truth = np.array([float(two_peaks(x)) for x in GRID])
    print("| method | relative error | misfit | warnings |\n|---|---|---|---|")
    for name, fit in fits().items():
        print(f"| {name} | {relative_error(fit(GRID), truth):.2f} | {fit.misfit:.2f} | {len(fit.warnings)} |")


if __name__ == "__main__":
    from matplotlib.figure import Figure

    x, figure = np.linspace(1, 14, 500), Figure(figsize=(7, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.plot(x, [float(two_peaks(point)) for point in x], "k", linewidth=1, label="truth")
    for name, fit in fits().items():
        axes.plot(x, fit(x), "--" if "auto" in name else "-", label=name)
    axes.set(xlabel="x", ylabel="F(x)")
    axes.legend()
    figure.savefig(sys.argv[1], dpi=100)
