"""Single columns: which one a keyword names, which are labels, and their entries in the account."""

from collections.abc import Collection

import numpy as np

from .._base.errors import InputError, shown
from .._base.options import whole_number
from . import words
from .patterns import is_even
from .request import MATSUBARA, REAL_PARTS, Request, keyword, listed
from .table import Table


def find(table: Table, request: Request, option: str) -> int | None:
    """The column that a keyword names, by its heading or its number."""
    column = getattr(request, option)
    if column is None or column is False:
        return None
    if isinstance(column, str):
        for same in (str, words.simplified):
            matches = [j for j, name in enumerate(table.headings or []) if same(name) == same(column)]
            if len(matches) == 1:
                return matches[0]
        if column in REAL_PARTS and np.iscomplexobj(table.numbers):
            return None
        if not (column.isdecimal() and len(column) < 10):
            raise ambiguous(table, f"no single column is named {shown(column)}", keyword(option))
        column = int(column)
    if (j := whole_number(column, option, 0, 10**9)) >= table.width:
        raise ambiguous(table, f"there is no column {j}", keyword(option))
    if option == "time_column" and table.roles[j] in ("value", *words.NOISES) and "time" in table.roles:
        raise ambiguous(table, "time_column= names another column than the header does", "the times' heading")
    return j


def named_axis(table: Table, request: Request) -> int | None:
    """The column of times, frequencies or indices that a keyword or a heading names."""
    if request.time_column is not None:
        return find(table, request, "time_column")
    taken = [find(table, request, option) for option in ("column", "sigma_column")]
    ranks = ["time", "frequency", "index"] if request.kind == MATSUBARA else ["time", "index"]
    named = [j for j, role in enumerate(table.roles) if role in ranks and j not in taken]
    # pandas calls its row numbers "index".
    named.sort(
        key=lambda j: (
            ranks.index(str(table.roles[j])),
            table.heading(j) == "index",
            not is_even(table.column(j)),
        )
    )
    return named[0] if named else None


def ambiguous(table: Table, fault: str, options: str) -> InputError:
    names = listed(range(table.width), table.name)
    return InputError(f"{fault}. The columns are {names}: choose with {options}")


def is_label(table: Table, j: int) -> bool:
    """Whether a column holds row names, or only words or dates that cannot have been meant as numbers."""
    if table.roles[j] == "row":
        return True
    if table.roles[j] in ("value", *words.NOISES) or not table.is_text(j):
        return False
    texts = set(table.texts(j))
    words.check_units(texts)
    if table.heading(j) and all(text.casefold() in ("true", "false", "") or text[0] == "<" for text in texts):
        return True
    operators = texts <= {*"+-*/^×"} and 0 < j < table.width - 1
    is_unit = len(texts) == 1 and j > 0 and min(texts)[:1].isalnum() and words.is_unit(min(texts))
    return is_unit or not (operators or any(map(words.could_be_value, texts)))


def enter(table: Table, parts: list[int], uses: dict[int, str], request: Request) -> None:
    """Account for all the columns: the values' and these are taken, and the others left out."""
    uses = uses | dict(zip(parts, ["real part", "imaginary part"] if parts[1:] else ["values"], strict=True))
    request.taken += [f"{use} from column {table.name(j)}" for j, use in sorted(uses.items())]
    leave_out(table, uses, request)


def leave_out(table: Table, used: Collection[int], request: Request) -> None:
    request.leave_out("columns", sorted({*range(table.width)} - {*used}), table.name)
