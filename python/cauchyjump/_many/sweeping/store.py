"""A folder of finished chunks, from which a sweep resumes. docs/formats.md describes it."""

import io
import json
import os
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ... import _core
from ..._base.errors import InputError, shown
from ..._base.files import as_path, read_bytes, replacing, write_text
from ..._base.types import Floats, PathLike
from ..._methods.settings import Settings
from .cells import Chunk, Stops

FORMAT = "cauchyjump sweep store"
VERSION = 1
_MANIFEST = "sweep.json"
# Values of F, which another machine may round differently.
_COMPUTED = ("coefficients", "truth", "norm_squared")
# Above the largest chunk, which has 12 bytes for each of 2²⁰ draws.
_MOST_CHUNK_BYTES = 2**24
# What systems leave in folders, besides hidden files.
_LITTER = ("thumbs.db", "ehthumbs.db", "desktop.ini", "icon\r", "lost+found", "__macosx", "@eadir")


class Store:
    def __init__(
        self, path: PathLike, settings: dict[str, Any], chunk_size: int | None, usual_size: int
    ) -> None:
        """Open or start a store. One with other settings is refused before anything is written."""
        self.folder = as_path(path)
        manifest = self.folder / _MANIFEST
        if os.path.exists(manifest):
            self.chunk_size = self._check(manifest, settings, chunk_size)
            return
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            names = sorted(entry.name for entry in self.folder.iterdir())
        except OSError as error:
            raise InputError(f"cannot make the store {self.folder}: {error.strerror}") from error
        for name in names:
            if not (name.startswith(".") or name.endswith(".partial") or name.lower() in _LITTER):
                raise InputError(
                    f"{self.folder} is not empty and is not a sweep store: it holds {shown(name)}. "
                    "Choose another folder"
                )
        self.chunk_size = chunk_size or usual_size
        head = {
            "format": FORMAT,
            "version": VERSION,
            "written_by": _core.__version__,
            "chunk_size": self.chunk_size,
        }
        write_text(manifest, json.dumps(head | {"settings": settings}) + "\n")

    def _check(self, manifest: Path, settings: dict[str, Any], chunk_size: int | None) -> int:
        try:
            found = json.loads(read_bytes(manifest, 2**30))
            if found["format"] != FORMAT or found["version"] != VERSION:
                raise InputError(
                    f"{manifest} has format {shown(found['format'])}, version {shown(found['version'])}, "
                    f"and this release reads version {VERSION}"
                )
            size = found["chunk_size"]
            if type(size) is not int or size < 1:
                raise ValueError("its chunk size is not a positive integer")
            # An option that is newer than the store was at its default.
            stored, wanted = (
                asdict(Settings()) | found["settings"] | {"chunk_size": size},
                settings | {"chunk_size": chunk_size or size},
            )
            different = [name for name, value in wanted.items() if not _same(name, stored[name], value)]
        except InputError:
            raise
        except (KeyError, OverflowError, RecursionError, TypeError, ValueError) as error:
            raise InputError(f"{manifest} is damaged: {type(error).__name__}: {error}") from None
        if different:
            name = different[0]
            detail = (
                "another F"
                if name in _COMPUTED[:2]
                else f"{name} = {shown(stored[name])}, not {shown(wanted[name])}"
            )
            raise InputError(
                f"the store {self.folder} was made with other settings ({detail}): use a new folder"
            )
        return size

    def _path(self, chunk: Chunk) -> Path:
        return self.folder / f"{chunk.size}-{chunk.level}-{chunk.start}.npz"

    def load(self, chunk: Chunk) -> tuple[Stops, Floats] | None:
        """A chunk that is missing or fails its checksum is simply computed again."""
        count = chunk.stop - chunk.start
        try:
            # NumPy stops where an array's header says that it ends, which may be before the checksum.
            with zipfile.ZipFile(io.BytesIO(read_bytes(self._path(chunk), _MOST_CHUNK_BYTES))) as archive:
                contents = [archive.read(name) for name in ("k0.npy", "mse.npy")]
            k0, mse = (np.load(io.BytesIO(content), allow_pickle=False) for content in contents)
        except Exception:  # A damaged zip file raises nearly every kind there is.
            return None
        sound = k0.shape == mse.shape == (count,) and (k0.dtype.str[1:], mse.dtype.str[1:]) == ("i4", "f8")
        return (k0, mse) if sound else None

    def save(self, chunk: Chunk, k0: Stops, mse: Floats) -> None:
        with replacing(self._path(chunk)) as scratch, scratch.open("wb") as stream:
            np.savez(stream, k0=k0, mse=mse)


def _same(name: str, stored: Any, wanted: Any) -> bool:
    if name not in _COMPUTED or stored is None or wanted is None:
        return bool(stored == wanted)
    rounding = 1e-15 * np.abs(wanted).max()
    return np.shape(stored) == np.shape(wanted) and bool(
        np.allclose(stored, wanted, rtol=1e-13, atol=rounding)
    )
