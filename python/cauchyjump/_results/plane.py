"""The picture of a series' singular points in the complex plane."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from .._base.types import PathLike
from .._data.singularity import Singularity
from .._methods.ode.critical_points import Found
from .plot import save

# The picture reaches this far past its last point, and leaves out those beyond so many radii of convergence.
_MARGIN, _FARTHEST = 1.5, 8.0
_LABELLED = 8


def _label(point: Singularity) -> str:
    z = point.position
    place = f"{z.real:.{min(point.digits() - 1, 8)}g}" if not z.imag else f"{z.real:.4g} ± {abs(z.imag):.4g}i"
    power = "no power law" if math.isnan(point.exponent) else f"exponent {round(point.exponent, 3) + 0:g}"
    return f"{place}\n{power}".replace("-", "−")


def draw_plane(found: Found, title: str | None, path: PathLike) -> Figure:
    figure = Figure(figsize=(6.4, 6.4), layout="constrained")
    axes = figure.subplots()
    radius = abs(found.points[0].position) if found.points else 1.0
    points = [one for one in found.points if abs(one.position) <= _FARTHEST * radius]
    z = np.array([one.position for one in points], dtype=complex)
    reach = _MARGIN * np.abs(z).max(initial=radius)
    axes.axhline(0, color="0.8", linewidth=0.8, zorder=0)
    axes.axvline(0, color="0.8", linewidth=0.8, zorder=0)
    if len(found.roots):
        axes.plot(
            found.roots.real,
            found.roots.imag,
            ".",
            color="0.6",
            markersize=3,
            label="roots of the approximants",
        )
    if points:
        axes.add_patch(
            Circle((0, 0), radius, color="C0", alpha=0.1, linewidth=0, label="disc of convergence")
        )
        errors = 1.96 * np.array([one.position_error for one in points])
        axes.errorbar(
            z.real, z.imag, errors * (z.imag != 0), errors, "o", color="C3", label="singular points, 95%"
        )
        figure.legend(loc="outside lower center", ncols=3, fontsize="small", frameon=False)
    for index, point in enumerate([one for one in points if one.position.imag >= 0][:_LABELLED]):
        # Neighbours on the real axis take turns above and below it.
        side = -1 if index % 2 and not point.position.imag else 1
        axes.annotate(
            _label(point),
            (point.position.real, point.position.imag),
            (0, 8 * side),
            textcoords="offset points",
            ha="center",
            va="bottom" if side > 0 else "top",
            fontsize="small",
        )
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", xlabel="Re z", ylabel="Im z")
    axes.set_title(f"from {found.source}", fontsize="medium")
    if title:
        figure.suptitle("".join(c if c.isprintable() else "?" for c in title), parse_math=False, usetex=False)
    save(figure, path)
    return figure
