"""Makes a table of a sheet. The first rows show the layout, and all the others must keep to it."""

import re
from collections import Counter
from collections.abc import Container
from functools import lru_cache
from statistics import mode

import numpy as np

from .._base.errors import InputError, shown
from . import titles, words
from .arrangement import arranged
from .patterns import is_even
from .request import ALL_COLUMNS, Request, counted
from .sheets import Row, Sheet
from .spelling import decimal_mark, is_grouped, is_number, is_placeholder
from .table import EMPTY, Break, Indices, Table, approximate_rows, check_size

# Rows are converted this many cells at a time. One odd row slows down only its own chunk.
_CHUNK_CELLS = 50_000
# So many of the last titles may come again, above each block.
_BLOCK_TITLES = 3
_JUDGED_ROWS, _JUMP = 60, 50
_POWER = re.compile(r"(?<=eV|fm)\^-?[0-9]+$")


def find_table(sheet: Sheet, request: Request) -> Table:
    head = sheet.head(sheet.filled)
    start = titles.first_data_row(sheet, head)
    body = _body(sheet, head[:start], head[start], request)
    data = [row for row in sheet.head(body) if row.filled and not sheet.is_rule(row.line)]
    if not data:
        raise InputError(EMPTY)
    cells = ((sheet.place(row.line), cell) for row in data for cell in row.cells)
    decimal = request.use("decimal") or decimal_mark(cells)
    wrapped = request.column == ALL_COLUMNS or _is_wrapped(sheet, data, body)
    width = 1 if wrapped else mode(_extent(sheet, row) for row in data)
    headings = titles.headings(sheet, head[:start], data, width, request)
    if wrapped:
        return _unwrapped(sheet, body, decimal)
    # Words that stand in every row, under a heading or beside a chosen column, are columns.
    shortest = min(len(row.cells) for row in data)
    if request.column is not None or shortest == len(headings):
        width = max(width, shortest)
    # No title stands between a header and its rows.
    headed = any(map(words.role, headings)) and len(headings) == width
    table = _read_body(sheet, body, data, width, decimal, headed, request)
    first_line = sheet.text(data[0].line)
    if request.decimal is None and decimal == "." and sheet.unit == "line":
        _check_points(table, ";" in first_line)
    return arranged(_headed(table, headings, first_line, request), first_line, request)


def _check_points(table: Table, has_semicolons: bool) -> None:
    """Points may stand between thousands, if all have three digits after them: `1.012` goes on as `829`."""
    rows = np.unique(np.linspace(0, table.height - 1, _JUDGED_ROWS).astype(int)).tolist()
    pointed, is_mixed = [], False
    for j in range(table.width):
        whole, own = [], []
        for i in rows if not table.is_text(j) else ():
            if "." not in (cell := table.cell(i, j)):
                whole.append(abs(table.numbers[i, j]))
            elif is_grouped(cell, "."):
                own.append((i, j))
            else:
                return
        pointed += own
        is_mixed |= bool(own) and any(
            _JUMP * min(abs(table.numbers[at]) for at in own) < size < 1000 for size in whole
        )
    if is_mixed or (has_semicolons and len(pointed) > 2):
        cause = f"{table.where(*pointed[0])} has {shown(table.cell(*pointed[0]))}, which is ambiguous"
        raise InputError(
            f"{cause}. Pass decimal=',' (--decimal ,) if points separate thousands, or else decimal='.'"
        )


def _body(sheet: Sheet, above: list[Row], first: Row, request: Request) -> Indices:
    """The rows from the first of the data on, but for footers, repeated titles and unwanted tags."""
    over = [row for row in above[-_BLOCK_TITLES:] if row.filled and not sheet.is_rule(row.line)]
    repeated = [line for row in over for line in sheet.like(row.line)]
    body = sheet.filled[np.searchsorted(sheet.filled, first.line) :]
    body = titles.without_footer(sheet, body[~np.isin(body, repeated)], first, request)
    if request.pending("tag") and first.is_tagged:
        # Rows with other tags may have other lengths, so they go before the table is measured.
        tags = np.array([sheet.first_cell(index) for index in body.tolist()], dtype=object)
        names = list(dict.fromkeys(tags))
        body = body[tags == names[request.pick_alone(names, "tags", "tag")]]
    return body


def _extent(sheet: Sheet, row: Row) -> int:
    """The row's length. Between spaces, the words after its last number do not count."""
    ends = (j for j, cell in reversed([*enumerate(row.cells, 1)]) if is_number(cell) or is_placeholder(cell))
    return next(ends, 1) if sheet.spaced else len(row.cells)


def _is_wrapped(sheet: Sheet, data: list[Row], body: Indices) -> bool:
    """Whether each line but the last ends in a comma, as a list does that goes on over several lines."""
    last = sheet.cells(body[-1])
    goes_on = all(sheet.text(row.line).endswith(",") for row in data if row.line != body[-1])
    ends = any(last[-1:]) and len(last) < max(len(row.cells) for row in data)
    return goes_on and ends and is_number(data[0].cells[0])


def _unwrapped(sheet: Sheet, body: Indices, decimal: str) -> Table:
    lines, rows = [], []
    for index in body.tolist():
        cells = sheet.cells(index)
        # A comma at the end of a line leads on to the next.
        cells = cells[: max((j + 1 for j, cell in enumerate(cells) if cell), default=0)]
        lines += [index] * len(cells)
        rows += [[cell] for cell in cells]
        check_size(len(rows), 0)
    return Table.of_text(rows, lambda i: sheet.place(lines[i]), None, decimal)


def _read_body(
    sheet: Sheet, body: Indices, data: list[Row], width: int, decimal: str, headed: bool, request: Request
) -> Table:
    """Words are kept whole. Numbers are kept in float64, and split from their line again if used."""
    numeric = [j for j in range(width) if any(is_number(row.cells[j]) for row in data if j < len(row.cells))]
    labels: dict[int, list[str]] = {j: [] for j in sorted({*range(width)} - {*numeric})}
    blocks, kept, remarks, one_by_one = [], [], dict[int, str](), 0
    # A unit is a label if all the rows have it. Moments have each their own power of it.
    tail, *others = {_POWER.sub("", " ".join(row.filled[width:])) for row in data}
    unit = tail if len(data) > 1 and not others and words.is_unit(tail.lstrip("[(%-").rstrip("])")) else ""
    for chunk in np.array_split(body, min(len(body), len(body) * width // _CHUNK_CELLS + 1)):
        if (numbers := sheet.in_bulk(chunk, width, labels, decimal)) is None:
            one_by_one += len(chunk)
            check_size(one_by_one, one_by_one * width)
            # In a table of one column an empty cell or a dash is a missing value.
            rows = list(map(sheet.row, chunk.tolist()))
            rows = [row for row in rows if width == 1 or (row.filled and not sheet.is_rule(row.line))]
            remarks |= {row.line: text for row in rows if (text := _remark(sheet, row, width, labels, unit))}
            chunk = np.array([row.line for row in rows], dtype=body.dtype)
            cells = [(row.cells + [""] * width)[:width] for row in rows]
            numbers = approximate_rows(cells, decimal) if cells else np.empty((0, width))
            for j, texts in labels.items():
                texts += [row[j] for row in cells]
        blocks.append(numbers)
        kept.append(chunk)
    lines, numbers = np.concatenate(kept), np.concatenate(blocks)
    if remarks:
        words.check_units(_POWER.sub("", remark) for remark in remarks.values())
        if numeric and (request.timed or not numeric[1:]):
            _check_ends(sheet, lines.tolist(), remarks, numeric, headed or request.header is not None)
        if len(remarks) == numbers.size > 2 and is_even(numbers[:, 0].real):
            raise InputError(f"the file has no values, but an index and words, from {sheet.place(lines[0])}")
        request.left_out.append(f"remarks on {counted(len(remarks), sheet.unit)}")
    cells_of = lru_cache(maxsize=64)(sheet.cells)

    def cell(i: int, j: int) -> str:
        return labels[j][i] if j in labels else "".join(cells_of(int(lines[i]))[j : j + 1])

    def above(i: int) -> Break:
        return sheet.between(int(lines[i - 1]) if i else -1, int(lines[i]))

    breaks = np.flatnonzero(np.diff(lines) > 1) + 1
    return Table(numbers, cell, lambda i: sheet.place(int(lines[i])), None, decimal, breaks, above)


def _check_ends(sheet: Sheet, lines: Indices, remarks: dict[int, str], numeric: Indices, sure: bool) -> None:
    """`3 loop coefficients` and `12 terms in all` read like values with remarks. Row 0 may be `sure`."""
    counts, known = Counter(remarks.values()), set(lines)
    odd = {line for line, remark in remarks.items() if 2 * counts[remark] <= len(lines)}
    if not (usual := [line for line in lines if line not in odd]):
        return
    cells = sorted(("".join(sheet.cells(line)[numeric[-1] :][:1]) for line in usual[:50]), key=len)
    typical = cells[len(cells) // 2]
    for line in sorted(odd - set(lines[:sure])):
        *index, own = (sheet.cells(line)[j] for j in numeric)
        outside, parted = not usual[0] < line < usual[-1], line - 1 not in known
        short = "/" not in own and len(own) < min(6, len(typical) - 2)
        unlike = short or ("/" in own) != ("/" in typical) or ("." in own and typical.isdecimal())
        alone = parted and line + 1 not in known
        doubtful = (outside or parted) if own.isdecimal() else outside and (unlike or alone)
        if doubtful and is_number(own) and remarks[line][0].isalpha() and index[:1] != ["0"]:
            raise InputError(f"{sheet.quoted(line)} may be prose, or a value whose remark needs a #")


def _remark(sheet: Sheet, row: Row, width: int, labels: Container[int], unit: str) -> str:
    """What follows the row's cells. A row may end early only where no cell can have moved."""
    tail, count = [cell for cell in row.cells[width:] if cell], len(row.cells)
    short = any(j not in labels for j in range(count, width)) and (count > 1 or sheet.spaced)
    if short or any(map(is_number, tail[:1])):
        way = "choose rows with tag= (--tag)" if row.is_tagged else "pass column='all'"
        cause = f"{sheet.quoted(row.line)} has {count} cell(s) where the other rows have {width}"
        raise InputError(f"{cause}, so a value is missing, empty or no number (if lengths may differ, {way})")
    if _POWER.sub("", remark := " ".join(tail)) in ("", unit):
        return remark
    prose = words.is_remark(remark) if sheet.spaced else not any(map(words.could_be_value, tail))
    if not prose or is_placeholder(tail[0]) or (is_number(tail[-1]) and not tail[-1].isdecimal()):
        cause = f"{sheet.quoted(row.line)} is not a number, since {shown(remark)} could be part of it"
        raise InputError(f"{cause}. Formulas are never evaluated, and a remark can be marked with #")
    return remark


def _headed(table: Table, headings: list[str], first_line: str, request: Request) -> Table:
    """Drop the columns that are empty throughout, and put each heading over its column."""
    used = [j for j in range(table.width) if not table.is_text(j) or any(table.texts(j))]
    if table.height == 1:
        used = list(range(used[0], used[-1] + 1))
    if len(used) == 1 and used[0] < table.width - 1 and table.height > 2 and table.numbers_the_rows(used[0]):
        raise InputError(f"{table.place(0)} has an index and then an empty cell: the values are missing")
    table = table.columns(used)
    if not headings:
        return table
    named, beyond = list(filter(None, headings)), headings[used[-1] + 1 :]
    if len(headings) > used[-1] and (not any(beyond) or any(map(words.role, headings[: used[-1] + 1]))):
        if any(beyond) and words.role(named[-1]) in ("value", "sigma"):
            raise InputError(f"{table.place(0)} has an empty cell under the heading {shown(named[-1])}")
        return table.headed([headings[j] for j in used])
    if len(named) == len(used):
        return table.headed(named)
    # A last column of words, such as units, may lack a heading.
    is_unit = words.is_unit(str(table.cell(0, table.width - 1))) and "unit" not in " ".join(named).casefold()
    if len(named) == len(used) - 1 > 0 and table.is_text(len(named)) and (is_unit or words.roles(named)[-1]):
        return table.headed([*named, ""])
    # R and pandas print no heading over their row names.
    row_names = first_line.startswith('"') and first_line.count('"') == 2
    if len(named) == len(used) - 1 and (row_names or any(map(words.role, named))):
        return table.headed(["", *named])
    request.leave_out("titles", [" ".join(named)])
    request.above.append(" ".join(named))
    return table
