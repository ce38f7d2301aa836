"""Pictures of fits."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any, NamedTuple, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .. import _core
from .._base.errors import InputError
from .._base.files import MARK, check_writable, replacing
from .._base.options import normal_reach
from .._base.types import Complexes, Floats, PathLike
from .._data.conventions import Convention
from .._data.layout import element_name
from .._methods.notes import Expansion
from .._methods.pollaczek.truncation import squares
from .effective_mass import effective_masses
from .field_plots import draw_effective_mass, draw_levels, draw_real_axis, draw_stability
from .misses import Misses, misses
from .peaks import SURE, Peak
from .poles import Pole, poles_of
from .stability import Stability
from .state import State

_WARNING_COLOUR = "#c0392b"
_MOST_TICKS = 12
_CHANNEL_STYLES = (("C1", "o"), ("C4", "s"), ("C5", "^"), ("C6", "v"))

# The view holds all but this fraction of a band, up to so many times the curve's range.
_SHOWN, _WIDEST_BAND = 0.02, 10
_MANY_DECADES = 1e6
# Where each format has room for the mark by which a picture is known as ours.
_MARKS = (
    (("png",), "metadata", "Software"),
    (("pdf", "ps", "eps", "svg"), "metadata", "Creator"),
    (("jpg", "jpeg"), "pil_kwargs", "comment"),
    (("tif", "tiff"), "pil_kwargs", "software"),
)


class Trace(NamedTuple):
    label: str
    x: Floats
    values: Floats
    lower: Floats
    upper: Floats
    level: float = 0.95
    is_smeared: bool = False


class RealAxis(NamedTuple):
    """A self-energy there, with the half-width of its band."""

    omega: Floats
    values: Complexes
    reach: Floats


def picture_format(path: PathLike) -> str:
    suffix = check_writable(path).suffix.lower().lstrip(".") or "png"
    known = sorted(FigureCanvasBase.get_supported_filetypes().keys() - {"pgf"})
    if suffix not in known:
        raise InputError(f"cannot write {path}: a plot's name must end in one of {', '.join(known)}")
    return suffix


def save(figure: Figure, path: PathLike) -> None:
    kind, mark = picture_format(path), f"{MARK} {_core.__version__}"
    marked: dict[str, Any] = {keyword: {entry: mark} for kinds, keyword, entry in _MARKS if kind in kinds}
    with replacing(path) as scratch:
        figure.savefig(scratch, format=kind, dpi=130, **marked)


def new_figure(size: tuple[float, float], path: PathLike | None) -> Figure:
    """A figure for a file stays out of pyplot, which would keep it alive and might want a display."""
    if path is not None:
        return Figure(figsize=size, layout="constrained")
    import matplotlib.pyplot as plt

    return plt.figure(figsize=size, layout="constrained")


def _as_text(name: str) -> str:
    return "".join(c if c.isprintable() else "?" for c in name)


def finish(figure: Figure, title: str | None, path: PathLike | None) -> Figure:
    if title:
        figure.suptitle(_as_text(title), parse_math=False, usetex=False)
    if path is not None:
        save(figure, path)
    return figure


def draw_fit(
    state: State,
    trace: Trace,
    parts: RealAxis | None,
    title: str | None,
    path: PathLike | None,
    peaks: Sequence[Peak] = (),
) -> Figure:
    """A fit of a correlator's states leads with the effective mass, and leaves out the curve above its
    poles.
    """
    basis, missed, of_states = (
        state.basis,
        misses(state),
        "states" in state.notes.details and not trace.is_smeared,
    )
    masses = [] if state.convention.is_logarithmic else effective_masses(state)
    leads_with_masses = of_states and bool(masses)
    expansion, poles, (rows, columns) = (
        state.notes.expansion,
        poles_of(state),
        basis.shape[1:] or (1, 1),
    )
    sides = (
        ["sums"] * (expansion is not None)
        + ["levels" if leads_with_masses else "mass"] * bool(masses)
        + ["parts"] * (parts is not None)
    )
    width, height = (
        (6.4, 4) if rows * columns == 1 or leads_with_masses else (max(2.3 * columns, 5), max(1.7 * rows, 4))
    )
    figure = new_figure((width + 4.1 * len(sides), height + 1.4 * bool(missed)), path)
    grid = figure.add_gridspec(
        1 + bool(missed),
        1 + len(sides),
        width_ratios=[width] + [4.8] * len(sides),
        height_ratios=[height, 1.35][: 1 + bool(missed)],
    )
    channels = enumerate(() if state.channel else state.channel_names)
    stems = {"": poles} | {name: poles_of(state, index) for index, name in channels if index}
    shape = (1, 1) if leads_with_masses else (rows, columns)
    panels: Any = grid[0, 0].subgridspec(*shape).subplots(sharex=True, squeeze=False)
    for (i, j), axes in () if leads_with_masses else np.ndenumerate(panels):
        element = (i, j) if basis.shape[1:] else ()
        _draw_element(
            axes,
            trace,
            stems,
            element,
            element_name(state.data, element),
            state.convention,
            rows == columns and i > j and np.iscomplexobj(basis),
        )
    if rows * columns == 1 and not leads_with_masses and not trace.is_smeared:
        _mark_peaks(panels[0, 0], trace, peaks)
    if state.warnings:
        panels[0, shape[1] // 2].set_title(
            "unreliable: see the report's warnings", color=_WARNING_COLOUR, fontsize="medium"
        )
    beside = {name: figure.add_subplot(grid[:, 1 + index]) for index, name in enumerate(sides)}
    if expansion is not None:
        _draw_partial_sums(beside["sums"], expansion, state.exponent)
    if masses:
        draw_effective_mass(
            beside.get("mass", panels[0, 0]),
            masses,
            poles,
            [_as_text(element_name(state.data, (i, i * (rows == columns)))) for i in range(rows)],
        )
    if leads_with_masses:
        draw_levels(beside["levels"], stems, normal_reach(trace.level))
    if parts is not None:
        draw_real_axis(beside["parts"], *parts, "χ" if state.convention.is_bosonic else "Σ")
    if missed:
        _draw_misses(figure.add_subplot(grid[1, 0]), missed)
    return finish(figure, title, path)


def _mark_peaks(axes: Axes, trace: Trace, peaks: Sequence[Peak]) -> None:
    """The sure ones, along the top, so that they hide no part of the curve."""
    if sure := [
        one
        for one in peaks
        if one.width and one.probability >= SURE and trace.x[0] <= one.position <= trace.x[-1]
    ]:
        limits, places, errors = (
            axes.get_xlim(),
            *np.transpose([(one.position, one.position_error) for one in sure]),
        )
        axes.errorbar(
            places,
            0 * places + 0.98,
            None,
            normal_reach(trace.level) * errors,
            "v",
            color="0.3",
            markersize=4,
            linewidth=0.8,
            transform=axes.get_xaxis_transform(),
            label="peaks",
        )
        axes.set_xlim(limits)
        axes.legend()


def _draw_element(
    axes: Axes,
    trace: Trace,
    poles: Mapping[str, Sequence[Pole]],
    element: tuple[int, ...],
    element_label: str,
    convention: Convention,
    imaginary: bool,
) -> None:
    """A complex Hermitian matrix shows real parts on and above the diagonal, and imaginary parts below it."""

    def own(table: Any) -> Any:
        entries = cast(Any, np.asarray(table))[(..., *element)]
        return entries.imag if imaginary else entries.real

    traces = [trace._replace(values=own(trace.values), lower=own(trace.lower), upper=own(trace.upper))]
    if not element and np.iscomplexobj(trace.values):
        traces = [traces[0]._replace(label="Re"), Trace("Im", trace.x, *np.imag(trace[2:5]))]
    _draw_traces(axes, traces, convention)
    if any(poles.values()):
        stems = {
            name: np.array(
                [(x, own(weight), error, np.asarray(unsure)[element]) for x, weight, error, unsure in found]
            )
            for name, found in poles.items()
            if found
        }
        _draw_poles(axes, stems, normal_reach(trace.level), not element)
    if element:
        spec: Any = axes.get_subplotspec()
        name = f"{'Im ' * imaginary}{convention.function}{_as_text(element_label)}"
        legend = axes.legend([], [], title=name, frameon=False, title_fontsize="small", loc="upper right")
        legend.get_title().set(parse_math=False, usetex=False)
        axes.set(ylabel="", xlabel=convention.variable * spec.is_last_row())
        axes.tick_params(labelsize="x-small")


def draw_map(
    convention: Convention,
    x: Floats,
    table: Floats,
    poles: Sequence[Sequence[Pole]],
    doubted: Sequence[int],
    each: str,
    names: Sequence[str],
    title: str,
    path: PathLike,
) -> Figure:
    """A column of colour for each row of the `table`, with dots at its poles."""
    figure = new_figure((7, 4.6), path)
    axes, finite = figure.subplots(), np.abs(table[np.isfinite(table)])
    top = float(np.quantile(finite, 0.995)) or 1.0
    is_signed = np.nanmin(table) < -0.2 * top
    mesh = axes.pcolormesh(
        np.arange(len(table)),
        x,
        table.T,
        shading="nearest",
        cmap="RdBu_r" if is_signed else "magma",
        vmin=-top * is_signed,
        vmax=top,
        rasterized=True,
    )
    figure.colorbar(mesh, label=f"{convention.function}({convention.variable})")
    if dots := [(row, pole.position) for row, own in enumerate(poles) for pole in own]:
        axes.plot(*np.transpose(dots), "o", color="C9", markersize=3, label="poles")
    if doubted:
        axes.plot(
            doubted,
            np.ones(len(doubted)),
            "v",
            color=_WARNING_COLOUR,
            transform=axes.get_xaxis_transform(),
            clip_on=False,
            label="with a warning",
        )
    if dots or doubted:
        axes.legend(fontsize="small")
    axes.set(xlabel=each, ylabel=convention.variable)
    places = range(0, len(names), math.ceil(len(names) / _MOST_TICKS))
    labels = [_as_text(names[place]) for place in places]
    axes.set_xticks(places, labels, rotation=45 * (max(map(len, labels)) > 5), parse_math=False, usetex=False)
    return finish(figure, title, path)


def draw_against_first_time(
    found: Stability, pole: Pole, rank: int, title: str | None, path: PathLike | None
) -> Figure:
    figure = new_figure((6.4, 4), path)
    draw_stability(figure.subplots(), found, pole, rank, _WARNING_COLOUR)
    return finish(figure, title, path)


def _draw_poles(axes: Axes, channels: Mapping[str, Floats], reach: float, is_labelled: bool) -> None:
    """As stems on an axis of their own, since a weight is no density. Both axes share their zero."""
    own: Any = axes.twinx()
    for (name, table), (colour, marker) in zip(channels.items(), _CHANNEL_STYLES, strict=False):
        position, weight, across, up = table.T
        own.vlines(position, 0, weight, color=colour)
        own.errorbar(position, weight, reach * up, reach * across, marker, color=colour, markersize=4)
        if name and is_labelled:
            axes.plot([], [], marker, color=colour, markersize=4, label=f"{name} pole")
            axes.legend()
    position, weight = np.vstack(list(channels.values())).T[:2]
    # The legend avoids only what is on its own axes, so they get unseen copies of the stems.
    for place, top in zip(position, weight, strict=True):
        axes.add_artist(Line2D([place] * 20, np.linspace(0, top, 20), transform=own.transData, alpha=0))
    own.set_ylabel("weight of a pole" * is_labelled, color="C1")
    own.tick_params(axis="y", colors="C1", labelsize="medium" if is_labelled else "x-small")
    below = 1.1 if weight.min() < 0 or axes.get_ylim()[0] < -0.2 * axes.get_ylim()[1] else 0.05
    for one, size in ((axes, np.abs(axes.get_ylim()).max()), (own, 1.15 * np.abs(weight).max() or 1)):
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
    bounds: Sequence[tuple[Floats, Floats]],
    is_unreliable: bool,
    title: str,
    path: PathLike,
) -> Figure:
    """The smeared function with its band, and any `bounds` on it."""
    figure = new_figure((6.4, 4), path)
    axes = figure.subplots()
    labels = f"bounds for any {convention.function} ≥ 0", None
    for (x, bound), label in zip(bounds, labels, strict=False):
        axes.plot(x, np.where(np.isfinite(bound), bound, np.nan), "k--", linewidth=1, label=label)
    _draw_traces(axes, [trace], convention)
    axes.set_ylabel(f"smeared {axes.get_ylabel()}")
    if is_unreliable:
        axes.set_title("unreliable: see the report's warnings", color=_WARNING_COLOUR, fontsize="medium")
    return finish(figure, title, path)


def draw_comparison(traces: Sequence[Trace], convention: Convention, title: str, path: PathLike) -> Figure:
    """All the curves, and below them how far each is from the last."""
    figure = new_figure((7.5, 6.5), path)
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
    return finish(figure, title, path)


def _draw_traces(axes: Axes, traces: Sequence[Trace], convention: Convention) -> None:
    name = f"{convention.function}({convention.variable})"
    if convention.is_logarithmic and all((trace.x > 0).all() for trace in traces):
        axes.set_xscale("log")
        # Over many decades the weight in each e-fold shows, where the density would be one spike.
        if traces[0].x.max() > _MANY_DECADES * traces[0].x.min():
            traces = [
                one._replace(values=one.x * one.values, lower=one.x * one.lower, upper=one.x * one.upper)
                for one in traces
            ]
            name = f"{convention.variable} {name}"
    for index, (trace, style) in enumerate(zip(traces, cycle(("-", "--", "-.", ":")), strict=False)):
        axes.plot(trace.x, trace.values, style, color=f"C{index}", label=trace.label)
        label = f"{100 * trace.level:g}% band" if len(traces) == 1 else None
        alpha = 0.25 if len(traces) == 1 else 0.15
        axes.fill_between(
            trace.x, trace.lower, trace.upper, color=f"C{index}", alpha=alpha, linewidth=0, label=label
        )
    # A band that explodes at one end should not flatten the curve.
    values = np.concatenate([trace.values[np.isfinite(trace.values)] for trace in traces] + [np.zeros(1)])
    typical = max(np.median(np.nan_to_num(trace.upper - trace.lower, posinf=0)) for trace in traces)
    # Nor should a curve that is all but zero, as below a pole, set the scale.
    if span := np.ptp(values) if np.ptp(values) > 1e-3 * typical else 3 * typical:
        low, high = axes.get_ylim()
        ends = np.nan_to_num(
            [[*np.quantile(one.lower, [_SHOWN]), *np.quantile(one.upper, [1 - _SHOWN])] for one in traces]
        )
        reach = span * _WIDEST_BAND
        bottom, top = (
            max(ends.min() - span / 10, values.min() - reach),
            min(ends.max() + span / 10, values.max() + reach),
        )
        axes.set_ylim(max(low, min(bottom, values.min() - span)), min(high, max(top, values.max() + span)))
    axes.set(xlabel=convention.variable, ylabel=name)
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
