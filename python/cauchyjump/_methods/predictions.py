"""What a Gaussian over spectra gives for some linear functions of g, such as the values of a kernel."""

from collections.abc import Callable

import numpy as np

from .._base.quadrature import first_edges, panel_rule
from .._base.types import Floats
from .._data.kernels.kinds import Kernel
from .candidate import Deviations, Gaussian

_PANELS, _ORDER = 64, 10


def law_of(
    gaussian: Gaussian, functions: Callable[[Floats], Floats], marks: Floats
) -> tuple[Floats, Deviations]:
    """The mean and the deviations of ∫ functions · g dt, poles included.

    `marks` are where those have detail.
    """
    edges = first_edges(_PANELS, np.append(gaussian.features(), marks))
    t, weights = (part.ravel() for part in panel_rule(edges[:-1], edges[1:], _ORDER))
    table, (places, masses) = (functions(t) * weights).T, gaussian.atoms()
    mean = gaussian.values(t) @ table + (functions(places) @ masses if len(places) else 0)
    return mean, gaussian.deviations(t, table, lambda at: functions(at).T)


def predictions(gaussian: Gaussian, kernel: Kernel) -> tuple[Floats, Deviations]:
    """Of one spectrum of a joint candidate. Only the ξ that its spectra share can move the values."""
    mean, (rows, noisy) = law_of(gaussian, kernel.on_unit, kernel.compressed.functions.edges)
    shared = len(getattr(gaussian, "noisy", noisy))
    return mean, Deviations(rows[:shared], noisy[:shared])
