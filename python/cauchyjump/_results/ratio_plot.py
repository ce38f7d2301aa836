"""The picture of three-point functions: their ratios to the ground states' decay."""

import numpy as np
from matplotlib.figure import Figure

from .._base.types import PathLike
from .._data.three_point import ThreePoint
from .plot import finish, new_figure
from .poles import Pole
from .state import Transition


def draw_ratios(
    data: ThreePoint,
    fit: Transition,
    poles: tuple[Pole, Pole],
    element: tuple[float, float],
    level: float,
    reach: float,
    title: str | None,
    path: PathLike | None,
) -> Figure:
    """Of matrices, the source and the sink that see the ground states best. Bars are one standard error."""
    figure, (times, separations) = new_figure((6.4, 4.2), path), data.points
    axes, amplitudes = figure.subplots(), [np.ravel(one.amplitude) for one in poles]
    i, j = (int(np.abs(one).argmax()) for one in amplitudes)
    ground = (
        amplitudes[0][i]
        * amplitudes[1][j]
        * np.exp(-poles[0].position * times - poles[1].position * (separations - times))
    )
    sigma = np.array(data.stated.sigma[-data.values.size :], dtype=float)
    values, sigma, predicted, errors = (
        one.reshape(data.values.shape)[:, i, j] / ground
        for one in (data.values, sigma, fit.predicted, fit.errors)
    )
    for index, separation in enumerate(data.separations):
        own, colour = separations == separation, f"C{index}"
        x, half = times[own] - separation / 2, reach * errors[own]
        axes.errorbar(
            x, values[own], np.abs(sigma[own]), fmt="o", color=colour, markersize=4, label=f"T = {separation}"
        )
        axes.plot(x, predicted[own], color=colour, linewidth=0.8)
        axes.fill_between(
            x, predicted[own] - half, predicted[own] + half, color=colour, alpha=0.2, linewidth=0
        )
    axes.axhline(element[0], color="0.2", linewidth=0.8)
    axes.axhspan(
        *(element[0] + reach * element[1] * np.array([-1, 1])),
        color="0.5",
        alpha=0.3,
        linewidth=0,
        label="V[0, 0]",
    )
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set(
        xlabel="t − T/2",
        ylabel="$C(t, T) \\,/\\, a\\, b\\, e^{-Et}\\, e^{-E'(T-t)}$"
        + f", element [{i}, {j}]" * (data.values[0].size > 1),
    )
    axes.legend(title=f"{100 * level:g}% bands", fontsize="small", title_fontsize="small")
    return finish(figure, title, path)
