"""The table and the plot of `--hamiltonian`."""

from argparse import Namespace
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.options import whole_number
from .._base.types import Floats
from .._reading.hamiltonian import path_through, read_hamiltonian
from .._results import self_energy
from .._results.fit import Fit
from .shared import as_float

_USUAL_POINTS = 40


def hamiltonian_of(options: Namespace) -> Any:
    """Less μ. None if none was given."""
    if options.hamiltonian is None:
        for name in ("k_path", "k_points", "mu", "eta"):
            if getattr(options, name) is not None:
                raise InputError(f"--{name.replace('_', '-')} would have no effect without --hamiltonian")
        return None
    if options.smear is not None or options.green is not None:
        raise InputError("--hamiltonian was given with --smear or --green, but there is one table")
    corners = np.array([as_float(word, "--k-path") for word in options.k_path or ()])
    if len(corners) % 3 or (options.k_points is not None and not len(corners)):
        raise InputError("--k-path takes three numbers for each corner, and --k-points needs it")
    count = whole_number(
        _USUAL_POINTS if options.k_points is None else options.k_points, "--k-points", 1, 10_000
    )
    found = read_hamiltonian(
        options.hamiltonian, path_through(corners.reshape(-1, 3), count) if len(corners) else None
    )
    table = self_energy.read_hamiltonian(found, None)
    table = table - as_float(options.mu or "0", "--mu") * np.eye(table.shape[1])
    return table[:, 0, 0] if np.ndim(found) == 1 else table


def table(fit: Fit, omega: Floats, hamiltonian: Any, options: Namespace) -> dict[str, Floats]:
    values, errors = fit.spectral_function(omega, hamiltonian, as_float(options.eta or "0", "--eta"))
    k, omega = np.meshgrid(np.arange(len(values), dtype=float), omega, indexing="ij")
    return {"k": k.ravel(), "omega": omega.ravel(), "A": values.ravel(), "error": errors.ravel()}


def draw(columns: dict[str, Floats], hamiltonian: Any, title: str, path: str) -> None:
    from .._results.bands_plot import draw_bands

    omega, values = (columns[name].reshape(len(hamiltonian), -1) for name in ("omega", "A"))
    draw_bands(omega[0], hamiltonian, values, title, path)
