"""The panels that lattice and many-body physicists look at: effective masses, stability and self-energies."""

from collections.abc import Mapping, Sequence
from itertools import islice

import numpy as np
from matplotlib.axes import Axes

from .._base.types import Complexes, Floats
from .effective_mass import EffectiveMass
from .poles import Pole
from .report import with_error
from .stability import Stability

_MOST_ELEMENTS = 4


def _draw_level(axes: Axes, pole: Pole, label: str | None) -> None:
    axes.axhline(pole.position, color="0.2", linewidth=0.8, label=label)
    axes.axhspan(
        pole.position - pole.position_error,
        pole.position + pole.position_error,
        color="0.5",
        alpha=0.3,
        linewidth=0,
    )


def draw_effective_mass(
    axes: Axes, masses: Sequence[EffectiveMass], poles: Sequence[Pole], names: Sequence[str]
) -> None:
    """Bars and bands are one standard error. The view leaves out the first steep fall and the noisy end."""
    for index, one in enumerate(masses[:_MOST_ELEMENTS]):
        label = (
            "data" if len(masses) == 1 else f"element {names[index] if len(names) == len(masses) else index}"
        )
        axes.errorbar(
            one.times,
            one.energies,
            np.nan_to_num(one.errors).clip(0),
            fmt="o",
            color=f"C{index}",
            markersize=3,
            linewidth=0.8,
            label=label,
        )
        axes.plot(one.times, one.fitted, color=f"C{index}", linewidth=0.8, alpha=0.6)
    fitted, errors = (np.concatenate([getattr(one, name) for one in masses]) for name in ("fitted", "errors"))
    if poles:
        _draw_level(axes, poles[0], "fitted energy")
        known = np.isfinite(fitted + errors)
        if (
            known.any()
            and (
                reach := np.quantile(np.abs(fitted - poles[0].position)[known], 0.75)
                + 4 * np.median(errors[known])
            )
            > 0
        ):
            axes.set_ylim(poles[0].position - reach, poles[0].position + 2 * reach)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set(xlabel="time", ylabel="effective mass")
    for text in axes.legend(fontsize="small").get_texts():
        text.set(parse_math=False, usetex=False)


def draw_levels(axes: Axes, channels: Mapping[str, Sequence[Pole]], reach: float) -> None:
    """A column of energies for each channel."""
    for place, poles in enumerate(channels.values()):
        for pole in poles:
            half, across = reach * pole.position_error, [place - 0.3, place + 0.3]
            axes.plot(across, [pole.position] * 2, color=f"C{place}")
            axes.fill_between(
                across, pole.position - half, pole.position + half, color=f"C{place}", alpha=0.25, linewidth=0
            )
            axes.annotate(
                with_error(pole.position, pole.position_error),
                (place, pole.position),
                (0, 4),
                textcoords="offset points",
                ha="center",
                fontsize="small",
            )
    axes.set_xticks(range(len(channels)), [name or "states" for name in channels])
    axes.set(xlim=(-0.6, len(channels) - 0.4), ylabel="E")
    axes.set_ylim(min(0, axes.get_ylim()[0]), 1.12 * axes.get_ylim()[1])


def draw_stability(axes: Axes, found: Stability, pole: Pole, rank: int, colour: str) -> None:
    for warned, style in (
        (0, {"color": "C0", "label": "fit from this time"}),
        (1, {"color": colour, "label": "with a warning", "mfc": "white"}),
    ):
        if (own := found.warned == warned).any():
            axes.errorbar(found.firsts[own], found.positions[own], found.errors[own], fmt="o", **style)  # type: ignore[arg-type]
    _draw_level(axes, pole, "this fit")
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set(xlabel="first time used", ylabel=f"$E_{{{rank}}}$, with one standard error")
    axes.legend()


def draw_real_axis(axes: Axes, omega: Floats, values: Complexes, reach: Floats, symbol: str) -> None:
    """`reach` is the half-width of the band, which is that of both parts together.

    Of a matrix the diagonal is drawn.
    """
    if is_matrix := values.ndim > 1:
        values, reach = np.diagonal(values, 0, 1, 2), np.diagonal(reach, 0, 1, 2)
    pairs = zip(values.reshape(len(omega), -1).T, reach.reshape(len(omega), -1).T, strict=True)
    for index, (own, half) in enumerate(islice(pairs, _MOST_ELEMENTS)):
        for name, part, style in (("Re", own.real, "-"), ("Im", own.imag, "--")):
            colour = f"C{index if is_matrix else 2 + (name == 'Im')}"
            axes.plot(
                omega, part, style, color=colour, label=f"{name} {symbol}" + f"[{index}, {index}]" * is_matrix
            )
            axes.fill_between(omega, part - half, part + half, color=colour, alpha=0.2, linewidth=0)
    low, high = np.quantile([values.real, values.imag], [0.002, 0.998])
    if low < high:
        axes.set_ylim(low - (high - low) / 5, high + (high - low) / 5)
    axes.axhline(0, color="0.6", linewidth=0.8)
    axes.set(xlabel="ω", ylabel=f"{symbol}(ω + i0)")
    axes.legend(fontsize="small")
