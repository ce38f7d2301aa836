"""A file with many sets of values, such as one for each momentum: a series for each row or dataset."""

from contextlib import suppress
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.types import PathLike
from .._data.series import Series
from . import _opened, columns, patterns, read, words
from .assembly import assemble
from .matrices import HoldsMatrices
from .request import Request, SeveralParts, keyword, naturally_sorted
from .samples import heading_labels
from .sources import read_table
from .table import Table

# Each dataset is looked up in the whole file.
_MOST_DATASETS = 2000


def _request(keywords: dict[str, Any]) -> Request:
    for name in {"three_point", "source", "sink", "margin"} & {*keywords}:
        raise InputError(f"{keyword(name)} is for the command reconstruct")
    return Request(**keywords)


def parts_of(path: PathLike, keywords: dict[str, Any]) -> tuple[list[str], Request]:
    """The datasets, blocks or functions among which the keywords leave a choice, and the account so far."""
    request = _request(keywords)
    with _opened(path) as (_, content), suppress(HoldsMatrices):
        try:
            count = 1 + len(read_table(content, request)[0].breaks)
        except SeveralParts as found:
            if not found.names:
                raise
            return list(found.names), request
        return list(map(str, range(count if count > 1 else 0))), request
    return [], request


def read_each(path: PathLike, each: str, keywords: dict[str, Any]) -> dict[str, Series]:
    """By the name of the dataset, or the label or number of the row."""
    if each == "row":
        return _rows(path, _request(keywords), keywords)
    if path == "-":
        raise InputError("--each dataset reads every dataset of a named file, so it takes no -")
    if not 1 < len(names := parts_of(path, keywords)[0]) <= _MOST_DATASETS:
        raise InputError(
            f"--each dataset needs from 2 to the limit of {_MOST_DATASETS:,} datasets or blocks, not "
            f"{len(names) or 1:,}"
        )
    return {name: read(path, **dict[str, Any](keywords, dataset=name)) for name in naturally_sorted(names)}


def _label_count(table: Table, times: int | None, request: Request) -> int:
    """The first columns may name the rows, as momenta do. `times` is their number, if it is known."""
    if (start := columns.find(table, request, "column")) is not None:
        return start
    numbered = [j for j in range(table.width) if words.heading_numbers([table.heading(j)])]
    if len(numbered) > table.width / 2:
        return numbered[0]
    start = next((j for j in range(table.width - 1) if not columns.is_label(table, j)), 0)
    first, second = table.column(start), table.column(min(start + 1, table.width - 1))
    is_steady = [patterns.rises(one) or patterns.rises(-one) for one in (first, second)]
    is_even = table.height > 2 and patterns.is_even(first) and not patterns.is_even(second)
    if times == table.width - start or not (is_even or (patterns.rises(first) and not is_steady[1])):
        return start
    if times == table.width - start - 1 and is_even:
        return start + 1
    cause = f"column {table.name(start)} rises as momenta or other labels would"
    raise InputError(f"{cause}: name the first column of values with {keyword('column')}")


def _rows(path: PathLike, request: Request, keywords: dict[str, Any]) -> dict[str, Series]:
    for name in request.stated("cov samples bin_size resampled time_column tag"):
        raise InputError(f"with --each row, every row holds one set of values, so {keyword(name)} has no use")
    of_the_file = "transpose header delimiter decimal sheet dataset lines column element"
    own = {name: value for name, value in keywords.items() if name not in of_the_file.split()}
    request.check_kind()
    with _opened(path) as (_, content):
        table, times = read_table(content, request)
        errors = request.errors_beside and Table.of_array(request.errors_beside[1])
        table, errors = (
            (table.transposed(), errors and errors.transposed()) if request.transpose else (table, errors)
        )
        request.check_used()
        start = _label_count(
            table, times.height if times else len(request.wanted_times or ()) or None, request
        )
        labels = [" ".join(str(table.cell(i, j)) for j in range(start)) for i in range(table.height)]
        labels = labels if start and len(set(labels)) == len(labels) else list(map(str, range(table.height)))
        table = table.columns(range(start, table.width))
        table.require_numbers(range(table.width))
        times, found = times or (heading_labels(table) if request.timed else None), {}
        for i, label in enumerate(labels):
            one = Request(**own | {"samples": False})
            one.errors_beside = ("the errors", np.asarray(errors.numbers[i, start:])) if errors else None
            found[label] = assemble(table.rows([i]).transposed(), one, times)
        return found
