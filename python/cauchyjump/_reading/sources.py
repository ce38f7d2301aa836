"""Tells a file's format from its content, and turns it into a table."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from .._base.errors import InputError
from .._base.limits import MAX_FILE_BYTES
from . import archives, arrays, delimited, documents, hdf5, netcdf, stored, workbook
from .archives import alf, dcore, triqs, w2dynamics
from .layout import find_table
from .lines import Lines, decode
from .matrices import picked
from .power_series import read_series
from .printed import read_list
from .printouts import check_ending, in_plain_numbers
from .request import Request, counted
from .sheets import MOST_TITLES, TextSheet
from .table import Table, check_unpacked

_PACKERS: dict[bytes, tuple[Any, str]] = {
    b"\x1f\x8b": (gzip, "gzip"),
    b"BZh91AY&SY": (bz2, "bzip2"),
    b"\xfd7zXZ\x00": (lzma, "xz"),
}
_HDF5 = b"\x89HDF\r\n\x1a\n"
# HDF5 allows a block of the user's in front, which is where MATLAB puts its header.
_HDF5_OFFSETS = (0, 512, 1024, 2048, 4096)
# Version 4 has no signature, but starts with a type code and has 0 or 1 for "complex", in either byte order.
_MAT_4 = re.compile(
    rb"(?s)([\0-\x34]\0\0\0.{8}[\0\1]\0\0\0[\2-\x40]\0\0\0|\0\0[\3\4].{9}\0\0\0[\0\1]\0\0\0[\2-\x40])[A-Za-z]"
)
_UNREADABLE: dict[Any, str] = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook: save it as .xlsx",
    (b"\x80\x04\x95", b"\x80\x05\x95"): "a pickle, which could run code: save the numbers with numpy.save",
}
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?', re.I)
# The delimiter is found from this much of the data.
_HEAD_LINES, _HEAD_CHARACTERS = 12, 4000


Found = tuple[Table, Table | None]


def is_hdf5(head: bytes) -> bool:
    return any(head.startswith(_HDF5, offset) for offset in _HDF5_OFFSETS)


def read_table(content: bytes | IO[bytes], request: Request) -> Found:
    """The table, and the times that the file states apart from it. Only HDF5 may come as a stream."""
    if not isinstance(content, bytes):
        return _read_hdf5(content, request)
    for start, (packer, name) in _PACKERS.items():
        if content.startswith(start):
            with _library(f"{name} file", request), packer.open(io.BytesIO(content)) as stream:
                content = stream.read(MAX_FILE_BYTES + 1)
            check_unpacked(len(content))
    for start, advice in _UNREADABLE.items():
        if content.startswith(start):
            raise InputError(f"the file is {advice}")
    if content.startswith(b"\x93NUMPY"):
        with _library(".npy file", request):
            array: Any = arrays.load_npy(content)
            array = array[(..., *picked(array.shape, request))] if request.element else array
            return stored.as_table(array), None
    if is_hdf5(content):
        return _read_hdf5(io.BytesIO(content), request)
    if content.startswith((b"CDF\x01", b"CDF\x02")):
        with _library("NetCDF file", request):
            return stored.chosen_table(netcdf.contents_of(io.BytesIO(content), True), request)
    if content.startswith(b"MATLAB 5.0 MAT") or _MAT_4.match(content):
        with _library(".mat file", request):
            return stored.chosen_table(arrays.mat_contents(content), request)
    if content.startswith(b"PK\x03\x04"):
        return _read_zip(content, request)
    return _read_text(decode(content), request)


@contextmanager
def _library(kind: str, request: Request) -> Iterator[None]:
    """A library that meets a damaged file raises almost anything, and warns of what bears on no value."""
    request.source.append(kind.removesuffix(" file"))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"the {kind} cannot be read: {error}. It may be damaged or cut short") from None


def _function_or_array(functions: archives.Functions, contents: stored.Contents, request: Request) -> Found:
    """In a solver's archive a plain array is read only if it is asked for by its name."""
    is_named = any(
        f"/{name}".endswith(f"/{str(request.dataset).strip('/')}")
        for name in contents
        if name not in functions
    )
    if functions and not is_named:
        return archives.table_of(functions, request)
    return stored.chosen_table(contents, request)


def _read_hdf5(stream: IO[bytes], request: Request) -> Found:
    import h5py

    with _library("HDF5 file", request), h5py.File(stream, "r") as file:
        if "_NCProperties" in file.attrs:
            return stored.chosen_table(netcdf.contents_of(stream, False), request)
        contents = hdf5.contents_of(file)
        functions = {**triqs.functions_in(file, contents), **w2dynamics.functions_in(file, contents)}
        return _function_or_array(functions, contents, request)


def _read_zip(content: bytes, request: Request) -> Found:
    with _library("zip archive", request):
        archive = zipfile.ZipFile(io.BytesIO(content))
        check_unpacked(sum(entry.file_size for entry in archive.infolist()))
    request.source.pop()
    if all(name.endswith(".npy") for name in archive.namelist()):
        with _library(".npz file", request):
            contents = arrays.npz_contents(archive)
            return _function_or_array(dcore.functions_in(contents), contents, request)
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError("the file is a zip archive, but no .xlsx or .npz: unpack it, or save it as .xlsx")
    with _library("workbook", request):
        sheet = workbook.read_sheet(content, archive, request)
    return find_table(sheet, request), None


def _read_text(content: bytes, request: Request) -> Found:
    if not content.endswith(b"\n"):
        if not request.lines:
            check_ending(content)
        content += b"\n"
    if request.lines:
        kept = request.kept_lines(content.count(b"\n"), "line")
        content = b"\n" * kept.start + b"\n".join([*content.split(b"\n", kept.stop)[kept.start : -1], b""])
    if found := documents.read_json(content, request):
        return found
    if table := alf.read_alf(content, request):
        return table, None
    lines = Lines(in_plain_numbers(content, request))
    request.source.append("text")
    if comments := len(lines.comments) + lines.trailing_comments:
        request.left_out.append(counted(comments, "comment"))
    if table := read_series(lines, request) or read_list(lines, request):
        if request.decimal == ".":
            request.use("decimal")
        return table, None
    filled, delimiter = lines.filled, request.use("delimiter")
    if len(filled) and (stated := _SEPARATOR_LINE.fullmatch(lines[int(filled[0])].strip(" "))):
        filled, delimiter = filled[1:], delimiter or stated[1]
    if delimiter is None:
        head, count, size = [], 0, 0
        for index in filled[:MOST_TITLES].tolist():
            head.append((f"line {index + 1}", line := lines[index]))
            if delimited.is_data(line):
                count, size = count + 1, size + len(line)
            if count >= _HEAD_LINES and size >= _HEAD_CHARACTERS:
                break
        delimiter = delimited.guess_delimiter(head, request.decimal)
    return find_table(TextSheet(lines, filled, delimiter), request), None
