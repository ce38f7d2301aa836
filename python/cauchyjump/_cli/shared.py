"""Turns parsed arguments into the library's."""

import importlib
import inspect
import os
import sys
from argparse import Namespace
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np

from .. import examples
from .._base.errors import InputError
from .._base.limits import MAX_VALUES
from .._base.numbers import exact, scaled_float
from .._base.options import probability
from .._base.types import Floats
from .._data.kernels.data import with_onset
from .._data.kernels.kinds import Decay
from .._data.series import Series, data_of
from .._methods.settings import Settings
from .._reading import read
from .arguments import parse_input

_MOST_POINTS = 10_000_000
# A STEP such as 37.5/499 is typed rounded. It must lead to within this fraction of a step from LAST.
_ROUNDED_STEP = 100
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}


def as_float(word: str, flag: str) -> float:
    return scaled_float(exact(word, flag), 0)


def read_series(options: Namespace) -> Series:
    return read(options.file, **keywords_of(options))


def keywords_of(options: Namespace) -> dict[str, Any]:
    """Every keyword of `read` is a flag of the same name."""
    given = {name: getattr(options, name) for name in list(inspect.signature(read).parameters)[1:]}
    given |= {name: _spaced(given[name], f"--{name}") for name in ("times", "frequencies")}
    given |= {name: False for name in ("sigma_column", "time_column") if given[name] == "none"}
    given["delimiter"] = _DELIMITERS.get(options.delimiter, options.delimiter)
    given["support"] = "auto" if options.support == ["auto", "auto"] else options.support
    return {name: value for name, value in given.items() if value is not None}


def _spaced(words: list[str] | None, flag: str) -> list[Any] | None:
    """FIRST LAST [STEP], or four or more that are all listed."""
    if words is None or len(words) > 3:
        return words
    if len(words) < 2:
        raise InputError(f"{flag} takes FIRST LAST, and then a STEP if that is not 1")
    first, last, step = (exact(word, flag) for word in [*words, "1"][:3])
    count = round((last - first) / step) if step > 0 else -1
    if count < 0 or abs(first + count * step - last) > step / _ROUNDED_STEP:
        raise InputError(f"{flag} FIRST LAST STEP needs a positive STEP that leads from FIRST to LAST")
    if count >= MAX_VALUES:
        raise InputError(f"{flag} asks for more than {MAX_VALUES:,} of them, which is the limit")
    return [first + (last - first) * n / max(count, 1) for n in range(count + 1)]


def method_options(options: Namespace) -> dict[str, Any]:
    given = {
        field.name: getattr(options, field.name) for field in fields(Settings) if hasattr(options, field.name)
    }
    if given.get("constant") not in (None, "auto"):
        given["constant"] = as_float(given["constant"], "--constant")
    if given.get("guess"):
        given["guess"] = named_function(given["guess"], "--guess")
    if given.get("terms"):
        rows = [[scaled_float(value, 0) for value in read(path).values] for path in given["terms"]]
        if len(set(map(len, rows))) > 1:
            raise InputError(
                f"the files of --terms have {', '.join(str(len(row)) for row in rows)} numbers: each needs "
                "one for each value"
            )
        given["terms"] = rows
    return given


def level_of(options: Namespace) -> float:
    return probability(as_float(options.level or "0.95", "--level"), "level")


def _windowed(series: Series, options: Namespace) -> Series:
    return series.window(*options.window) if options.window else series


def with_knowledge(series: Series, options: Namespace) -> Series:
    others = map(parse_input, options.join or ())
    series = _windowed(series, options).join(
        *(_windowed(read_series(own), own) for own in others), share=options.share
    )
    shape = data_of(series).elements.shape
    for power, value, sigma in (
        [as_float(word, "--moment") for word in words] for words in options.moment or ()
    ):
        series = series.with_integral(
            partial(_power, power), value * np.eye(shape[0], shape[1]) if shape else value, sigma
        )
    return series


def _power(power: float, x: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return x**power


def default_grid(series: Series) -> Floats:
    """That of a correlator reaches past its lowest state, however late it starts."""
    data = data_of(series)
    return (
        with_onset(data.convention, data) if isinstance(data.convention, Decay) else data.convention
    ).grid()


def grid(words: list[str] | None, flag: str = "--x") -> Floats | None:
    if words is None:
        return None
    low, high, count = (scaled_float(exact(word, flag), 0) for word in words)
    if not (1 <= count <= _MOST_POINTS and count.is_integer()):
        raise InputError(
            f"the COUNT of {flag} must be an integer from 1 to the limit of {_MOST_POINTS:,}, not {words[2]}"
        )
    if not (np.isfinite(high - low) and (low < high if count > 1 else low == high)):
        raise InputError(f"{flag} LO HI COUNT needs finite ends with LO < HI, or LO = HI for one point")
    return np.linspace(low, high, int(count))


def named_function(name: str, role: str) -> Any:
    if name in examples.__all__:
        return getattr(examples, name)
    module, colon, attribute = name.partition(":")
    if not (colon and module and attribute) or module.startswith("."):
        raise InputError(
            f"{role} must be one of {', '.join(examples.__all__)}, or module:function, not {name!r}"
        )
    sys.path.append(os.getcwd())
    try:
        return getattr(importlib.import_module(module.removesuffix(".py")), attribute)
    except (ImportError, AttributeError) as error:
        raise InputError(f"cannot load {name}: {error}") from None
