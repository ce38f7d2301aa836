"""Excel's .xlsx workbooks."""

import datetime
import io
import re
import zipfile
from typing import Any

from .._base.errors import InputError
from .request import Request
from .sheets import Sheet
from .spelling import close_up, is_number, tidy
from .table import EMPTY, check_size
from .words import could_be_value, heading_numbers


def read_sheet(content: bytes, archive: zipfile.ZipFile, request: Request) -> Sheet:
    import openpyxl

    if b"purl.oclc.org/ooxml/spreadsheetml" in (contents := archive.read("xl/workbook.xml")):
        raise InputError("the workbook is in Strict Open XML: save it as an ordinary .xlsx workbook")
    books = (openpyxl.load_workbook(io.BytesIO(content), True, data_only=only) for only in (True, False))
    values, formulas = ({page.title: _cells(page) for page in book.worksheets} for book in books)
    filled = [name for name, rows in formulas.items() if any(x is not None for row in rows for x in row)]
    if not filled:
        raise InputError(EMPTY)
    # A sheet of notes beside the data needs no choice.
    names = [name for name in filled if request.sheet is not None or _has_numbers(formulas[name])] or filled
    request.leave_out("sheets", [name for name in filled if name not in names])
    name = names[request.pick_alone(names, "sheets", "sheet")]
    stale = re.search(rb'fullCalcOnLoad="(1|true)"', contents) is not None
    _check_formulas(values[name], formulas[name], stale)
    rows = {i: list(map(_text, values[name][i])) for i in request.kept_lines(len(values[name]), "row")}
    comments = [index for index, cells in rows.items() if cells and cells[0].startswith("# ")]
    request.leave_out("comments", [rows.pop(index)[0] for index in comments])
    width = max(map(len, rows.values()), default=0)
    check_size(len(rows), len(rows) * width)
    rows = {index: cells + [""] * (width - len(cells)) for index, cells in rows.items()}
    numeric = {j for cells in rows.values() for j, cell in enumerate(cells) if re.match(r"[-+.]?[0-9]", cell)}
    if len(numeric) == 1:
        # In a sheet of one column an empty cell is a missing value. In a wider one it is only a blank row.
        (j,) = numeric
        beside = [(cells[j], cell) for cells in rows.values() for cell in cells[:j] + cells[j + 1 :] if cell]
        if not any(is_number(own) and (could_be_value(x) or heading_numbers([x])) for own, x in beside):
            _check_ends({index: cells for index, cells in rows.items() if is_number(cells[j])}, j)
            request.leave_out("cells", [cell for _, cell in beside])
            return Sheet({index: [cells[j]] for index, cells in rows.items()})
    return Sheet({index: cells for index, cells in rows.items() if any(cells)})


def _check_ends(rows: dict[int, list[str]], j: int) -> None:
    """`12 | terms in all` and `mean | 0.5` are no values with notes, unless other values have notes too."""
    noted = [index for index, cells in rows.items() if sum(map(bool, cells)) > 1]
    for index in {*noted} & {min(rows), max(rows)} if 0 < 2 * len(noted) < len(rows) else ():
        if rows[index][j].isdecimal() or any(rows[index][:j]):
            raise InputError(f"row {index + 1} may be a title or a footer, or else a value with a note")


def _cells(page: Any) -> list[tuple[Any, ...]]:
    # The stated dimensions can be wrong, and would then hide rows.
    page.reset_dimensions()
    rows, count = [], 0
    for row in page.iter_rows(values_only=True):
        rows.append(row)
        check_size(len(rows), count := count + len(row))
    return rows


def _has_numbers(rows: list[tuple[Any, ...]]) -> bool:
    cells = (_text(cell) for row in rows for cell in row)
    return any(is_number(cell) or could_be_value(cell) or cell.startswith("=") for cell in cells)


def _check_formulas(values: list[tuple[Any, ...]], formulas: list[tuple[Any, ...]], stale: bool) -> None:
    """Libraries that cannot calculate store nothing or 0 as the result, and ask Excel to do it on opening."""
    rows = enumerate(map(zip, values, formulas), start=1)
    results = [(number, value) for number, pairs in rows for value, formula in pairs if value != formula]
    stale = stale or all(value == 0 for _, value in results)
    for number, value in results:
        if value is None or (stale and value == 0):
            cause = f"row {number} has a formula whose result was never calculated"
            raise InputError(f"{cause}: open the workbook, recalculate it and save it again")


def _text(value: Any) -> str:
    """Dates, times and booleans are marked: a spreadsheet makes them of what was typed as a number."""
    if isinstance(value, bool):
        return f"<boolean {value}>"
    if isinstance(value, datetime.date):
        return f"<date {value:%Y-%m-%d}>"
    if isinstance(value, datetime.time | datetime.timedelta):
        return f"<time {value}>"
    return "" if value is None else close_up(tidy(value)).strip() if isinstance(value, str) else str(value)
