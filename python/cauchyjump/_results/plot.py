"""Pictures of fits."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._base.errors import InputError
from .._base.files import check_writable, replacing
from .._base.options import normal_reach
from .._base.types import Floats, PathLike
from .._data.conventions import Convention
from .._data.series import data_of
from .._methods.candidate import Expansion, Pole
from .._methods.pollaczek.truncation import squares
from .misses import Misses, misses
from .state import State

_WARNING_COLOUR = "#c0392b"


class Trace(NamedTuple):
    label: str
    x: Floats
    values: Floats
    lower: Floats
    upper: Floats
    level: float = 0.95


def picture_format(path: PathLike) -> str:
    suffix = check_writable(path).suffix.lower().lstrip(".") or "png"
    known = sorted(FigureCanvasBase.get_supported_filetypes().keys() - {"pgf"})
    if suffix not in known:
        raise InputError(f"cannot write {path}: a plot's name must end in one of {', '.join(known)}")
    return suffix


def save(figure: Figure, path: PathLike) -> None:
    with replacing(path) as scratch:
        figure.savefig(scratch, format=picture_format(path), dpi=130)


def _new_figure(size: tuple[float, float], path: PathLike | None) -> Figure:
    """A figure for a file stays out of pyplot, which would keep it alive and might want a display."""
    if path is not None:
        return Figure(figsize=size, layout="constrained")
    import matplotlib.pyplot as plt

    return plt.figure(figsize=size, layout="constrained")


def _finish(figure: Figure, title: str | None, path: PathLike | None) -> Figure:
    if title:
        figure.suptitle("".join(c if c.isprintable() else "?" for c in title), parse_math=False, usetex=False)
    if path is not None:
        save(figure, path)
    return figure


def draw_fit(state: State, trace: Trace, title: str | None, path: PathLike | None) -> Figure:
    expansion, missed = state.notes.expansion, misses(state)
    rows = [["curve", "sums"], ["misses", "sums"]][: 1 + bool(missed)]
    figure = _new_figure((6.4 if expansion is None else 10.5, 5.4 if missed else 4), path)
    layout: Any = [row[: 1 + (expansion is not None)] for row in rows]
    axes = figure.subplot_mosaic(layout, height_ratios=[3, 1][: len(rows)])
    _draw_traces(axes["curve"], [trace], data_of(state.series).convention)
    if state.poles:
        _draw_poles(axes["curve"], state.poles, normal_reach(trace.level))
    if state.warnings:
        axes["curve"].set_title(
            "unreliable: see the report's warnings", color=_WARNING_COLOUR, fontsize="medium"
        )
    if expansion is not None:
        _draw_partial_sums(axes["sums"], expansion, state.exponent)
    if missed:
        _draw_misses(axes["misses"], missed)
    return _finish(figure, title, path)


def _draw_poles(axes: Axes, poles: Sequence[Pole], reach: float) -> None:
    """As stems on an axis of their own, since a weight is no density. Both axes share their zero."""
    own: Any = axes.twinx()
    position, weight, across, up = np.array(poles).T
    own.vlines(position, 0, weight, color="C1")
    own.errorbar(position, weight, reach * up, reach * across, "o", color="C1", markersize=4)
    # The legend avoids only what is on its own axes, so they get unseen copies of the stems.
    for place, top in zip(position, weight, strict=True):
        axes.add_artist(Line2D([place] * 20, np.linspace(0, top, 20), transform=own.transData, alpha=0))
    own.set_ylabel("weight of a pole", color="C1")
    own.tick_params(axis="y", colors="C1")
    below = 1.1 if weight.min() < 0 or axes.get_ylim()[0] < -0.2 * axes.get_ylim()[1] else 0.05
    for one, size in ((axes, np.abs(axes.get_ylim()).max()), (own, 1.15 * np.abs(weight).max())):
        one.set_ylim(-below * size, size)


def _draw_misses(axes: Axes, missed: Misses) -> None:
    axes.axhspan(-2, 2, color="0.92", linewidth=0)
    axes.axhline(0, color="0.6", linewidth=0.8)
    size = 3 if len(missed.places) < 300 else 1
    for part, name in zip(missed.parts, ("Re", "Im"), strict=False):
        axes.plot(missed.places, part, "o", markersize=size, label=name, rasterized=size == 1)
    if len(missed.parts) > 1:
        axes.legend(fontsize="small", ncols=2)
    if missed.places.min() > 0 and np.median(missed.places) < missed.places.max() / 10:
        axes.set_xscale("log")
    axes.set(xlabel=missed.label, ylabel="residual / σ")


def draw_smeared(
    convention: Convention,
    trace: Trace,
    bounds: Sequence[Floats],
    is_unreliable: bool,
    title: str,
    path: PathLike,
) -> Figure:
    """The smeared function with its band, and any `bounds` on it."""
    figure = _new_figure((6.4, 4), path)
    axes = figure.subplots()
    labels = f"bounds for any {convention.function} ≥ 0", None
    for bound, label in zip(bounds, labels, strict=False):
        axes.plot(trace.x, np.where(np.isfinite(bound), bound, np.nan), "k--", linewidth=1, label=label)
    _draw_traces(axes, [trace], convention)
    axes.set_ylabel(f"smeared {axes.get_ylabel()}")
    if is_unreliable:
        axes.set_title("unreliable: see the report's warnings", color=_WARNING_COLOUR, fontsize="medium")
    return _finish(figure, title, path)


def draw_comparison(traces: Sequence[Trace], convention: Convention, title: str, path: PathLike) -> Figure:
    """All the curves, and below them how far each is from the last."""
    figure = _new_figure((7.5, 6.5), path)
    above, below = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    _draw_traces(above, traces, convention)
    last = traces[-1]
    gaps = [np.abs(trace.values - last.values) for trace in traces[:-1]] + [(last.upper - last.lower) / 2]
    for index, (trace, gap) in enumerate(zip(traces, gaps, strict=True)):
        label = f"{last.label}'s 95% band" if trace is last else f"|{trace.label} − {last.label}|"
        below.plot(trace.x, np.where(gap > 0, gap, np.nan), color=f"C{index}", linewidth=1, label=label)
    if any((gap > 0).any() for gap in gaps):
        below.set_yscale("log")
    below.set(xlabel=above.get_xlabel(), ylabel="difference")
    below.legend(fontsize="small", ncols=2)
    above.set_xlabel("")
    return _finish(figure, title, path)


def _draw_traces(axes: Axes, traces: Sequence[Trace], convention: Convention) -> None:
    for index, (trace, style) in enumerate(zip(traces, cycle(("-", "--", "-.", ":")), strict=False)):
        axes.plot(trace.x, trace.values, style, color=f"C{index}", label=trace.label)
        label = f"{100 * trace.level:g}% band" if len(traces) == 1 else None
        alpha = 0.25 if len(traces) == 1 else 0.15
        axes.fill_between(
            trace.x, trace.lower, trace.upper, color=f"C{index}", alpha=alpha, linewidth=0, label=label
        )
    # A band that explodes at one end should not flatten the curve.
    values = np.concatenate([trace.values[np.isfinite(trace.values)] for trace in traces] + [np.zeros(1)])
    if span := np.ptp(values):
        low, high = axes.get_ylim()
        axes.set_ylim(max(low, values.min() - span), min(high, values.max() + span))
    if convention.is_logarithmic and all((trace.x > 0).all() for trace in traces):
        axes.set_xscale("log")
    axes.set(xlabel=convention.variable, ylabel=f"{convention.function}({convention.variable})")
    axes.legend()


def _draw_partial_sums(axes: Axes, expansion: Expansion, exponent: int) -> None:
    total = np.cumsum(squares(expansion.coefficients))
    label = "$M_k$"
    if abs(exponent) < 60:
        total = np.minimum(total, 1e200) * 4.0**exponent
    else:
        label = f"$M_k / 2^{{{2 * exponent}}}$"
    k0 = expansion.k0
    axes.plot(total, color="C0")
    axes.axvspan(expansion.plateau_start - 0.5, k0 + 0.5, color="C2", alpha=0.2, linewidth=0, label="plateau")
    axes.axvline(k0, color="C3", linestyle="--", label=f"$k_0$ = {k0}")
    if total[k0] > 0:
        axes.set_ylim(0, 2 * total[k0])
    axes.set(xlabel="$k$", ylabel=label)
    axes.legend(loc="upper left")
