"""The command `map`: a fit of every row or dataset of a file, such as one for each momentum."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import InputError, shown
from .._base.options import thread_count
from .._base.types import Floats
from .._data.combining import labels_of
from .._data.compound import remade
from .._data.posing import require_one_spectrum
from .._data.series import Series, data_of, series_around
from .._reading.each import read_each
from .._results.fit import Fit
from .._results.peaks import SURE
from .._results.poles import Pole
from .._results.report import with_error
from .._results.state import State
from . import output, shared, smeared
from .columns import density_table, plain, plain_findings
from .many_fits import each_fitted


def _with_one_kernel(all_series: list[Series]) -> list[Series]:
    """Those that have the kernel of the first share its tables."""
    first = data_of(all_series[0])

    def shares(series: Series) -> bool:
        data = data_of(series)
        same = data.convention.describe(len(data)) == first.convention.describe(len(first))
        return same and np.array_equal(
            labels_of(data.convention, len(data)), labels_of(first.convention, len(first))
        )

    return [
        series_around(remade(data_of(one), convention=first.convention)) if shares(one) else one
        for one in all_series
    ]


class _Row(NamedTuple):
    """What is kept of one fit. A row that was refused has only its warning."""

    columns: dict[str, Floats]
    poles: tuple[Pole, ...] = ()
    constant: tuple[float, float] = (0.0, 0.0)
    warnings: tuple[str, ...] = ()
    findings: dict[str, Any] | None = None


def _row_of(state: State | str, x: Floats, level: float, width: float | None) -> _Row:
    if isinstance(state, str):
        return _Row({"x": x}, warnings=(f"refused: {state}",))
    fit = Fit(state)
    columns = (
        density_table(fit, x, level, True)
        if width is None
        else {"x": x} | smeared.with_band(fit, x, width, level)
    )
    return _Row(columns, fit.poles, fit.constant, fit.warnings, plain_findings(fit))


def _in_words(found: dict[str, Any]) -> str:
    peaks = [
        with_error(one["position"], one["position_error"])
        for one in found.get("peaks", ())
        if one["probability"] >= SURE
    ]
    numbers = {"the gap": found.get("gap"), "Z =": found.get("quasiparticle_weight")}
    return "; ".join(
        [f"peaks at {', '.join(peaks)}"] * bool(peaks)
        + [f"{name} {with_error(*pair)}" for name, pair in numbers.items() if pair]
    )


def _stacked(found: list[_Row], each: str, has_poles: bool) -> dict[str, Floats]:
    names = ["x", "F", "lower", "upper"] + ["pole_weight", "pole_weight_error"] * has_poles
    counts = [len(one.columns["x"]) for one in found]
    columns: dict[str, Any] = {each: np.repeat(np.arange(len(found)), counts)} | {
        name: np.concatenate([one.columns.get(name, np.nan * one.columns["x"]) for one in found])
        for name in names
    }
    if any(any(one.constant) for one in found):
        table = np.repeat([one.constant for one in found], counts, axis=0)
        columns |= {"constant": table[:, 0], "constant_error": table[:, 1]}
    return columns


def run_map(options: Namespace) -> None:
    x, threads, level = shared.grid(options.x), thread_count(options.threads), shared.level_of(options)
    width = smeared.width_of(options)
    named = read_each(options.file, options.each, shared.keywords_of(options))
    rows, names = (
        _with_one_kernel([shared.with_knowledge(one, options) for one in named.values()]),
        list(named),
    )
    require_one_spectrum(data := data_of(rows[0]), "map")
    x = max(map(shared.default_grid, rows), key=np.max) if x is None else x
    output.check_rows(options, len(x) * len(rows))
    found = [_Row({})] * len(rows)
    for number, state in each_fitted(rows, options, threads):
        found[number] = _row_of(state, x, level, width)
    warnings = [
        f"{options.each} {name}: {text}"
        for name, one in zip(names, found, strict=True)
        for text in one.warnings
    ]
    if not any("F" in one.columns for one in found):
        raise InputError(warnings[0])
    print(
        f"fitted {len(rows):,} {options.each}s of {data.convention.describe(len(rows[0]))}",
        *(
            f"{options.each} {number} is {shown(name)}"
            for number, name in enumerate(names)
            if name != str(number)
        ),
        *(
            f"{options.each} {name} has the constant {with_error(*one.constant)}"
            for name, one in zip(names, found, strict=True)
            if any(one.constant)
        ),
        *(
            f"{options.each} {name} has {text}"
            for name, one in zip(names, found, strict=True)
            if (text := _in_words(one.findings or {}))
        ),
        *(f"WARNING  {text}" for text in warnings),
        sep="\n",
        file=sys.stderr,
    )
    poles = [one.poles for one in found]
    if options.plot:
        from .._results.plot import draw_map

        table = np.array([np.interp(x, one.columns["x"], one.columns.get("F", np.nan * x)) for one in found])
        doubted = [number for number, one in enumerate(found) if one.warnings]
        title, dots = Path(options.file).name, poles if width is None else []
        draw_map(data.convention, x, table, dots, doubted, options.each, names, title, options.plot)
    facts: dict[str, Any] = {"names": names, "warnings": warnings, "level": level, "smear": width}
    if output.table_format(options) == "json":
        facts |= {"poles": list(map(plain, poles)), "constants": [plain(one.constant) for one in found]}
        for name in dict.fromkeys(name for one in found for name in one.findings or ()):
            facts[name] = [(one.findings or {}).get(name) for one in found]
    output.write_table(options, _stacked(found, options.each, width is None and any(poles)), facts)
