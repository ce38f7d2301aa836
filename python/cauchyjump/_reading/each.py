"""A file with many sets of values, such as one for each momentum: a series for each row or dataset."""

from posixpath import basename
from typing import Any

from .._base.errors import InputError
from .._base.types import PathLike
from .._data.series import Series
from . import _opened, read, words
from .assembly import assemble
from .request import Request, SeveralParts, keyword, naturally_sorted
from .sources import read_table

# Each dataset is looked up in the whole file.
_MOST_DATASETS = 2000


def read_each(path: PathLike, each: str, keywords: dict[str, Any]) -> dict[str, Series]:
    """By the name of the dataset, or the number of the row."""
    request = Request(**keywords)
    request.check_kind()
    if each == "row":
        return _rows(path, request, keywords)
    if request.dataset is not None or path == "-":
        raise InputError(
            "--each dataset reads every dataset of a named file, so it takes no --dataset and no -"
        )
    with _opened(path) as (_, content):
        try:
            names = list(map(str, range(1 + len(read_table(content, request)[0].breaks))))
        except SeveralParts as found:
            roles = words.roles([basename(name) for name in found.names])
            names = [
                name
                for name, role in zip(found.names, roles, strict=True)
                if role not in (*words.AXES, *words.NOISES, "frequency")
            ]
        if not 1 < len(names) <= _MOST_DATASETS:
            raise InputError(
                f"--each dataset needs from 2 to the limit of {_MOST_DATASETS:,} datasets or blocks, not "
                f"{len(names):,}"
            )
    others = {name: value for name, value in keywords.items() if name != "dataset"}
    return {name: read(path, dataset=name, **others) for name in naturally_sorted(names)}


def _rows(path: PathLike, request: Request, keywords: dict[str, Any]) -> dict[str, Series]:
    for name in request.stated("cov samples bin_size resampled column sigma_column time_column tag"):
        raise InputError(
            f"with --each row, every row holds values and nothing else, so {keyword(name)} has no use"
        )
    own = {
        name: value
        for name, value in keywords.items()
        if name not in ("transpose", "header", "delimiter", "decimal", "sheet", "dataset", "lines")
    }
    with _opened(path) as (_, content):
        table, times = read_table(content, request)
        table = table.transposed() if request.transpose else table
        request.check_used()
        table.require_numbers(range(table.width))
        return {
            str(i): assemble(table.rows([i]).transposed(), Request(**own | {"samples": False}), times)
            for i in range(table.height)
        }
