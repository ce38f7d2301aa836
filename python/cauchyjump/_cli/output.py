"""Where the command's results go, and in which format."""

import io
import json
import math
import re
import zipfile
from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.errors import InputError
from .._base.files import (
    MARK,
    STANDARD_OUTPUT,
    check_replaceable,
    check_writable,
    descriptor_of,
    is_marked,
    write_pieces,
)
from .arguments import parse_input

Columns = Mapping[str, NDArray[Any]]

_FORMATS = {
    ".csv": "csv",
    ".tsv": "tsv",
    ".json": "json",
    ".xlsx": "xlsx",
    **dict.fromkeys((".nc", ".nc4", ".cdf", ".netcdf", ".h5", ".hdf5"), "netcdf"),
}
_TEXT = (".txt", ".dat")
# Names that promise a format which is not written here. Any other name gets the option's usual format.
_FOREIGN = (
    ".arrow .bz2 .db .docx .feather .fits .gz .hdf .htm .html .jpeg .jpg .mat .npy .npz .ods .parquet .pdf "
    ".pickle .pkl .png .root .sqlite .svg .tar .tex .toml .xls .xlsm .xml .xz .yaml .yml .zarr .zip .zst"
)
# A table in text has no room for a mark, and is known by how its headings start.
_OUR_HEADINGS = re.compile(
    rb"((row|dataset),)?x,(F(_\w+)?,(F\w+,)?lower\w*,|G_(\d\w*_)?re,G_\w*im,error)"
    rb"|n_max,(bound|sigma),draw,snr,k0,mse\n|real,imag,position_error,exponent,exponent_error\n"
    rb"|x,(pollaczek|bayes|pade|ode|auto)_"
    rb"|source,sink,V,error\n|z,value,error[,\n]|k,omega,A,error\n"
)
_SHEET_ROWS = 2**20 - 1
_ROWS_AT_A_TIME = 2**16


def _format(flag: str, path: str, usual: str, *others: str) -> str:
    suffix = Path(path).suffix.lower()
    is_text = suffix in _TEXT or descriptor_of(path) is not None
    found = _FORMATS.get(suffix, "csv" if usual == "netcdf" and is_text else usual)
    if found not in (usual, *others) or suffix in _FOREIGN.split():
        endings = ", ".join(ending for ending, name in _FORMATS.items() if name in (usual, *others))
        raise InputError(f"{flag} cannot write a {suffix} file: give {path} one of the endings {endings}")
    return found


def table_format(options: Namespace) -> str:
    path = options.output or STANDARD_OUTPUT
    if options.command == "sweep":
        return _format("--output", path, "netcdf", "csv", "tsv", "json", "xlsx")
    if options.json:
        return _format("--output with --json", path, "json")
    return _format("--output", path, "csv", "tsv", "json", "xlsx")


def check_rows(options: Namespace, count: int) -> None:
    if count > _SHEET_ROWS and table_format(options) == "xlsx":
        raise InputError(f"{count:,} rows are past a workbook's limit of {_SHEET_ROWS:,}: write a .csv file")


def check(options: Namespace) -> None:
    """Before any work: every output can be written, and none would spoil an input or another output."""
    joined = [parse_input(text) for text in getattr(options, "join", None) or ()]
    inputs = [
        getattr(one, name, None)
        for one in (options, *joined)
        for name in ("file", "cov", "sigma", "hamiltonian")
    ]
    inputs = [path for path in (*inputs, *(getattr(options, "terms", None) or ())) if isinstance(path, str)]
    taken: dict[object, str] = {Path(path).resolve(): "an input" for path in inputs if path and path != "-"}
    if getattr(options, "output", None) is None:
        taken |= dict.fromkeys(_identities(STANDARD_OUTPUT), "what is printed on standard output")
    if STANDARD_OUTPUT in (getattr(options, name, None) for name in ("store", "folder")):
        raise InputError("a folder cannot go to standard output: for one that is named -, write ./-")
    for name in ("plot", "stability", "output", "save"):
        if (path := getattr(options, name, None)) is not None:
            check_writable(path)
            for identity in _identities(path):
                if identity in taken:
                    raise InputError(f"--{name} {path} would overwrite {taken[identity]}")
                taken[identity] = f"the file of --{name}"
            check_replaceable(path, options.force, _is_ours, "--force")
    if hasattr(options, "output") and options.command != "continue":
        table_format(options)
    if getattr(options, "save", None):
        _format("--save", options.save, "json")
    for picture in filter(None, (getattr(options, name, None) for name in ("plot", "stability"))):
        from .._results.plot import picture_format

        picture_format(picture)


def _is_ours(head: bytes, tail: bytes) -> bool:
    return is_marked(head, tail) or bool(_OUR_HEADINGS.match(head.replace(b"\t", b",")))


def _identities(path: str) -> Iterator[object]:
    """The descriptor and the regular file that a name stands for. Devices may be shared."""
    if (descriptor := descriptor_of(path)) is not None:
        yield descriptor
    target = Path(path if descriptor is None else f"/dev/fd/{descriptor}")
    with suppress(OSError):
        if target.is_file() or (descriptor is None and not target.exists()):
            yield target.resolve()


def write_table(options: Namespace, columns: Columns, facts: Mapping[str, Any]) -> None:
    """JSON and workbooks also hold the `facts`."""
    kind = table_format(options)
    if kind == "xlsx":
        pieces = _as_workbook(columns, facts)
    else:
        pieces = (
            _as_json(columns, facts) if kind == "json" else _as_text(columns, "," if kind == "csv" else "\t")
        )
    write_pieces(options.output or STANDARD_OUTPUT, pieces)


def _blocks_of_rows(columns: Columns) -> Iterator[Iterator[tuple[Any, ...]]]:
    for start in range(0, len(next(iter(columns.values()))), _ROWS_AT_A_TIME):
        yield zip(
            *(column[start : start + _ROWS_AT_A_TIME].tolist() for column in columns.values()), strict=True
        )


def _as_text(columns: Columns, separator: str) -> Iterator[bytes]:
    yield (separator.join(columns) + "\n").encode()
    for rows in _blocks_of_rows(columns):
        yield "".join(separator.join(map(repr, row)) + "\n" for row in rows).encode()


def _as_json(columns: Columns, facts: Mapping[str, Any]) -> Iterator[bytes]:
    # JSON has no infinity.
    lists = {
        name: [x if math.isfinite(x) else None for x in column.tolist()] for name, column in columns.items()
    }
    yield (json.dumps({MARK: _core.__version__, **facts, **lists}) + "\n").encode()


def _as_workbook(columns: Columns, facts: Mapping[str, Any]) -> Iterator[bytes]:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book, content = Workbook(write_only=True), io.BytesIO()
    table, report = book.create_sheet("table"), book.create_sheet("report")

    def cell(sheet: Any, value: Any) -> Any:
        if type(value) in (int, float) and math.isfinite(value):
            # Left to itself, openpyxl keeps 16 digits of the 17.
            made = WriteOnlyCell(sheet, repr(value))
            made.data_type = "n"
        else:
            made = WriteOnlyCell(sheet, "".join(c if c.isprintable() else "?" for c in str(value)))
            made.data_type = "s"  # Text that starts with = is no formula.
        return made

    try:
        table.append(list(columns))
        for row in chain.from_iterable(_blocks_of_rows(columns)):
            table.append([cell(table, value) for value in row])
        for name, fact in {MARK: _core.__version__, **facts}.items():
            for line in fact.splitlines() if isinstance(fact, str) else np.ravel(fact).tolist():
                if line is not None:
                    report.append([name, cell(report, line)])
        book.save(content)
    except Exception as error:
        # The sheets pass through temporary files, and lxml has its own error for a full disk.
        if not isinstance(error, OSError) and not type(error).__module__.startswith("lxml"):
            raise
        for sheet in (table, report):
            with suppress(Exception):
                sheet.close()
        raise OSError(f"its temporary file failed: {error}") from error
    with zipfile.ZipFile(content, "a") as archive:
        archive.comment = f"{MARK} {_core.__version__}".encode()
    yield content.getvalue()
