"""The picture of A(k, ω)."""

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .._base.types import Floats, PathLike
from .plot import finish, new_figure
from .self_energy import read_hamiltonian


def draw_bands(
    omega: Floats, hamiltonian: ArrayLike, values: Floats, title: str | None, path: PathLike | None
) -> Figure:
    """With the bands of H alone. The colours follow √A, so that the incoherent part shows too."""
    from matplotlib.colors import PowerNorm

    figure, k = new_figure((7, 4.6), path), np.arange(len(values))
    axes, norm = figure.subplots(), PowerNorm(0.5, 0, float(np.quantile(values, 0.995)) or 1.0)
    figure.colorbar(
        axes.pcolormesh(k, omega, values.T, shading="nearest", cmap="magma", norm=norm, rasterized=True),
        label="A(k, ω)",
    )
    limits = axes.get_ylim()
    axes.plot(k, np.linalg.eigvalsh(read_hamiltonian(hamiltonian, None)), "--", color="C9", linewidth=0.7)[
        0
    ].set_label("without Σ")
    axes.axhline(0, color="0.8", linewidth=0.5)
    axes.set(xlabel="point in k", ylabel="ω", ylim=limits)
    axes.legend(fontsize="small", loc="upper right")
    return finish(figure, title, path)
