"""JSON: a list, a list of rows or records, or an object of named columns and settings."""

import json
import re
from statistics import mode
from typing import Any, NamedTuple

from .._base.errors import InputError, shown
from .request import Request
from .spelling import close_up, decimal_mark, is_number, tidy
from .table import Table, check_size
from .words import could_be_value, role

_KEYWORDS = ("threshold", "support", "first", "cov", "covariance", "times", "bin_size")
# Remarks on lines of their own are not JSON, but people add them.
_REMARK = rb"[ \t]*(?://|# |```).*"
_OPENING = re.compile(rb"(?:(?:" + _REMARK + rb"|[ \t]*)\n){0,100}\s*[\[{]")


class _Rows(NamedTuple):
    cells: list[list[str]]
    unit: str
    headings: list[str] | None = None


def read_json(content: bytes, request: Request) -> tuple[Table, Table | None] | None:
    """The table and the times that the document states, or None if it is not JSON."""
    if not _OPENING.match(content[:100_000]):
        return None
    check_size(0, content.count(b","))
    text = tidy(re.sub(rb"(?m)^" + _REMARK, b"", content).decode())
    stated: dict[str, Any] = {}
    try:
        document = _parse(text)
        rows = _from_object(document, stated, request) if isinstance(document, dict) else _from_list(document)
    except json.JSONDecodeError as error:
        if re.match(r'[\s\[]*\{\s*"', text):
            raise InputError(f"line {error.lineno} is not valid JSON: {error.msg}") from None
        return None
    except RecursionError:
        raise InputError("the brackets are nested too deeply") from None
    request.source.append("JSON")
    if not isinstance(stated.get("times", []), list):
        raise InputError(f"times must be a list of numbers, not {shown(stated['times'])}")
    for name, value in stated.items():
        if name == "times" and request.timed:
            continue
        if getattr(request, name) is None:
            setattr(request, name, value)
            request.taken.append(f"{name} from the file")
        elif name != "samples":
            raise InputError(f"{name}= was given, but the file states it too, as {shown(value)}")
    cells = ((f"{rows.unit} {i}", cell) for i, row in enumerate(rows.cells[:1000]) for cell in row[:100])
    decimal = request.use("decimal") or decimal_mark(cells)
    table = Table.of_text(rows.cells, lambda i: f"{rows.unit} {i}", rows.headings, decimal)
    if "times" not in stated:
        return table, None
    return table, Table.of_text([[_cell(time)] for time in stated["times"]], lambda i: f"times[{i}]")


def _parse(text: str) -> Any:
    """Numbers stay text, so that none of their digits is lost. Several lines of JSON make a list."""

    def loads(part: str) -> Any:
        return json.loads(part, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_unique)

    try:
        return loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        return [loads(line) for line in text.split("\n") if line.strip()]


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(result := dict(pairs)) < len(pairs):
        raise InputError(f"the key {shown(mode(key for key, _ in pairs))} is repeated")
    return result


def _cell(item: Any) -> str:
    if isinstance(item, str):
        return close_up(item).strip() if " " in item or "/" in item else item
    return "" if item is None else json.dumps(item)


def _from_list(items: list[Any]) -> _Rows:
    if items and all(isinstance(item, dict) for item in items):
        headings = list(dict.fromkeys(key for item in items for key in item))
        check_size(len(items), len(items) * len(headings))
        return _Rows([[_cell(item.get(key)) for key in headings] for item in items], "record", headings)
    if items and all(isinstance(item, list) for item in items):
        rows = [list(map(_cell, item)) for item in items]
        named = any(map(role, rows[0]))
        return _Rows(rows[named:], "row", rows[0] if named else None)
    return _Rows([[_cell(item)] for item in items], "item")


def _is_numbered(value: Any) -> bool:
    return isinstance(value, dict) and bool(value) and all(key.isdecimal() and len(key) < 10 for key in value)


def _from_object(document: dict[str, Any], stated: dict[str, Any], request: Request) -> _Rows:
    """Adds the keywords of `read` that the object states to `stated`."""
    if str(document.get("format")).startswith("cauchyjump"):
        raise InputError("this is a saved fit, and not data: open it with cauchyjump.load")
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        return _from_split(document)
    if "schema" in document and isinstance(document.get("data"), list):
        return _from_list(document["data"])
    if _is_numbered(document):
        return _from_numbered(document)
    contents, others = {}, []
    for key, value in document.items():
        name = key.strip().casefold().replace("covariance", "cov")
        name = str(role(key)) if role(key) in ("sigma", "bound") and isinstance(value, str) else name
        is_level = name in ("sigma", "bound") and isinstance(value, str)
        if value is not None and (name in _KEYWORDS or is_level):
            if name in stated:
                raise InputError(f"the key {name!r} is repeated")
            counted = name in ("first", "bin_size") and re.fullmatch(r"([0-9]{1,9})(\.0*)?", str(value))
            stated[name] = int(counted[1]) if counted else value
        elif isinstance(value, list | dict) and (role(key) or _holds_numbers(value)):
            contents[key] = value
        else:
            others.append(key)
    if not contents:
        raise InputError(f"the JSON object has no list of values: its keys are {shown(list(document))}")
    request.leave_out("keys", others)
    # Times go with whichever data are chosen, and are no column of a matrix.
    timings = [key for key in contents if role(key) == "time" and isinstance(contents[key], list)]
    nested = any(isinstance(one, list) and isinstance(one[0], list) for one in contents.values() if one)
    if len(timings) == 1 < len(contents) and "times" not in stated and (nested or request.pending("dataset")):
        stated["times"] = contents.pop(timings[0])
    if request.pending("dataset") and (len(contents) > 1 or request.dataset in contents):
        key = list(contents)[request.pick_alone(list(contents), "keys")]
        contents = {key: contents[key]}
    if "samples" in contents:
        stated["samples"] = True
    if len(contents) > 1:
        return _from_columns(contents)
    (only,) = contents.values()
    return _from_object(only, stated, request) if isinstance(only, dict) else _from_list(only)


def _from_split(document: dict[str, Any]) -> _Rows:
    """pandas' orient="split"."""
    rows, labels = _from_list(document["data"]).cells, document.get("index")
    headings = list(map(_cell, document["columns"]))
    if not isinstance(labels, list) or len(labels) != len(rows):
        return _Rows(rows, "row", headings)
    return _Rows([[_cell(label), *rows[i]] for i, label in enumerate(labels)], "row", ["", *headings])


def _from_numbered(document: dict[str, Any]) -> _Rows:
    """Numbered values, numbered records, or a matrix. Only a symmetric matrix has no wrong way up."""
    labels = sorted(document, key=int)
    if not all(isinstance(value, dict) for value in document.values()):
        return _Rows([[label, _cell(document[label])] for label in labels], "entry", ["n", "value"])
    if not any(map(_is_numbered, document.values())):
        return _from_list([{"": label} | document[label] for label in labels])
    square = all(list(document[i]) == labels for i in labels)
    if not square or any(document[i][j] != document[j][i] for i in labels for j in labels):
        raise InputError("the JSON object does not say which of its keys are rows: save it as a list of rows")
    return _from_list([list(document[label].values()) for label in labels])


def _holds_numbers(value: Any) -> bool:
    """Lists and objects that do not are descriptions."""
    if isinstance(value, dict):
        parts = [item for item in value.values() if isinstance(item, list | dict)]
        return _is_numbered(value) or any(map(_holds_numbers, parts))
    return any(isinstance(x, list | dict) or is_number(_cell(x)) or could_be_value(_cell(x)) for x in value)


def _from_columns(contents: dict[str, Any]) -> _Rows:
    first = next(iter(contents.values()))
    if all(_is_numbered(value) and value.keys() == first.keys() for value in contents.values()):
        # pandas writes each column as an object keyed by its row labels.
        labels = sorted(first, key=int)
        contents = {"": labels} | {key: [value[label] for label in labels] for key, value in contents.items()}
    for key, value in contents.items():
        if not isinstance(value, list) or any(isinstance(item, list | dict) for item in value):
            cause = f"the JSON object has several lists, and {shown(key)} is not a plain column"
            raise InputError(f"{cause}: choose one with dataset= (--dataset)")
        if len(value) != len(first):
            cause = f"{shown(key)} has length {len(value)}, but {shown(next(iter(contents)))} {len(first)}"
            raise InputError(f"{cause}: if they are different data, choose one with dataset= (--dataset)")
    rows = [list(map(_cell, cells)) for cells in zip(*contents.values(), strict=True)]
    return _Rows(rows, "item", list(contents))
