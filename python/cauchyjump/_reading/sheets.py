"""Rows of cells as they stand in a workbook or in text, before it is known which of them are the table."""

import math
import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import shown
from .delimited import SPACE, split
from .lines import Lines
from .spelling import is_number, parse
from .table import Break, Indices

MOST_TITLES = 5000
# The layout is found from at least this much of the data.
_HEAD_ROWS, _HEAD_CELLS = 12, 1000


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def has_number(self) -> bool:
        return any(map(is_number, self.cells))

    @property
    def is_tagged(self) -> bool:
        """Whether it is a word and then numbers."""
        cells = self.filled
        opens = any(map(is_number, cells[1:3])) and not is_number(cells[0])
        return opens and (is_number(cells[-1]) or sum(map(is_number, cells[1:5])) > 1)


class Sheet:
    """A workbook's. `filled` holds the indices, from 0, of the rows that are to be accounted for."""

    unit = "row"
    # Whether only spaces separate the cells. Text after a number then stands beside it, as a factor would.
    spaced, _delimiter = False, SPACE

    def __init__(self, rows: dict[int, list[str]]) -> None:
        self._rows = rows
        self.filled: Indices = np.array(list(rows), dtype=np.int32)

    def place(self, index: int) -> str:
        return f"{self.unit} {index + 1}"

    def cells(self, index: int) -> list[str]:
        return self._rows[index]

    def text(self, index: int) -> str:
        return " ".join(filter(None, self.cells(index)))

    def quoted(self, index: int) -> str:
        return f"{self.place(index)}: {shown(self.text(index))}"

    def row(self, index: int) -> Row:
        return Row(index, self.cells(index))

    def head(self, indices: Indices) -> list[Row]:
        """The first of these rows. An empty one is kept only if it is one cell: a missing value."""
        rows, count, cells = [], 0, 0
        for row in map(self.row, indices[:MOST_TITLES].tolist()):
            if row.filled or len(row.cells) == 1:
                rows.append(row)
            if any(map(is_number, row.cells[:3])):
                count, cells = count + 1, cells + len(row.cells)
            if count >= _HEAD_ROWS and cells >= _HEAD_CELLS:
                break
        return rows

    def is_rule(self, index: int) -> bool:
        text = self.text(index)
        return not text.strip("-=_+|:~ \t") and re.search("[-=_~]{2}", text) is not None

    def first_cell(self, index: int) -> str:
        return next(filter(None, self.cells(index)), "")

    def like(self, index: int) -> list[int]:
        """The later rows that repeat this title."""
        return [later for later, cells in self._rows.items() if later > index and cells == self._rows[index]]

    def between(self, before: int, after: int) -> Break:
        titles = [self.text(index) for index in range(before + 1, after) if index in self._rows]
        return Break(after - before - 1 - len(titles), " ".join(titles))

    def comments(self, before: int) -> list[str]:
        return []

    def splits(self, comment: str) -> list[list[str]]:
        return [split(comment.replace('"', ""), mark) for mark in (self._delimiter, ",", SPACE)]

    def in_bulk(self, indices: Indices, width: int, labels: dict[int, list[str]], decimal: str) -> Any:
        """The rows as float64, or None if that cannot be done at once. Adds to the columns of `labels`."""
        return None


class TextSheet(Sheet):
    unit = "line"

    def __init__(self, lines: Lines, filled: Indices, delimiter: str) -> None:
        self._lines, self.filled, self._delimiter = lines, filled, delimiter
        self.spaced = delimiter == SPACE

    def cells(self, index: int) -> list[str]:
        return split(self._lines[index], self._delimiter, self.place(index))

    def text(self, index: int) -> str:
        return self._lines[index].strip()

    def first_cell(self, index: int) -> str:
        return next(filter(None, split(self.text(index)[:200], self._delimiter)), "")

    def like(self, index: int) -> list[int]:
        return self._lines.like(index)

    def between(self, before: int, after: int) -> Break:
        return self._lines.between(before, after)

    def comments(self, before: int) -> list[str]:
        return [text.strip() for i, text in self._lines.comments.items() if i < before and text.strip(" -=#")]

    def in_bulk(self, indices: Indices, width: int, labels: dict[int, list[str]], decimal: str) -> Any:
        lines = self._lines.many(indices)
        found: dict[int, list[str]] = {j: [] for j in labels}
        if not labels:
            text = "\n".join(lines)
            if decimal == "," and self._delimiter[0] != "," and "." not in text:
                lines, decimal = text.replace(",", ".").split("\n"), "."
            elif "D" in text or "d" in text:
                lines = text.replace("D", "e").replace("d", "e").split("\n")
        if decimal != "." or len(self._delimiter) > 1:
            return None
        try:
            between = None if self.spaced else self._delimiter
            words: Any = {j: _collector(texts) for j, texts in found.items()}
            numbers = np.loadtxt(lines, float, None, between, converters=words, quotechar='"', ndmin=2)
        except ValueError:
            return None
        if numbers.shape != (len(lines), width):
            return None
        for j, texts in found.items():
            labels[j] += texts
        return numbers


def _collector(texts: list[str]) -> Callable[[str], float]:
    @lru_cache(maxsize=1024)
    def judged(cell: str) -> str:
        cell = cell.strip()
        if parse(cell) is not None or cell.strip("'=:|&") != cell or cell in ("->", "=>"):
            raise ValueError("not a plain label")
        return cell

    def collect(cell: str) -> float:
        texts.append(judged(cell))
        return math.nan

    return collect
