"""The picture of a series' sum: against z, and against the number of terms."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._base.options import normal_reach
from .._base.types import Floats, PathLike
from .fit import Fit
from .plot import finish, new_figure

_POINTS = 60


def draw_sum(fit: Fit, z: Floats, by_count: Floats, at: float, title: str, path: PathLike) -> Figure:
    """`by_count` has rows of a number of terms, the sum `at` one z, and its error. Bands and bars are 95%."""
    figure, reach = new_figure((10, 4), path), normal_reach(0.95)
    left, right = figure.subplots(1, 2)
    low, high = (min(0, z.min()), max(0, z.max())) if z.any() else (0.0, 1e-3)
    x = np.linspace(low, high, _POINTS)
    values, errors = fit.cauchy(x, error=True)
    left.plot(x, values.real, label="the sum")
    left.fill_between(
        x,
        values.real - reach * errors,
        values.real + reach * errors,
        alpha=0.25,
        linewidth=0,
        label="95% band",
    )
    left.plot(z, fit.cauchy(z).real, "o", color="C0", markersize=4)
    left.set(xlabel="z", ylabel="Re f(z)" if values.imag.any() else "f(z)")
    left.legend()
    counts, sums, unsure = by_count.T
    right.errorbar(counts, sums, reach * unsure, fmt="o", markersize=4)
    right.axhline(sums[-1], color="0.5", linewidth=0.8)
    right.xaxis.set_major_locator(MaxNLocator(integer=True))
    right.ticklabel_format(axis="y", useOffset=False)
    right.set(xlabel="number of terms", ylabel=f"f({at:g})")
    return finish(figure, title, path)
