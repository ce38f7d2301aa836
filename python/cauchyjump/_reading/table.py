"""What every file format is turned into: a rectangle of cells that remember their place."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError, shown
from .._base.limits import MAX_FILE_BYTES
from .._base.numbers import exact
from .._base.types import Floats
from . import words
from .spelling import Complex, Uncertain, approximate, parse

# For cells that are parsed one by one. Rows of plain numbers are limited only by the file's size.
MAX_ROWS = 1_000_000
MAX_CELLS = 8_000_000
_MOST_NUMBERS = MAX_FILE_BYTES // 4

EMPTY = "the file is empty: it holds no values"

# A range, a list or an array of integers.
Indices: TypeAlias = Any
Rows: TypeAlias = Sequence[Sequence[str]]
Place: TypeAlias = Callable[[int], str]


class Break(NamedTuple):
    """What stands between two rows, or above the first."""

    blank_lines: int
    title: str


@dataclass(frozen=True)
class Table:
    """The layout is judged on `numbers`, all at once. Only cells that are used are read with every digit."""

    # Float64 or complex128, and NaN where a cell is no number.
    numbers: NDArray[Any]
    # The cell at a row and a column: text, or a number from a binary file. An empty cell is "".
    cell: Callable[[int, int], Any]
    # A row's place, such as "line 7".
    place: Place
    headings: list[str] | None = None
    decimal: str = "."
    # The rows that come after a blank line, a comment or a title, and what stands above a row.
    breaks: Indices = ()
    above: Callable[[int], Break] = lambda _: Break(0, "")
    # The columns whose headings name an axis, though they hold none.
    refuted: tuple[int, ...] = ()

    @staticmethod
    def of_text(rows: Rows, place: Place, headings: list[str] | None = None, decimal: str = ".") -> "Table":
        if not rows or not rows[0]:
            raise InputError(EMPTY)
        width = len(headings or rows[0])
        check_size(len(rows), len(rows) * width)
        for i, row in enumerate(rows):
            if len(row) != width:
                raise InputError(f"{place(i)} has {len(row)} cell(s), but the first row has {width}")
        return Table(approximate_rows(rows, decimal), lambda i, j: rows[i][j], place, headings, decimal)

    @staticmethod
    def of_array(array: NDArray[Any]) -> "Table":
        if (array := tidied(array)).ndim > 2 - bool(array.dtype.names):
            raise InputError(f"the array has shape {array.shape}, but one or two dimensions are needed")
        if not array.size:
            raise InputError(EMPTY)
        if array.dtype.names:
            return Table.of_columns({name: array[name] for name in array.dtype.names})
        cells = array.reshape(len(array), -1)
        if cells.dtype.kind in "US":
            return Table.of_text(cells.astype(str).tolist(), "row {}".format)
        return Table(as_numbers(cells), lambda i, j: cells[i, j], "row {}".format)

    @staticmethod
    def of_columns(columns: dict[str, NDArray[Any]]) -> "Table":
        tables = list(map(Table.of_array, columns.values()))
        if any(table.numbers.shape != (tables[0].height, 1) for table in tables):
            raise InputError(f"each of {', '.join(map(shown, columns))} must hold one number for each row")
        numbers = np.hstack([table.numbers for table in tables])
        return Table(numbers, lambda i, j: tables[j].cell(i, 0), tables[0].place, list(columns))

    @property
    def height(self) -> int:
        return len(self.numbers)

    @property
    def width(self) -> int:
        return int(self.numbers.shape[1])

    @cached_property
    def roles(self) -> list[str | None]:
        """A heading proposes a role, and the numbers must bear it out: what counts or numbers is whole."""
        if not self.headings:
            return [None] * self.width
        counting = (j for j, one in enumerate(self.headings) if words.role(one) in ("row", "index", "sample"))
        broken = [j for j in counting if 2 * (self.numbers[:, j].real % 1 > 0).sum() > self.height]
        return words.roles(self.headings, [*broken, *self.refuted])

    def heading(self, j: int) -> str:
        return self.headings[j] if self.headings else ""

    def name(self, j: int) -> str:
        return f"{j} ({shown(self.heading(j))})" if self.heading(j) else str(j)

    def column(self, j: int) -> Floats:
        return np.asarray(self.numbers[:, j].real)

    def is_text(self, j: int) -> bool:
        return bool(np.isnan(self.numbers[0, j]) and np.isnan(self.numbers[:, j]).all())

    def texts(self, j: int) -> list[str]:
        return [str(self.cell(i, j)) for i in range(self.height)]

    def numbers_the_rows(self, j: int) -> bool:
        return self.column(j)[0] in (0, 1) and bool((np.diff(self.column(j)) == 1).all())

    def where(self, i: int, j: int) -> str:
        return self.place(i) + (f", column {self.name(j)}," if self.width > 1 else "")

    def span(self, first: int, last: int) -> str:
        return self.place(first) + (f" to {self.place(last)}" if first != last else "")

    def number(self, i: int, j: int) -> Any:
        """A cell that must be a finite number, though it may be complex or have an error."""
        cell = self.cell(i, j)
        number = parse(cell, self.decimal) if isinstance(cell, str) else cell
        if number is None and not cell:
            raise InputError(f"{self.where(i, j)} is empty: a value is missing")
        if number is None:
            # A point among decimal commas must not pass as a number.
            number = cell if parse(cell) is None else f"{cell} (with decimal=',')"
        # Whatever float64 holds as a finite number is sound, and need not be parsed twice.
        size = abs(self.numbers.item(i, j))
        if not 0 < size < np.inf or len(str(cell)) > 100 or isinstance(number, Uncertain | Complex):
            for part in number if isinstance(number, Uncertain) else parts(number):
                exact(part, self.where(i, j))
        return number

    def real(self, i: int, j: int) -> Any:
        """A cell that must be a real number and no more."""
        number = self.number(i, j)
        if isinstance(number, Uncertain) or self.numbers.item(i, j).imag:
            raise InputError(f"{self.where(i, j)} must be a plain real number, not {shown(self.cell(i, j))}")
        return parts(number)[0]

    def require_numbers(self, columns: Indices) -> None:
        for j in columns:
            for i in np.flatnonzero(~np.isfinite(self.numbers[:, j])).tolist():
                self.number(i, j)

    def headed(self, headings: list[str] | None) -> "Table":
        return replace(self, headings=headings)

    def _made(self, numbers: NDArray[Any], cell: Callable[[int, int], Any], place: Place) -> "Table":
        return Table(numbers, cell, place, None, self.decimal)

    def gathered(self, rows: NDArray[Any], j: int) -> "Table":
        """The cells of one column, arranged as their row numbers are in the matrix `rows`."""
        numbers, cell, place = self.numbers[:, j][rows], self.cell, self.place
        return self._made(numbers, lambda i, k: cell(rows[i, k], j), lambda i: place(rows[i, 0]))

    def rows(self, kept: Indices) -> "Table":
        numbers, cell, at = self.numbers[kept], self.cell, self.place
        taken = self._made(numbers, lambda i, j: cell(kept[i], j), lambda i: at(kept[i]))
        return replace(taken, headings=self.headings, refuted=self.refuted)

    def columns(self, kept: Indices) -> "Table":
        if np.array_equal(kept, range(self.width)):
            return self
        numbers, names, cell = self.numbers[:, kept], self.headings and [*map(self.heading, kept)], self.cell
        return replace(self, numbers=numbers, cell=lambda i, j: cell(i, kept[j]), headings=names, refuted=())

    def transposed(self, headings: list[str] | None = None) -> "Table":
        numbers, cell, at = self.numbers.T, self.cell, self.span(0, self.height - 1)
        return self._made(numbers, lambda i, j: cell(j, i), lambda i: f"{at}, item {i + 1}").headed(headings)

    def with_first_column(self, heading: str, texts: Sequence[str]) -> "Table":
        cell, names = self.cell, [heading, *(self.headings or [""] * self.width)] if heading else None
        numbers = np.c_[approximate_rows([[text] for text in texts], self.decimal), self.numbers]
        wider = replace(self, numbers=numbers, cell=lambda i, j: cell(i, j - 1) if j else texts[i])
        return wider.headed(names)

    def flattened(self) -> "Table":
        numbers, cell, place, width = self.numbers.reshape(-1, 1), self.cell, self.place, self.width
        return self._made(numbers, lambda i, _: cell(*divmod(i, width)), lambda i: place(i // width))


def tidied(array: NDArray[Any]) -> NDArray[Any]:
    """Without axes of length one, and with pairs of fields for Re and Im as complex numbers."""
    array = np.atleast_1d(array.squeeze())
    fields = array.dtype.names or ()
    if [name.casefold() for name in fields] in (["r", "i"], ["re", "im"], ["real", "imag"]):
        array = array[fields[0]] + 1j * array[fields[1]]
    return array


def as_numbers(array: NDArray[Any]) -> NDArray[Any]:
    if array.dtype.kind not in "iufc":
        raise InputError(f"the array holds {array.dtype.name}, and not numbers")
    if array.size > _MOST_NUMBERS:
        raise InputError(f"the array is past the size limit of {_MOST_NUMBERS:,} numbers")
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def parts(number: Any) -> tuple[Any, Any]:
    """The real and the imaginary part of what `Table.number` gave."""
    if isinstance(number, Complex | complex | np.complexfloating):
        return number.real, number.imag
    return number.real if isinstance(number, Uncertain) else number, 0


def approximate_rows(rows: Rows, decimal: str) -> NDArray[Any]:
    def of(row: Sequence[str]) -> list[Any]:
        try:
            # `float` also takes underscores, other scripts' digits and the names of infinity.
            if decimal == "." and not "".join(row).strip("0123456789.eE+-"):
                return list(map(float, row))
        except ValueError:
            pass
        return [approximate(parse(cell, decimal)) for cell in row]

    step = max(1, 100_000 // max(len(rows[0]), 1))
    return np.concatenate([np.array(list(map(of, rows[i : i + step]))) for i in range(0, len(rows), step)])


def check_unpacked(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"the file unpacks to more than the size limit of {MAX_FILE_BYTES // 2**20} MiB")


def check_size(rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(f"the file is past the size limit of {MAX_ROWS:,} rows and {MAX_CELLS:,} cells")
