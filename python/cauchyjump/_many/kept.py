"""The fits of rows, each made once and kept in a packed form."""

import io
import pickle
import tempfile
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from .._base.errors import InputError
from .._base.types import Integers
from .._results.state import State
from .workers import each_row, on_executor

# Packed fits past this many bytes go to a temporary file.
MOST_BYTES = 2**28


class Fitter(Protocol):
    @property
    def shared(self) -> Sequence[object]:
        """Large things that the fits of all rows refer to. They are not packed with each."""

    def state(self, row: Any) -> State: ...


def _packed(fitter: Fitter, row: Any) -> bytes:
    """The fit, or else the words with which the row was refused."""
    try:
        found: object = replace(fitter.state(row))
    except InputError as error:
        found = str(error)
    stream, places = io.BytesIO(), {id(one): place for place, one in enumerate(fitter.shared)}

    class Packer(pickle.Pickler):
        def persistent_id(self, item: object) -> int | None:
            return places.get(id(item))

    Packer(stream, pickle.HIGHEST_PROTOCOL).dump(found)
    return stream.getvalue()


def _unpacked(fitter: Fitter, packed: bytes) -> State | str:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, place: int) -> object:
            return fitter.shared[place]

    found: State | str = Unpacker(io.BytesIO(packed)).load()
    return found


class KeptFits:
    def __init__(self, fitter: Fitter, rows: Any, threads: int, executor: Executor | None) -> None:
        self._fitter, self._rows, self._threads, self._executor = fitter, rows, threads, executor
        self._store = tempfile.SpooledTemporaryFile(MOST_BYTES)  # noqa: SIM115
        self._places: dict[int, tuple[int, int]] = {}
        self._lock = threading.Lock()

    def __del__(self) -> None:
        self._store.close()

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy fits its rows again, and does so at home."""
        return KeptFits, (self._fitter, self._rows, self._threads, None)

    def make(self, numbers: Integers) -> Iterator[int]:
        """Fits those of these rows that have no fit yet. Gives each number once its row has one."""
        yield from (number for number in numbers.tolist() if number in self._places)
        job, left = (
            partial(_packed, self._fitter),
            np.array([n for n in numbers.tolist() if n not in self._places], dtype=int),
        )
        is_sent = self._executor is not None and len(left) > 1
        for number, packed in (
            on_executor(job, self._rows, left, self._executor)
            if is_sent
            else each_row(job, self._rows, left, self._threads)
        ):
            with self._lock:
                self._places[number] = self._store.seek(0, io.SEEK_END), self._store.write(packed)
            yield number

    def __getitem__(self, number: int) -> State | str:
        """The fit, or why the row was refused."""
        (_,) = self.make(np.array([number]))
        with self._lock:
            start, size = self._places[number]
            self._store.seek(start)
            packed = self._store.read(size)
        return _unpacked(self._fitter, packed)
