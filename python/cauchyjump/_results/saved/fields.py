"""The kinds of field that a saved record can have. Each writes its JSON, and checks it on the way back."""

import base64
import math
import re
import zlib
from collections.abc import Callable, Collection, Mapping
from copy import copy
from fractions import Fraction
from operator import attrgetter
from typing import Any, NamedTuple, NoReturn

import numpy as np

from ..._base.errors import InputError, shown
from ..._base.limits import MAX_BITS

LARGEST = float(np.finfo(float).max)
# Far deeper than any fit nests, and far short of Python's own limit.
_DEEPEST = 32
_MOST_PACKED = 2**28
# JSON has no such numbers, so they are written as text.
_NOT_FINITE = ("inf", "-inf", "nan")
_HEX_RATIO = re.compile(r"(-?[0-9a-f]+)/(0*[1-9a-f][0-9a-f]*)")
Length = int | str | None


class Place(NamedTuple):
    """Where in a file a value stands, and the named lengths that have been met so far."""

    version: int
    records: Mapping[str, "Record"]
    path: tuple[str, ...]
    in_file: dict[str, int]
    in_record: dict[str, int]
    # The last record that was read in each role.
    met: dict[str, Any]

    def at(self, step: str) -> "Place":
        return self._replace(path=(*self.path, step))

    def refuse(self, problem: str) -> NoReturn:
        raise InputError(f"{''.join(self.path)} {problem}")

    def expect(self, holds: object, wanted: str, value: Any) -> None:
        if not holds:
            self.refuse(f"must be {wanted}, not {shown(value)}")

    def match(self, found: int, length: Length) -> None:
        """Lengths with one name must agree: in the record, or in the whole file if the name is a capital."""
        if isinstance(length, str):
            length = (self.in_file if length.isupper() else self.in_record).setdefault(length, found)
        if length not in (None, found):
            self.refuse(f"has length {found} where {length} is needed")

    def unpack(self, value: Any, kind: str, keys: Collection[str]) -> list[Any]:
        """The entries of an object that names its `kind` and has just these keys."""
        self.expect(isinstance(value, dict) and value.get("type") == kind, f"of type {kind!r}", value)
        for key in sorted(value.keys() ^ {"type", *keys}):
            self.refuse(f"has the unknown field {shown(key)}" if key in value else f"lacks the field {key!r}")
        return [value[key] for key in keys]


class Field:
    attribute: str | None = None
    since, until = 1, math.inf
    default: Any = None
    optional = False
    is_apart = False

    def write(self, value: Any, records: Mapping[str, "Record"]) -> Any:
        raise NotImplementedError

    def read(self, value: Any, place: Place) -> Any:
        raise NotImplementedError

    def _with(self, **changes: Any) -> "Field":
        changed = copy(self)
        vars(changed).update(changes)
        return changed

    def kept_as(self, attribute: str) -> "Field":
        """For an attribute whose name is not the file's. A dotted path's last name is the keyword."""
        return self._with(attribute=attribute)

    def added(self, version: int, default: Any) -> "Field":
        """For a field that older files lack. They get `default`."""
        return self._with(since=version, default=default)

    def dropped(self, version: int) -> "Field":
        """For a field that only older files have. It is checked, and not used."""
        return self._with(until=version)

    def apart(self) -> "Field":
        """For a part whose lengths need not agree with those of the rest of the file."""
        return self._with(is_apart=True)

    def or_none(self) -> "Field":
        return self._with(optional=True)


class Flag(Field):
    def write(self, value: Any, _: object) -> bool:
        return bool(value)

    def read(self, value: Any, place: Place) -> Any:
        place.expect(isinstance(value, bool), "true or false", value)
        return value


class Text(Field):
    """Any text, or one of the `choices`."""

    def __init__(self, *choices: str) -> None:
        self.choices = choices

    def write(self, value: str, _: object) -> str:
        # A file's name may hold lone surrogates, which could not be printed.
        return value.encode(errors="backslashreplace").decode()

    def read(self, value: Any, place: Place) -> Any:
        place.expect(isinstance(value, str) and self.write(value, None) == value, "text", value)
        place.expect(not self.choices or value in self.choices, f"one of {', '.join(self.choices)}", value)
        return value


class Whole(Field):
    def __init__(self, low: int, high: int) -> None:
        self.low, self.high = low, high

    def write(self, value: Any, _: object) -> int:
        return int(value)

    def read(self, value: Any, place: Place) -> Any:
        holds = type(value) is int and self.low <= value <= self.high
        place.expect(holds, f"an integer from {self.low:,} to {self.high:,}", value)
        return value


class Real(Field):
    """A float from `low` to `high`. It is finite unless an end is not, and NaN only with `nan`."""

    def __init__(self, low: float = -LARGEST, high: float = LARGEST, nan: bool = False) -> None:
        self.low, self.high, self.nan = low, high, nan

    def write(self, value: Any, _: object) -> float | str:
        return float(value) if math.isfinite(value) else str(float(value))

    def read(self, value: Any, place: Place) -> float:
        is_number = type(value) is float or (type(value) is int and abs(value) <= LARGEST)
        place.expect(is_number or value in _NOT_FINITE, "a number", value)
        number = float(value)
        if not (self.low <= number <= self.high or (self.nan and math.isnan(number))):
            place.refuse(f"must be from {self.low:.3g} to {self.high:.3g}, not {shown(value)}")
        return number


class Exact(Field):
    """A fraction. It is hexadecimal, since Python refuses long decimal integers."""

    def __init__(self, signed: bool = True) -> None:
        self.signed = signed

    def write(self, value: Fraction, _: object) -> Any:
        return {"type": "fraction", "hex": f"{value.numerator:x}/{value.denominator:x}"}

    def read(self, value: Any, place: Place) -> Fraction:
        (text,) = place.unpack(value, "fraction", ["hex"])
        ratio = _HEX_RATIO.fullmatch(text) if isinstance(text, str) and len(text) <= MAX_BITS else None
        if ratio is None:
            place.refuse(f"must be a hexadecimal p/q within the size limit, not {shown(text)}")
        number = Fraction(int(ratio[1], 16), int(ratio[2], 16))
        place.expect(self.signed or number >= 0, "0 or more", text)
        return number


class Array(Field):
    """A float64 or complex array, as a flat list. Each of its `lengths` is a number, a name or None."""

    def __init__(self, *lengths: Length, each: Real | None = None, dtype: type = float) -> None:
        self.lengths, self.each, self.dtype = lengths, each or Real(), dtype
        self.kind = "complex array" if dtype is complex else "array"

    def write(self, value: Any, _: object) -> Any:
        flat = np.ascontiguousarray(value, self.dtype).ravel().view(float).tolist()
        entries = [x if math.isfinite(x) else str(x) for x in flat]
        return {"type": self.kind, "shape": list(np.shape(value)), "entries": entries}

    def read(self, value: Any, place: Place) -> Any:
        shape, entries = place.unpack(value, self.kind, ["shape", "entries"])
        shape = Many(Whole(0, 2**31), len(self.lengths)).read(shape, place.at(".shape"))
        for found, length in zip(shape, self.lengths, strict=True):
            place.match(found, length)
        place = place.at(".entries")
        place.expect(isinstance(entries, list), "a list", entries)
        place.match(len(entries), math.prod(shape) * (2 if self.dtype is complex else 1))
        place.expect(entries or max(shape, default=0) <= 2**16, "more than an empty list", entries)
        # Nearly every array holds plain floats, which are checked at once.
        flat = np.array(entries if set(map(type, entries)) == {float} else [math.nan])
        if not self.each.low <= flat.min() <= flat.max() <= self.each.high:
            flat = np.array([self.each.read(entry, place) for entry in entries], dtype=float)
        return flat.view(self.dtype).reshape(shape)


class Packed(Field):
    """A large array of finite floats: its little-endian float64 bytes, deflated and in base 64."""

    def __init__(self, *lengths: Length) -> None:
        self.lengths = lengths

    def write(self, value: Any, _: object) -> Any:
        content = zlib.compress(np.ascontiguousarray(value, "<f8").tobytes(), 1)
        return {"type": "packed", "shape": list(np.shape(value)), "bytes": base64.b64encode(content).decode()}

    def read(self, value: Any, place: Place) -> Any:
        shape, text = place.unpack(value, "packed", ["shape", "bytes"])
        shape = Many(Whole(0, _MOST_PACKED), len(self.lengths)).read(shape, place.at(".shape"))
        for found, length in zip(shape, self.lengths, strict=True):
            place.match(found, length)
        place.expect((size := math.prod(shape)) <= _MOST_PACKED, "of a size that a fit can have", shape)
        try:
            stream = zlib.decompressobj()
            content = stream.decompress(base64.b64decode(text, validate=True), 8 * size + 1)
        except (TypeError, ValueError, zlib.error) as error:
            place.refuse(f"has bytes that cannot be unpacked: {error}")
        if not stream.eof or len(content) != 8 * size:
            place.refuse("has bytes that do not fill its shape")
        if not np.isfinite(array := np.frombuffer(content, "<f8").reshape(shape)).all():
            place.refuse("must be finite")
        return array


class Many(Field):
    """A tuple of one kind of field."""

    def __init__(self, each: Field, length: Length = None, least: int = 0, most: float = math.inf) -> None:
        self.each, self.length, self.least, self.most = each, length, least, most

    def write(self, value: Any, records: Mapping[str, "Record"]) -> Any:
        return [_write(self.each, item, records) for item in value]

    def read(self, value: Any, place: Place) -> tuple[Any, ...]:
        place.expect(isinstance(value, list), "a list", value)
        if not self.least <= len(value) <= self.most:
            place.refuse(f"has too {'few' if len(value) < self.least else 'many'} entries: {len(value):,}")
        place.match(len(value), self.length)
        return tuple(_read(self.each, item, place.at(f"[{index}]")) for index, item in enumerate(value))


class Table(Field):
    """A dict of text, in its order."""

    _ROWS = Many(Many(Text(), 2))

    def write(self, value: Any, records: Mapping[str, "Record"]) -> Any:
        return {"type": "table", "rows": self._ROWS.write(value.items(), records)}

    def read(self, value: Any, place: Place) -> dict[str, str]:
        return dict(self._ROWS.read(place.unpack(value, "table", ["rows"])[0], place.at(".rows")))


class Part(Field):
    """Another record: the one with this name, or any with this role."""

    def __init__(self, role: str) -> None:
        self.role = role

    def write(self, value: Any, records: Mapping[str, "Record"]) -> Any:
        for record in records.values():
            if record.cls is type(value):
                return record.write(value, records)
        raise TypeError(f"{type(value).__name__} has no saved record")

    def read(self, value: Any, place: Place) -> Any:
        names = [name for name, record in place.records.items() if self.role in (name, record.role)]
        found: Any = value.get("type") if isinstance(value, dict) else value
        holds = isinstance(value, dict) and found in names
        place.expect(holds, f"a record of type {' or '.join(map(repr, names))}", found)
        if len(place.path) > _DEEPEST:
            place.refuse("is nested too deeply")
        made = place.met[self.role] = place.records[found].read(value, place._replace(in_record={}))
        return made


class Earlier(Part):
    """The record that last stood in this role. It is not written again."""

    def write(self, value: Any, _: object) -> str:
        return "as before"

    def read(self, value: Any, place: Place) -> Any:
        place.expect(
            value == "as before" and self.role in place.met, f"'as before', after a {self.role}", value
        )
        return place.met[self.role]


class Record:
    """How objects of one class are saved: the type's name in the file, and its fields by their names there.

    `make` builds the object from its fields, if the class itself does not, and `view` gives what has them as
    attributes, if the object does not. `rules` are what must hold between fields, each under the words that
    say so. A record without a class is only read, from older files.
    """

    def __init__(
        self,
        name: str,
        cls: type | None,
        /,
        *,
        role: str | None = None,
        make: Callable[..., Any] | None = None,
        view: Callable[[Any], Any] = lambda value: value,
        rules: Mapping[str, Callable[[Any], object]] | None = None,
        **fields: Field,
    ) -> None:
        self.name, self.cls, self.role, self.rules, self.fields = name, cls, role, rules or {}, fields
        self.make: Any = make or cls
        self.view, self._dropped = view, {key for key, field in fields.items() if field.until < math.inf}
        self.attributes = {key: field.attribute or key for key, field in fields.items()}

    def write(self, value: Any, records: Mapping[str, "Record"]) -> dict[str, Any]:
        return {"type": self.name} | {
            key: _write(field, attrgetter(self.attributes[key])(self.view(value)), records)
            for key, field in self.fields.items()
            if field.until == math.inf
        }

    def read(self, value: Any, place: Place) -> Any:
        present = [key for key, field in self.fields.items() if field.since <= place.version < field.until]
        place.unpack(value, self.name, present)
        keywords = {
            self.attributes[key].rpartition(".")[2]: (
                _read(field, value[key], place.at(f".{key}")) if key in present else field.default
            )
            for key, field in self.fields.items()
        }
        try:
            made = self.make(**{key: keywords[key] for key in keywords if key not in self._dropped})
        except InputError as error:
            place.refuse(f"cannot be used: {error}")
        for words, holds in self.rules.items():
            if not holds(made):
                place.refuse(f"must have {words}")
        return made


def _write(field: Field, value: Any, records: Mapping[str, Record]) -> Any:
    return None if value is None and field.optional else field.write(value, records)


def _read(field: Field, value: Any, place: Place) -> Any:
    place = place._replace(in_file={}) if field.is_apart else place
    return None if value is None and field.optional else field.read(value, place)
