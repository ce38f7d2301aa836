"""A thermal Green's function as a solver holds it: on its mesh, with its β and its statistics."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError, shown
from .._base.types import Floats

TIMES, FREQUENCIES, ORDERS = "τ", "ν", "l"
STATISTICS = {"F": "fermion", "B": "boson"}
_MIRRORED = 0.3
_TRIQS_MESHES = {
    "MeshImTime": TIMES,
    "MeshDLRImTime": TIMES,
    "MeshImFreq": FREQUENCIES,
    "MeshDLRImFreq": FREQUENCIES,
    "MeshLegendre": ORDERS,
}


class GreenFunction(NamedTuple):
    """`values` and any `errors` have the points of the `mesh` down their first axis, which is the
    `variable`.
    """

    variable: str
    beta: float
    statistics: str
    mesh: Floats
    values: NDArray[Any]
    errors: NDArray[Any] | None = None

    def at(self, index: Any) -> "GreenFunction":
        return self._replace(
            values=self.values[index], errors=None if self.errors is None else self.errors[index]
        )

    def reduced(self) -> "GreenFunction":
        """Without what says nothing new: G(−iν) = G(iν)†, and a single G(τ) is real."""
        own = self.at(np.s_[:, 0, 0]) if self.values.shape[1:] == (1, 1) else self
        if self.variable != FREQUENCIES:
            is_real = own.values.ndim == 1 or not own.values.imag.any()
            return own._replace(values=own.values.real) if is_real else own
        if not np.allclose(self.mesh, -self.mesh[::-1]) or len(set(own.values.shape[1:])) > 1:
            return own
        mirrored, upper = own.values[::-1].conj(), self.mesh >= 0
        mean = (own.values + (mirrored.mT if mirrored.ndim > 2 else mirrored)) / 2
        return own._replace(mesh=self.mesh[upper], values=mean).at(upper)


def matsubara_frequencies(numbers: Any, beta: float, statistics: str) -> Floats:
    """νₙ = (2n + 1)π/β for fermions, and 2nπ/β for bosons."""
    return np.asarray((2 * np.asarray(numbers) + (statistics != "boson")) * np.pi / beta)


def frequencies_for(data: Any, beta: float, statistics: str, samples: bool | None) -> Floats:
    """From the lowest up, or on both sides if the values mirror each other as G(−iν) = G(iν)† does."""
    if not beta > 0:
        raise InputError(f"beta must be positive, not {beta:g}")
    values = np.asarray(data)
    values = values[0] if values.ndim % 2 == 0 < values.ndim or (values.ndim == 3 and samples) else values
    if not values.ndim:
        raise InputError(f"data must be a sequence of numbers, not {shown(data)}")
    first = values.reshape(len(values), -1)[:, 0] if values.dtype.kind == "c" else np.arange(len(values))
    is_mirrored = len(first) > 1 and np.linalg.norm(first - first[::-1].conj()) < _MIRRORED * np.linalg.norm(
        first - first.mean()
    )
    return matsubara_frequencies(np.arange(len(values)) - is_mirrored * (len(values) // 2), beta, statistics)


def of_triqs(gf: Any) -> GreenFunction:
    """TRIQS itself is never imported."""
    if hasattr(gf, "n_blocks"):
        raise InputError("a BlockGf holds several functions: pass one of its blocks, as gf['up']")
    if (kind := type(mesh := getattr(gf, "mesh", None)).__name__) not in _TRIQS_MESHES or mesh is None:
        found = shown(gf) if mesh is None else f"one on a {kind}"
        raise InputError(f"gf must be a TRIQS Gf on one of {', '.join(_TRIQS_MESHES)}, not {found}")
    variable, values = _TRIQS_MESHES[kind], np.array(gf.data)
    points = np.arange(len(values)) if variable == ORDERS else np.array([complex(x.value) for x in mesh])
    statistics = STATISTICS[str(mesh.statistic)[0]]
    return GreenFunction(
        variable, mesh.beta, statistics, (points.real + points.imag).astype(float), values
    ).reduced()
