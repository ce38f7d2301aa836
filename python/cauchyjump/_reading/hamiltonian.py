"""H(k) from a NumPy file, or from Wannier90's `_hr.dat` along a path in k."""

from itertools import pairwise
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.files import read_bytes
from .._base.limits import MAX_FILE_BYTES
from .._base.types import Floats, PathLike
from .arrays import load_npy
from .lines import decode


def path_through(corners: Floats, count: int) -> Floats:
    """`count` points from each corner to the next, and the last corner."""
    legs = (np.linspace(start, stop, count, endpoint=False) for start, stop in pairwise(corners))
    return np.vstack([*legs, corners[-1:]])


def _hoppings(text: bytes) -> tuple[Floats, Any]:
    """A title, the numbers of orbitals and of cells, their degeneracies, and rows `R₁ R₂ R₃ m n Re Im`."""
    numbers = np.array(text.partition(b"\n")[2].split(), dtype=float)
    orbitals, cells = map(int, numbers[:2])
    degeneracies, rows = numbers[2 : 2 + cells], numbers[2 + cells :].reshape(cells, orbitals**2, 7)
    hoppings = np.zeros((cells, orbitals, orbitals), dtype=complex)
    m, n = rows[..., 3].astype(int) - 1, rows[..., 4].astype(int) - 1
    hoppings[np.arange(cells)[:, None], m, n] = (rows[..., 5] + 1j * rows[..., 6]) / degeneracies[:, None]
    return rows[:, 0, :3], hoppings


def read_hamiltonian(path: PathLike, k: Floats | None) -> Any:
    """H(k) = Σ_R H(R) e^(2πi k·R)/degeneracy(R), with k in units of the reciprocal vectors."""
    is_array = (content := read_bytes(path, MAX_FILE_BYTES)).startswith(b"\x93NUMPY")
    if is_array != (k is None):
        fault = "this file has its own points, so drop" if is_array else "a _hr.dat needs"
        raise InputError(f"{path}: {fault} --k-path")
    try:
        if k is None:
            return load_npy(content)
        cells, hoppings = _hoppings(decode(content))
    except (ValueError, IndexError) as error:
        raise InputError(f"{path} is no whole .npy file or _hr.dat of Wannier90's: {error}") from None
    return np.tensordot(np.exp(2j * np.pi * k @ cells.T), hoppings, 1)
