"""One call of `read`: what was asked for, and the account of what was done with the file."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from numbers import Integral
from types import SimpleNamespace
from typing import Any

from .._base.errors import InputError, shown
from .._base.limits import MAX_VALUES
from .._base.numbers import as_list, exact
from .._base.options import choice, flag, whole_number

# The value of `column` for one list of values that is wrapped over lines or broken into blocks.
ALL_COLUMNS = "all"
# The values of `column` that take the real parts of complex cells.
REAL_PARTS = ("re", "real")

TAYLOR, MOMENTS, CORRELATOR = "Taylor coefficients", "moments", "a correlator"
IMAGINARY_TIME, MATSUBARA, LEGENDRE = "imaginary-time data", "Matsubara data", "Legendre coefficients"
# For each kind of data: the keywords that select it, and the others that it takes. The first match holds.
_KINDS = {
    MATSUBARA: ("matsubara frequencies", "beta time_column support statistics even sign"),
    LEGENDRE: ("legendre", "beta support statistics even sign"),
    IMAGINARY_TIME: ("beta", "times time_column support statistics even sign"),
    CORRELATOR: ("times time_column period", "threshold parity staggered backward sign"),
    MOMENTS: ("support", "first basis"),
    TAYLOR: ("", "threshold left_threshold first growth power"),
}
_OF_A_KIND = list(dict.fromkeys(" ".join(" ".join(pair) for pair in _KINDS.values()).split()))
# These are errors unless the file gives them something to settle.
_OF_THE_LAYOUT = ("tag", "header", "delimiter", "decimal", "sheet", "dataset", "lines", "sources", "element")
_OTHERS = "sigma bound cov samples bin_size resampled column sigma_column transpose"
_FLAGS = "samples header even matsubara transpose legendre staggered backward"
_LISTED = 8


class SeveralParts(InputError):
    """With the `names` that `dataset=` could take."""

    def __init__(self, cause: str, names: Sequence[str]) -> None:
        super().__init__(cause)
        self.names = names


class Request(SimpleNamespace):
    """Each keyword of `read` is an attribute, which is None unless it was given."""

    lines: Any
    element: Any
    samples: bool | None
    # The name of the Green's function that was taken from an archive.
    function: str | None = None
    source_names: list[str] | None = None
    # The name and the array of errors that the file holds beside a table or matrices.
    errors_beside: tuple[str, Any] | None = None

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**dict.fromkeys([*_OF_A_KIND, *_OF_THE_LAYOUT, *_OTHERS.split()]) | keywords)
        # The account, in words for the report: where the data were found, what was taken, and what was not.
        self.source, self.taken, self.left_out = list[str](), list[str](), list[str]()
        # The comments and titles above the table, but for its header.
        self.above: list[str] = []
        self._used: set[str] = set()
        for name in _FLAGS.split():
            if (value := getattr(self, name)) is not None:
                setattr(self, name, flag(value, name))
        for name, given in self.stated("times frequencies lines element").items():
            setattr(self, name, as_list(given, name, MAX_VALUES))
        if self.lines is not None:
            self.lines = [whole_number(end, "each end of lines", 1, 10**9) for end in self.lines]
            if len(self.lines) != 2 or self.lines[0] > self.lines[1]:
                raise InputError(f"lines must be (first, last) with first <= last, not {shown(self.lines)}")
        if self.element is not None:
            self.element = [whole_number(index, "each index of element", 0, 10**9) for index in self.element]
        if self.decimal is not None:
            choice(self.decimal, "decimal", (".", ","))
        if self.delimiter is not None and choice(self.delimiter, "delimiter", [*",;\t |&"]) == self.decimal:
            raise InputError("delimiter and decimal cannot both be a comma")
        for name in ("tag", "sheet", "dataset", "column", "sigma_column", "time_column"):
            if not isinstance(value := getattr(self, name), str | Integral | None):
                raise InputError(f"{name} must be a name or an integer, not {shown(value)}")
        if self.matsubara is False and self.frequencies is not None:
            raise InputError("frequencies= and matsubara=False were given together")
        if self.resampled is not None and self.samples is None:
            self.samples = True

    def _has(self, name: str) -> bool:
        return getattr(self, name) is not None and getattr(self, name) is not False

    @property
    def kind(self) -> str:
        return next((kind for kind, (by, _) in _KINDS.items() if any(map(self._has, by.split()))), TAYLOR)

    @property
    def timed(self) -> bool:
        """Whether the values stand at times or frequencies, rather than at an index that counts."""
        return self.kind not in (TAYLOR, MOMENTS, LEGENDRE)

    @property
    def wanted_times(self) -> Any:
        return self.frequencies if self.kind == MATSUBARA else self.times

    @property
    def axis_noun(self) -> str:
        return "frequencies" if self.kind == MATSUBARA else "times" if self.timed else "index"

    def stated(self, names: str) -> dict[str, Any]:
        """Those of the keywords that were given."""
        return {name: getattr(self, name) for name in names.split() if getattr(self, name) is not None}

    @property
    def settles_noise(self) -> bool:
        """Whether a keyword says what the noise is, so that errors beside the values are left out."""
        return bool(self.stated("sigma bound cov sigma_column"))

    def state(self, **found: Any) -> None:
        """Keywords that the file itself states. The user's must agree with them."""
        for name, value in found.items():
            if (given := getattr(self, name)) is not None and not (
                math.isclose(exact(given, name), exact(value, name)) if name == "beta" else given == value
            ):
                raise InputError(f"{name}={shown(given)} was given, but the file has {name}={shown(value)}")
            setattr(self, name, value)
        told = (f"{name}={value}" for name, value in found.items() if value is not True)
        self.taken.append(f"{' and '.join(told)} from the file")

    def check_kind(self) -> None:
        """Refuse keywords that do not go together."""
        by, others = (names.split() for names in _KINDS[self.kind])
        for name in filter(self._has, _OF_A_KIND):
            if name not in by + others:
                home = next(kind for kind, pair in reversed(_KINDS.items()) if name in " ".join(pair).split())
                if self.kind == TAYLOR:
                    needed = keyword(_KINDS[home][0].split()[0])
                    raise InputError(f"{keyword(name)} is for {home}: pass {needed} with it")
                cause = f"{name}= and {next(filter(self._has, by))}= were given together"
                raise InputError(f"{cause}, but {keyword(name)} is for {home}, not for {self.kind}")
        if self.parity is not None and self.period is None:
            raise InputError(f"{keyword('parity')} is for a periodic correlator: pass {keyword('period')}")
        if self.kind == LEGENDRE and self.beta is None:
            raise InputError(f"{self.kind} need {keyword('beta')}")

    def use(self, name: str) -> Any:
        """A keyword of the layout, which has now had its effect."""
        self._used.add(name)
        return getattr(self, name)

    def kept_lines(self, count: int, unit: str) -> range:
        """The indices, from 0, of those of the file's lines that are to be read."""
        first, last = self.use("lines") or (1, count)
        if last > count:
            raise InputError(f"{keyword('lines')} ends at {last}, but the file has {counted(count, unit)}")
        self.left_out += [f"all but {unit}s {first} to {last}"] * (last - first + 1 < count)
        return range(first - 1, last)

    def pending(self, name: str) -> bool:
        return getattr(self, name) is not None and name not in self._used

    def check_used(self) -> None:
        for name in filter(self.pending, _OF_THE_LAYOUT):
            raise InputError(f"{name}= would have no effect on this file ({', '.join(self.source)})")

    def pick(self, names: Sequence[str], what: str, option: str = "dataset") -> int:
        """Which of the file's several parts is wanted: by its name, the end of its path, or its number."""
        if not self.pending(option):
            if len(names) == 1:
                return 0
            cause = f"the file holds the {what} {listed(names)}: choose one with {keyword(option)}"
            raise SeveralParts(cause, names) if option == "dataset" else InputError(cause)
        wanted = str(self.use(option))
        matches = [i for i, name in enumerate(names) if name.strip("/") == wanted.strip("/")]
        matches = matches or [i for i, name in enumerate(names) if name.endswith("/" + wanted)]
        matches = matches or [i for i in range(len(names)) if str(i) == wanted]
        if len(matches) != 1:
            cause = f"{keyword(option)} is {shown(wanted)}, which names {'several' if matches else 'none'}"
            raise InputError(f"{cause} of the {what} {listed(names)}")
        return matches[0]

    def pick_alone(self, names: Sequence[str], what: str, option: str = "dataset") -> int:
        """The same, and the other parts are entered as left out."""
        chosen = self.pick(names, what, option)
        self.source.append(shown(names[chosen]))
        self.leave_out(what, [name for i, name in enumerate(names) if i != chosen])
        return chosen

    def leave_out(self, what: str, names: Sequence[Any], show: Callable[[Any], str] = shown) -> None:
        if names:
            self.left_out.append(f"{what if names[1:] else what.removesuffix('s')} {listed(names, show)}")

    def account(self, name: str) -> tuple[tuple[str, str], ...]:
        """Lines for the report."""
        file = f"{name}: {', '.join(self.source)}"
        found = {"file": [file], "taken": self.taken, "left out": self.left_out}
        return tuple((label, "; ".join(texts)) for label, texts in found.items() if texts)


def keyword(name: str) -> str:
    return f"{name}= (--{name.replace('_', '-')})"


def listed(names: Sequence[Any], show: Callable[[Any], str] = shown, most: int = _LISTED) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(show, names[:most])) + more


def naturally_sorted(names: Iterable[str]) -> list[str]:
    """With k2 before k10."""

    def key(name: str) -> list[Any]:
        parts = re.split(r"([0-9]+(?:\.[0-9]+)?)", name)
        return [[float(part) if index % 2 else part for index, part in enumerate(parts)], name]

    return sorted(names, key=key)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
