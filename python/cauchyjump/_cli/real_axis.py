"""Writes functions on the real axis as TRIQS and DCore read them, with their errors beside them."""

import io
from collections.abc import Callable, Mapping
from pathlib import Path
from posixpath import split
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base.errors import InputError
from .._base.files import MARK, write_pieces
from .._base.types import Complexes, Floats


class Block(NamedTuple):
    """The arrays are indexed [ω, row, column]."""

    values: Complexes
    errors: Floats
    report: str
    is_of_several: bool


# One that failed is None.
Blocks = Mapping[str, Block | None]


def _group(parent: Any, name: str, kind: str) -> Any:
    group = parent.require_group(name)
    group.attrs["Format"] = kind
    return group


def _add_gf(parent: Any, name: str, omega: Floats, values: Any) -> None:
    gf = _group(parent, name, "Gf")
    gf["data"] = np.stack([values.real, values.imag], axis=-1)
    gf["data"].attrs["__complex__"] = "1"
    _group(gf, "mesh", "MeshReFreq").update({"min": omega[0], "max": omega[-1], "size": len(omega)})
    if parent.attrs.get("Format") == "BlockGf":
        names = _group(parent, "block_names", "List")
        names[str(len(names))] = name


def _write_triqs(path: str, omega: Floats, blocks: Blocks) -> None:
    """`S_iw/up` has its errors in `S_iw_error/up`, and its report in `S_iw_report/up`."""
    import h5py

    # HDF5 crashes when a write to the disk fails, so the file is made in memory.
    with h5py.File(content := io.BytesIO(), "w") as file:
        file.attrs[MARK] = _core.__version__
        for name, block in ((name, block) for name, block in blocks.items() if block):
            group, own = split(name.strip("/"))
            is_block = bool(group) and block.is_of_several
            for ending, values in (("", block.values), ("_error", block.errors)):
                if is_block:
                    _add_gf(_group(file, group + ending, "BlockGf"), own, omega, values)
                else:
                    _add_gf(file.require_group(group or "/"), own + ending, omega, values)
            file[f"{group}_report/{own}" if is_block else f"{name}_report"] = block.report
    write_pieces(path, [content.getvalue()])


def _write_dcore(path: str, omega: Floats, blocks: Blocks) -> None:
    """The blocks are numbered in their order, which `names` gives."""
    arrays: dict[str, Any] = {"omega": omega, "names": list(blocks), MARK: _core.__version__}
    for number, block in enumerate(blocks.values()):
        arrays |= {
            f"{name}{number}": part
            for name, part in zip(("data", "error", "report"), block or (), strict=False)
        }
    np.savez(content := io.BytesIO(), **arrays)
    write_pieces(path, [content.getvalue()])


def writer_for(path: str) -> Callable[[str, Floats, Blocks], None]:
    writers = {".h5": _write_triqs, ".hdf5": _write_triqs, ".npz": _write_dcore}
    if (ending := Path(path).suffix.lower()) not in writers:
        raise InputError(f"--output must end in .h5 for TRIQS or .npz for DCore, which {path} does not")
    return writers[ending]
