"""Figures 1 to 4 of De Micheli and Viano's paper, and its numbers beside ours, all from computed data."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import _core
from .._base.errors import InputError
from .._base.files import MARK, check_replaceable, write_text
from .._base.types import Floats
from .._data.series import Series
from .._many.sweeping import sweep
from .._many.sweeping.target import squared_norm
from .._methods.options import read_settings
from .._methods.pollaczek.expansion import partial_sums
from .._results.fit import Fit
from .._results.plot import save
from .._results.reconstruct import fit_series
from ..examples import F1, F2, F3, Example

_N = 30
_DRAWS = 300
_SEED = 1
_BOUNDS = [10.0**-power for power in range(2, 11)]
_GRID = np.linspace(1, 20, 381)
# The k0 that the paper prints, by its algorithm and by the norm rule.
_PRINTED = {"F1": (61, None), "F2": (82, None), "F3": (23, 44)}


@dataclass(frozen=True)
class _Case:
    function: Example
    series: Series
    norm: float

    def fit(self, truncation: str | int) -> Fit:
        norm = self.norm if truncation == "norm" else None
        return fit_series(self.series, read_settings(truncation=truncation, norm_squared=norm), 1)

    def floats(self) -> Floats:
        return np.array([float(value) for value in self.series.values])

    def with_series(self, series: Series) -> "_Case":
        return _Case(self.function, series, self.norm)

    def error(self, fit: Fit) -> float:
        x = (_GRID[1:] + _GRID[:-1]) / 2
        return float(np.linalg.norm(fit(x) - self.function(x)) / np.linalg.norm(self.function(x)))


def reproduce(folder: Path, overwrite: bool = False) -> list[Path]:
    """Write the figures and the table, and give their paths."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from error
    for name in (*(f"figure{number}.png" for number in range(1, 5)), "step.png", "table.md"):
        check_replaceable(folder / name, overwrite, how="--force")
    cases = [_Case(f, Series.from_function(f, _N, digits=50), squared_norm(f, None)) for f in (F1, F2, F3)]
    written = []
    for number, (draw, case) in enumerate(
        zip((_figure_1, _figure_2, _figure_3, _figure_4), (*cases, cases[1]), strict=True), start=1
    ):
        figure = Figure(figsize=(9.5, 7), layout="constrained")
        panels = figure.subplots(2, 2).ravel()
        draw(case, *panels)
        for letter, panel in zip("ABCD", panels, strict=True):
            panel.set_title(letter, loc="left", fontweight="bold")
        figure.suptitle(f"Figure {number}: {case.function!r}, N = {_N}")
        written.append(folder / f"figure{number}.png")
        save(figure, written[-1])
    written.append(folder / "step.png")
    save(_step(cases[2]), written[-1])
    written.append(folder / "table.md")
    write_text(written[-1], f"<!-- {MARK} {_core.__version__} -->\n{_table(cases)}")
    return written


def _coefficients(axes: Axes, case: _Case) -> None:
    axes.plot(case.floats(), "o", markersize=4)
    axes.set(xlabel="$n$", ylabel="$a_n$")


def _sums(axes: Axes, case: _Case) -> None:
    ours, printed = case.fit("plateau").k0, _PRINTED[case.function.name][0]
    axes.plot(partial_sums(case.series, 125))
    axes.axhline(case.norm, color="k", linestyle="--", linewidth=1, label=r"$\|F\|^2$")
    axes.axvline(printed, color="C1", linestyle=":", label=f"the paper's $k_0$ = {printed}")
    axes.axvline(ours or 0, color="C2", linestyle="-.", label=f"our $k_0$ = {ours}")
    axes.set(xlabel="$k$", ylabel="$M_k$", ylim=(0, 2 * case.norm))
    axes.legend(loc="upper left", framealpha=1)


def _curves(axes: Axes, case: _Case, fits: dict[str, Fit], style: str = "--") -> None:
    axes.plot(_GRID, case.function(_GRID), "k", linewidth=1, label="$F$")
    x = _GRID[::6] if style == "." else _GRID
    for label, fit in fits.items():
        axes.plot(x, fit(x), style, label=f"{label}$k_0$ = {fit.k0}")
    axes.set(xlabel="$x$", ylabel="$F(x)$")
    axes.legend()


def _cauchy(axes: Axes, case: _Case, k0: int) -> None:
    z = np.linspace(-0.5, 0.5, 101)
    axes.plot(z, np.polynomial.polynomial.polyval(z, case.floats()), "k", linewidth=1, label="Taylor series")
    axes.plot(z[::4], case.fit(k0).cauchy(z[::4]).real, ".", label=f"Cauchy integral, $k_0$ = {k0}")
    axes.set(xlabel="$z$", ylabel="$f(z)$")
    axes.legend()


def _figure_1(case: _Case, a: Axes, b: Axes, c: Axes, d: Axes) -> None:
    _coefficients(a, case)
    _sums(b, case)
    _curves(c, case, {"": case.fit(61)}, ".")
    # With exact data the sum is still good at the paper's 75, and breaks down later.
    _curves(d, case, {"the paper's ": case.fit(75), "past our plateau, ": case.fit(102)})


def _figure_2(case: _Case, a: Axes, b: Axes, c: Axes, d: Axes) -> None:
    _coefficients(a, case)
    _sums(b, case)
    _curves(c, case, {"": case.fit(82)}, "-.")
    _cauchy(d, case, 82)


def _figure_3(case: _Case, a: Axes, b: Axes, c: Axes, d: Axes) -> None:
    _sums(a, case)
    _curves(b, case, {"": case.fit(23)})
    _curves(c, case, {"": case.fit(44)})
    _cauchy(d, case, 23)


def _figure_4(case: _Case, a: Axes, b: Axes, c: Axes, d: Axes) -> None:
    generator = np.random.default_rng(_SEED)
    noisy = {
        bound: Series(case.floats() + generator.uniform(-bound, bound, _N + 1), bound=bound)
        for bound in _BOUNDS
    }
    for bound, series in noisy.items():
        a.plot(partial_sums(series, 125), linewidth=1, label=f"$10^{{{np.log10(bound):.0f}}}$")
    a.plot(partial_sums(case.series, 125), "k", label="0")
    a.set(xlabel="$k$", ylabel="$M_k$", ylim=(0, 2 * case.norm))
    a.legend(title=r"$\epsilon$", ncols=3, fontsize="small", loc="lower right")
    fits = {rf"$\epsilon = 10^{{-{p}}}$, ": case.with_series(noisy[10.0**-p]).fit("norm") for p in (6, 3)}
    _curves(b, case, fits)
    for rule, marker in (("norm", "o-"), ("plateau", "s--")):
        result: Any = sweep(
            F2, n_max=_N, bound=_BOUNDS, draws=_DRAWS, seed=_SEED, truncation=rule, progress=False
        )
        k0, mse = result.k0.values[0], result.mse.values[0]
        c.errorbar(
            -np.log10(_BOUNDS), k0.mean(axis=1), k0.std(axis=1), fmt=marker, capsize=2, label=f"{rule} rule"
        )
        d.semilogy(result.snr.values[0], mse.mean(axis=1), marker, label=f"{rule} rule")
    c.set(xlabel=r"$\log_{10}(1/\epsilon)$", ylabel=f"$k_0$: mean and deviation of {_DRAWS} draws")
    d.set(xlabel="SNR (dB)", ylabel="mean square error on [1, 20]")
    c.legend()
    d.legend()


def _step(exact: _Case) -> Figure:
    """Not in the paper: F3 by its method and by `auto`, from the same float64 coefficients."""
    case = exact.with_series(Series(exact.floats(), sigma=0))
    fits = {
        "the paper's method": case.fit("plateau"),
        "auto": fit_series(case.series, read_settings(method="auto"), 1),
    }
    figure, x = Figure(figsize=(9.5, 3.7), layout="constrained"), (_GRID[1:] + _GRID[:-1]) / 2
    for index, (panel, (name, fit)) in enumerate(
        zip(figure.subplots(1, 2, sharey=True), fits.items(), strict=True)
    ):
        panel.fill_between(x, *fit.band(x), color=f"C{index}", alpha=0.25, linewidth=0, label="95% band")
        panel.plot(x, fit(x), color=f"C{index}", linewidth=2.5, label="fit")
        panel.plot(x, case.function(x), "k--", linewidth=1, label="$F$")
        panel.set(xlabel="$x$", ylim=(-0.5, 1.6), title=f"{name}: relative error {case.error(fit):.2g}")
        panel.legend(loc="upper right")
    figure.axes[0].set_ylabel("$F(x)$")
    figure.suptitle(f"{case.function!r}, from {_N + 1} coefficients in float64")
    return figure


def _table(cases: list[_Case]) -> str:
    lines = [
        f"k0 for N = {_N}, with the relative L² error on [1, 20] in brackets.",
        "",
        "| F | data | the paper's k0 | its rule as printed | plateau rule | the paper's norm-rule k0 "
        "| norm rule |",
        "|---|---|---|---|---|---|---|",
    ]
    for exact in cases:
        floats, (printed, printed_norm) = exact.floats(), _PRINTED[exact.function.name]
        kinds = {
            "exact": exact.series,
            "float64": Series(floats, sigma=0),
            "float32": Series(floats.astype(np.float32), sigma=0),
        }
        for kind, series in kinds.items():
            case = exact.with_series(series)
            fits = (
                None if rule is None else case.fit(rule)
                for rule in (printed, "paper", "plateau", printed_norm, "norm")
            )
            cells = ("" if fit is None else f"{fit.k0} ({case.error(fit):.2g})" for fit in fits)
            lines.append(f"| {exact.function.name} | {kind} | {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"
