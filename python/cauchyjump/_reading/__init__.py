"""`read`: one reader for every kind of file.

Its rule is that everything in a file is accounted for. Each character, cell, column and block is a value, a
label or a comment, or else the file is refused with the keyword that would settle it.

    sources → Table → samples, or roles of columns → axes → assembly → Series

Text and workbooks reach a `Table` through `sheets`, `titles`, `layout` and `arrangement`.
A `Request` goes along the way. It holds the keywords, and collects the account that the report gives.
"""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any, Literal

import numpy as np

from .._base.calls import public
from .._base.errors import InputError
from .._base.files import as_path, read_bytes, read_stream
from .._base.limits import MAX_FILE_BYTES
from .._base.numbers import one_or_many
from .._base.types import Number, PathLike
from .._data.series import Levels, Series, with_reading
from .._data.stated_noise import POISSON
from .assembly import assemble, assemble_matrices
from .covariance import Covariance
from .error_file import open_errors
from .matrices import HoldsMatrices
from .request import Request, listed
from .sources import is_hdf5, read_table
from .spelling import close_up, is_number, is_placeholder, tidy

_HEAD_BYTES = 8192


@public
def read(
    path: PathLike,
    *,
    sigma: Levels | PathLike = None,
    bound: Levels = None,
    cov: Any = None,
    threshold: Number | None = None,
    first: int | None = None,
    support: tuple[Number, Number] | Literal["auto"] | None = None,
    basis: str | None = None,
    times: Iterable[Number] | None = None,
    period: Number | None = None,
    parity: int | None = None,
    beta: Number | None = None,
    statistics: str | None = None,
    even: bool | None = None,
    sign: int | None = None,
    matsubara: bool | None = None,
    frequencies: Iterable[Number] | None = None,
    samples: bool | None = None,
    bin_size: int | Literal["auto"] | None = None,
    resampled: str | None = None,
    dataset: str | int | None = None,
    tag: str | None = None,
    column: int | str | None = None,
    sigma_column: int | str | bool | None = None,
    time_column: int | str | bool | None = None,
    transpose: bool | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    lines: tuple[int, int] | None = None,
    left_threshold: Number | None = None,
    staggered: bool | None = None,
    backward: bool | None = None,
    legendre: bool | None = None,
    sources: Iterable[str] | None = None,
    element: Iterable[int] | None = None,
    three_point: Iterable[str] | None = None,
    source: str | None = None,
    sink: str | None = None,
    margin: int | None = None,
    growth: tuple[Number, Number] | tuple[Number, Number, Number] | None = None,
    power: Number | None = None,
) -> Series:
    """Read a file as a `Series`, keeping every digit. "-" is standard input.

    It may be text, CSV, JSON, a printed list or power series, .xlsx, .npy, .npz, .mat or HDF5, and may be
    packed with gzip. From an archive of TRIQS, w2dynamics or DCore, or a file of ALF's, it takes the Green's
    function `dataset` with its β, statistics, mesh and errors. The report of a fit says how it was read.

    The keywords of `Series` say what the numbers are. By default they are Taylor coefficients, and an index
    column sets `first`. `support` alone reads moments. `times`, `time_column` or `period` read a correlator,
    `beta` reads G(τ), and ``matsubara=True`` reads G(iν) from columns of ν, Re and Im. For those two the
    first column holds the times or frequencies. `times` and `frequencies` keep only the ones that they list.
    `cov` may be the path of a second file, and `sigma` that of one with each error in its value's place. With
    `left_threshold`, there is a cut on the right only if `threshold` is given. With `beta`, ``legendre=True``
    reads G_l. An array with three or four axes holds matrices. So do datasets such as `pion.ab`, if `dataset`
    is the start of their names: `sources` then picks and orders their labels. `element` picks one entry of an
    array of spectra. `three_point` names the datasets of three-point functions, with `source`, `sink` and
    `margin` as for `Series.from_three_point`. The other keywords then describe both ends.

    The other keywords settle what a file leaves open, and an error names the one that is needed: `column`,
    `sigma_column` and `time_column` (a heading, a number counted from 0, or False for none), `samples`,
    `dataset` (an array, a list or a block), `tag`, `transpose`, `header` (the first row of numbers is a
    header), `delimiter`, `decimal`, `sheet` and `lines` (the first and the last to read, counted from 1).

    >>> _ = Path("a.txt").write_text("n value\\n0 1/2\\n1 1/3\\n2 1/4\\n")
    >>> cj.read("a.txt").values
    (Fraction(1, 2), Fraction(1, 3), Fraction(1, 4))
    """
    keywords = {name: value for name, value in locals().items() if name != "path"}
    ends = {name: keywords.pop(name) for name in ("three_point", "source", "sink", "margin")}
    if any(value is not None for value in ends.values()):
        return _read_three_point(path, keywords, **ends)
    request = Request(**keywords)
    if isinstance(cov, str | os.PathLike):
        with _opened(cov) as (name, content):
            # As among samples, each row may have a name.
            has_commas = decimal == "," and isinstance(content, bytes) and b"," in content
            own = Request(decimal="," if has_commas else None, samples=True)
            request.cov = Covariance.of(read_table(content, own)[0])
        request.taken.append(f"the covariance from {name}, {request.cov.layout}")
        request.left_out += [f"{text} of {name}" for text in own.left_out]
    text = close_up(tidy(sigma)).strip() if isinstance(sigma, str) and sigma != POISSON else "0"
    if isinstance(sigma, os.PathLike) or not (is_number(text) or is_placeholder(text)):
        if not (request.sigma == "-" or os.path.exists(request.sigma)):
            raise InputError(f"sigma is not a number, and there is no file {str(sigma)!r}")
        with _opened(request.sigma) as (name, content):
            try:
                request.sigma = open_errors(name, content, request)
            except HoldsMatrices as found:
                request.sigma = found.array
                request.taken.append(f"sigma from {name}")
    with _opened(path) as (name, content):
        try:
            table, stated_times = read_table(content, request)
            return with_reading(assemble(table, request, stated_times), request.account(name))
        except HoldsMatrices as found:
            return with_reading(assemble_matrices(found, request), request.account(name))
        except InputError as error:
            in_lines = {"text", "workbook"} & {*request.source} and re.search("(line|row) [0-9]", str(error))
            advice = ". To read a part of the file, pass lines= (--lines FIRST LAST)"
            raise InputError(f"{error}{advice if in_lines and lines is None else ''}") from None


def _read_three_point(
    path: PathLike, keywords: dict[str, Any], three_point: Any, source: Any, sink: Any, margin: Any
) -> Series:
    """Each dataset has its samples down the first axis, and its T + 1 times along the second."""
    if (
        any(one is None for one in (three_point, source, sink, margin))
        or keywords["dataset"] is not None
        or path == "-"
    ):
        raise InputError(
            "three_point=, source=, sink= and margin= go together, for a named file and without dataset="
        )
    arrays, names = {}, one_or_many(three_point, "three_point")
    for name in names:
        with _opened(path) as (file, content):
            try:
                array = read_table(content, Request(dataset=name, sources=keywords["sources"], samples=True))[
                    0
                ].numbers
            except HoldsMatrices as found:
                array = found.array
            if (separation := array.shape[1] - 1) in arrays:
                raise InputError(
                    f"{name!r} is a second three-point function with T = {separation}: average the two"
                )
            arrays[separation] = array
    ends = {name: read(path, **keywords | {"dataset": name}) for name in {source, sink}}
    series = Series.from_three_point(arrays, source=ends[source], sink=ends[sink], margin=margin)
    return with_reading(series, (("file", f"{file}: {listed(names)}, from {source!r} to {sink!r}"),))


@contextmanager
def _opened(path: PathLike) -> Iterator[tuple[str, bytes | IO[bytes]]]:
    """The file's name without its folder, and its bytes. Errors in the block are given its path.

    HDF5 stays on the disk, since an archive may be far larger than the part that is read.
    """
    piped = isinstance(path, str) and path == "-"
    name, most, stream = "standard input" if piped else str(path), MAX_FILE_BYTES, None
    with ExitStack() as stack:
        with suppress(OSError):
            stream = stack.enter_context(open(path, "rb")) if not piped and as_path(path).is_file() else None
        content: bytes | IO[bytes]
        if stream and is_hdf5(stream.read(_HEAD_BYTES)):
            content = stream
        else:
            content = read_stream(sys.stdin.buffer, name, most) if piped else read_bytes(path, most)
        try:
            # The layout is judged in float64, where cells that are no numbers are NaN, and long ones
            # infinite.
            with np.errstate(all="ignore"):
                yield Path(name).name, content
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
