"""TRIQS's HDF5 archives, of any generation."""

from functools import partial
from posixpath import dirname
from typing import Any

import numpy as np

from ..._base.errors import InputError
from ..._data import green_function as green
from ..hdf5 import attribute, load
from ..stored import Contents
from . import Functions

_VARIABLES = {"ImTime": green.TIMES, "ImFreq": green.FREQUENCIES, "Legendre": green.ORDERS}


def _kind(group: Any) -> str:
    return attribute(group, "Format") or attribute(group, "TRIQS_HDF5_data_scheme")


def _function(group: Any, kind: str) -> green.GreenFunction:
    """The oldest files keep β in the mesh's domain."""
    mesh, values = group["mesh"], load(group["data"])
    domain = mesh.get("domain", mesh)
    beta, statistics = float(domain["beta"][()]), green.STATISTICS[domain["statistic"].asstr()[()][0]]
    if kind == "DLR":
        kind, values = "DLRImTime", np.tensordot(mesh["dlr_it/cf2it"][()], values, 1)
    variable, points = _VARIABLES.get(kind.removeprefix("DLR")), np.arange(len(values), dtype=float)
    if variable is None or values.ndim not in (1, 3):
        raise InputError(
            f"{group.name!r} has the shape {values.shape} on the mesh {kind}: numbers or matrices at "
            "imaginary "
            "times or frequencies, or G_l, are needed"
        )
    if kind == "DLRImTime":
        # Nodes past β/2 are stored as τ/β − 1.
        nodes = mesh["dlr_it/it"][()]
        points = beta * np.where(np.signbit(nodes), 1 + nodes, nodes)
    elif kind == "DLRImFreq":
        points = green.matsubara_frequencies(mesh["dlr_if/if"][()], beta, statistics)
    elif kind == "ImFreq":
        is_half = "positive_freq_only" in mesh and mesh["positive_freq_only"][()]
        points = green.matsubara_frequencies(points - (not is_half) * (len(points) // 2), beta, statistics)
    elif kind == "ImTime":
        # The oldest meshes are of `kind` 0, with the middles of bins, or 2, without the point at β.
        layout = int(mesh["kind"][()]) if "kind" in mesh else 1
        points = beta * (points + (layout == 0) / 2) / (len(points) - (layout == 1))
    return green.GreenFunction(variable, beta, statistics, points, values)


def functions_in(file: Any, contents: Contents) -> Functions:
    groups = {dirname(name): file[dirname(name) or "/"] for name in contents if f"/{name}".endswith("/data")}
    kinds = {
        name: _kind(group["mesh"]).removeprefix("Mesh") or _kind(group).removeprefix("Gf").split("_")[0]
        for name, group in groups.items()
        if _kind(group).startswith("Gf") and "mesh" in group
    }
    return {name: partial(_function, groups[name], kind) for name, kind in kinds.items()}
