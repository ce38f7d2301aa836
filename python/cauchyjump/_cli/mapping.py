"""The command `map`: a fit of every row or dataset of a file, such as one for each momentum."""

import sys
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import _core
from .._base.errors import InputError, shown
from .._base.numbers import exact, scaled_float
from .._base.options import thread_count
from .._data.combining import labels_of
from .._data.compound import remade
from .._data.posing import require_one_spectrum
from .._data.series import Series, data_of, series_around
from .._many.executors import as_executor
from .._many.kept import KeptFits
from .._many.progress import progress_bar
from .._methods.options import read_settings
from .._methods.settings import Settings
from .._reading.each import read_each
from .._results.fit import Fit
from .._results.fitting import fitted
from .._results.state import State
from . import output, shared, smeared
from .columns import plain
from .studies import dask_client


@dataclass(frozen=True)
class _Fitter:
    settings: Settings

    @property
    def shared(self) -> list[object]:
        return list(filter(None, [self.settings.guess]))

    def state(self, row: Series) -> State:
        return fitted(row, self.settings, 1)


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


def run_map(options: Namespace) -> None:
    x, threads = shared.grid(options.x), thread_count(options.threads)
    level = scaled_float(exact(options.level, "--level"), 0)
    width = smeared.width_of(options, level)
    named = read_each(options.file, options.each, shared.keywords_of(options))
    rows = np.empty(len(named), dtype=object)
    rows[:] = _with_one_kernel([shared.with_knowledge(one, options) for one in named.values()])
    require_one_spectrum(data := data_of(rows[0]), "map")
    x = max(map(shared.default_grid, rows), key=np.max) if x is None else x
    output.check_rows(options, len(x) * len(rows))
    fitter, tables = (
        _Fitter(read_settings(data, **shared.method_options(options))),
        np.full((3, len(rows), len(x)), np.nan),
    )
    poles: list[Any] = [[] for _ in rows]
    lines: dict[int, list[str]] = {}
    with dask_client(options.scheduler) as client, progress_bar(len(rows), None) as advance:
        fits = KeptFits(fitter, rows, threads, as_executor(client))
        for number in fits.make(np.arange(len(rows))):
            if isinstance(state := fits[number], str):
                lines[number] = [f"refused: {state}"]
                continue
            fit = Fit(state)
            tables[:, number] = (
                (fit(x), *fit.band(x, level))
                if width is None
                else list(smeared.with_band(fit, x, width, level).values())
            )
            poles[number], lines[number] = fit.poles, list(fit.warnings)
            advance(1)
    names = list(named)
    warnings = [
        f"{options.each} {names[number]}: {text}" for number in sorted(lines) for text in lines[number]
    ]
    if np.isnan(tables[0]).all():
        raise InputError(warnings[0])
    if width is None and any(poles):
        warnings.append(
            "some fits have poles, which are not in the table: pass --smear WIDTH, or --json to list them"
        )
    print(
        f"fitted {len(rows):,} {options.each}s of {data.convention.describe(len(rows[0]))}",
        *(
            f"{options.each} {number} is {shown(name)}"
            for number, name in enumerate(names)
            if name != str(number)
        ),
        *(f"WARNING  {text}" for text in warnings),
        sep="\n",
        file=sys.stderr,
    )
    if options.plot:
        from .._results.plot import draw_map

        doubted = [number for number in lines if lines[number]]
        draw_map(
            data.convention,
            x,
            tables[0],
            poles if width is None else [],
            doubted,
            options.each,
            names,
            Path(options.file).name,
            options.plot,
        )
    columns = {options.each: np.repeat(np.arange(len(rows)), len(x)), "x": np.tile(x, len(rows))}
    facts = {
        "cauchyjump_version": _core.__version__,
        "names": names,
        "warnings": warnings,
        "level": level,
        "smear": width,
    }
    facts |= {"poles": [plain(own) for own in poles]} if output.table_format(options) == "json" else {}
    output.write_table(
        options, columns | dict(zip(("F", "lower", "upper"), tables.reshape(3, -1), strict=True)), facts
    )
