"""Checks the structure of a .mat file of version 5 to 7 before SciPy reads it.

SciPy trusts the file's types and sizes: one wrong byte can crash the interpreter, or take all its memory.
"""

import math
import struct
import zlib
from collections.abc import Iterator

from .._base.limits import MAX_FILE_BYTES
from .table import check_unpacked

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
# The types of elements that hold numbers or text.
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
# Classes of matrices. For those of plain elements: how many they have, with flags, shape and name.
_SPARSE, _CONTAINERS, _OPAQUE = 5, (1, 2, 3), (16, 17)
_LENGTHS = {4: 4, _SPARSE: 6} | dict.fromkeys(range(6, 16), 4)
_COMPLEX_FLAG = 0x800


def check(content: bytes) -> None:
    order, size = "<" if content[_HEADER - 2 : _HEADER] == b"IM" else ">", 0
    for kind, data in _elements(memoryview(content)[_HEADER:], order):
        elements = [(kind, data)]
        if kind == _COMPRESSED:
            data = memoryview(zlib.decompressobj().decompress(data, MAX_FILE_BYTES + 1))
            check_unpacked(size := size + len(data))
            elements = list(_elements(data, order))
        _require([kind for kind, _ in elements] == [_MATRIX])
        _check_matrix(elements[0][1], order)


def _require(sound: bool) -> None:
    if not sound:
        raise ValueError("it is damaged or cut short")


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Each has a type and a length. Up to four bytes may share one word with both."""
    while len(data):
        _require(len(data) >= 8)
        kind, length = struct.unpack_from(order + "II", data)
        start, kind, length = (4, kind & 0xFFFF, kind >> 16) if kind >> 16 else (8, kind, length)
        _require(start + length <= (8 if start == 4 else len(data)))
        yield kind, data[start : start + length]
        data = data[start + length + (0 if kind == _COMPRESSED else -(start + length) % 8) :]


def _check_matrix(data: memoryview, order: str) -> None:
    if not (elements := list(_elements(data, order))):
        return
    _require(len(elements) >= 3 and len(elements[0][1]) == 8)
    flags = struct.unpack_from(order + "I", elements[0][1])[0]
    sort, matrices = flags & 0xFF, [inner for kind, inner in elements if kind == _MATRIX]
    _require(sum(kind in _PLAIN for kind, _ in elements) + len(matrices) == len(elements))
    if sort not in _OPAQUE:
        shape = struct.unpack(f"{order}{len(elements[1][1]) // 4}I", elements[1][1])
        _require(math.prod(shape) <= len(data) or (sort == _SPARSE and max(shape) <= MAX_FILE_BYTES))
    if sort not in (*_CONTAINERS, *_OPAQUE):
        _require(not matrices and len(elements) - bool(flags & _COMPLEX_FLAG) == _LENGTHS.get(sort))
    for inner in matrices:
        _check_matrix(inner, order)
