"""The commands `reconstruct`, `compare` and `demo`."""

import math
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from .. import examples
from .._base.errors import InputError
from .._base.numbers import exact, scaled_float
from .._base.options import thread_count
from .._data.posing import require_one_spectrum
from .._data.series import Series, data_of
from .._methods.options import methods_for, read_settings
from .._methods.settings import Settings
from .._results.fit import Fit, state_of
from .._results.green import green_band
from .._results.poles import Pole
from .._results.reconstruct import fit_series, reconstruct
from .._results.stability import require_states
from .._results.three_point_fit import ThreePointFit
from . import output, shared, smeared
from .columns import channels_of, density_table, plain, table_of


def run_reconstruct(options: Namespace) -> None:
    x = shared.grid(options.x)
    level, threads = shared.level_of(options), thread_count(options.threads)
    width = smeared.width_of(options)
    if width is not None and options.green is not None:
        raise InputError("--smear and --green were given together, but there is one table")
    series = shared.with_knowledge(shared.read_series(options), options)
    output.check_rows(options, 0 if x is None else len(x))
    settings = read_settings(data_of(series), **shared.method_options(options))
    if options.stability:
        require_states(data_of(series), settings)
    if data_of(series).three_point:
        return _run_three_point(options, series, settings, level, threads)
    fit = fit_series(series, settings, threads)
    x, facts = shared.default_grid(fit.series) if x is None else x, _facts(fit, level)
    if width is not None:
        columns = smeared.table(fit, x, width, level, options.bounds, facts)
    elif options.green is not None:
        eta = facts["eta"] = scaled_float(exact(options.green, "--green"), 0)
        columns = table_of(
            fit, x, lambda one: dict(zip(("G", "error"), one.green(x, eta, error=True), strict=True))
        )
        if options.level is not None:
            columns |= table_of(
                fit,
                x,
                lambda one: dict(
                    zip(("lower", "upper"), green_band(state_of(one), x, eta, level), strict=True)
                ),
            )
    else:
        columns = density_table(fit, x, level)
    print(facts["report"], file=sys.stderr)
    if options.stability:
        fit.plot_stability(options.stability, title=_title(options.file), overwrite=True)
    if options.plot and width is None:
        fit.plot(options.plot, x=x, level=level, title=_title(options.file), overwrite=True)
    elif options.plot:
        smeared.draw(fit, columns, facts, _title(options.file), options.plot)
    if options.save:
        fit.save(options.save, overwrite=True)
    output.write_table(options, columns, facts)


def _run_three_point(
    options: Namespace, series: Series, settings: Settings, level: float, threads: int
) -> None:
    for name in ("x", "smear", "green", "stability"):
        if getattr(options, name) is not None:
            raise InputError(
                f"--{name} is for one spectrum, and the table of three-point functions has their V"
            )
    fit = fit_series(series, settings, threads)
    assert isinstance(fit, ThreePointFit)
    print(fit, file=sys.stderr)
    if options.plot:
        fit.plot(options.plot, level=level, title=_title(options.file), overwrite=True)
    if options.save:
        fit.save(options.save, overwrite=True)
    values, errors = fit.matrix_elements
    columns = dict(
        zip(("source", "sink", "V", "error"), (*np.indices(values.shape), values, errors), strict=True)
    )
    facts = {
        "warnings": fit.warnings,
        "report": str(fit),
        "source_poles": _poles(fit.source),
        "sink_poles": _poles(fit.sink),
    }
    output.write_table(options, {name: column.ravel() for name, column in columns.items()}, facts)


def _poles(fit: Fit) -> list[dict[str, Any]]:
    names = (*Pole._fields, *("amplitude", "amplitude_error") * (len(set(state_of(fit).basis.shape[1:])) < 2))
    return [{name: plain(getattr(pole, name)) for name in names} for pole in fit.poles]


def _title(file: str) -> str:
    return "standard input" if file == "-" else Path(file).name


def _facts(fit: Fit, level: float) -> dict[str, Any]:
    return {
        "method": fit.method,
        "k0": fit.k0,
        **{f"{start}poles": _poles(one) for start, one in channels_of(fit).items()},
        **{name: plain(pair) for name in ("constant", "terms") if np.any(pair := getattr(fit, name))},
        "misfit": fit.misfit,
        **({"convergence": fit.convergence._asdict()} if fit.convergence else {}),
        "warnings": fit.warnings,
        "report": str(fit),
        "level": level,
    }


def run_compare(options: Namespace) -> None:
    from .._results.plot import Trace, draw_comparison

    x, threads = shared.grid(options.x), thread_count(options.threads)
    series = shared.read_series(options)
    x = shared.default_grid(series) if x is None else x
    require_one_spectrum(data_of(series), "compare")
    fits, refusals = [], {}
    for method in methods_for(data_of(series)):
        try:
            fits.append(fit_series(series, read_settings(method=method, positive=options.positive), threads))
        except InputError as error:
            if method == "auto":
                raise
            refusals[method] = error
    traces = [Trace(fit.method, x, fit(x), *fit.band(x)) for fit in fits]
    print(f"{'method':<10}{'misfit':>10}{'chi2/dof':>10}{'95% band':>10}{'warnings':>10}")
    for fit, trace in zip(fits, traces, strict=True):
        size = float(np.hypot.reduce(np.abs(trace.values)))
        band = float(np.hypot.reduce(trace.upper - trace.lower)) / 2 / size if size else math.nan
        chi_squared = fit.chi_squared / fit.dof if fit.dof else math.nan
        print(f"{fit.method:<10}{fit.misfit:>10.2g}{chi_squared:>10.2g}{band:>10.2g}{len(fit.warnings):>10}")
    print(
        "\nmisfit: the fraction of the data's norm that is missed, beyond the noise. band: as a share "
        "of the curve.\n",
        file=sys.stderr,
    )
    print(fits[-1], file=sys.stderr)
    for fit in fits[:-1]:
        for message in fit.warnings:
            print(f"WARNING  {fit.method}: {message}", file=sys.stderr)
    for method, refusal in refusals.items():
        print(f"left out {method}: {refusal}", file=sys.stderr)
    draw_comparison(traces, data_of(series).convention, _title(options.file), options.plot)
    print(f"wrote {options.plot}", file=sys.stderr)


def run_demo(options: Namespace) -> None:
    from .._results.plot import Trace, draw_comparison

    function = examples.F2
    series = Series.from_function(function, 30)
    convention = data_of(series).convention
    x, fits = convention.grid(), [reconstruct(series, method="pollaczek"), reconstruct(series)]
    print(f"Recovering {function!r} from {len(series)} coefficients in float64.\n\n{fits[-1]}\n")
    for name, one in zip(("the paper's method", "the default"), fits, strict=True):
        error = np.linalg.norm(one(x) - function(x)) / np.linalg.norm(function(x))
        print(f"relative error on [1, 20] with {name}: {error:.2g}")
    draw_comparison(
        [Trace(one.method, x, one(x), *one.band(x)) for one in fits], convention, repr(function), options.plot
    )
    print(f"wrote {options.plot}")
