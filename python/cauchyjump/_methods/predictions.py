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
    return law_of(gaussian, kernel.on_unit, kernel.compressed.functions.edges)
