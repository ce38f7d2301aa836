"""The commands `reconstruct` and `demo`."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from .. import examples
from .._base.errors import InputError
from .._base.options import thread_count
from .._base.types import Floats
from .._data.series import Series, data_of
from .._methods.options import read_settings
from .._methods.settings import Settings
from .._results.fit import Fit, state_of
from .._results.green import green_band
from .._results.poles import Pole
from .._results.reconstruct import fit_series, reconstruct
from .._results.stability import require_states
from .._results.three_point_fit import ThreePointFit
from . import bands, output, shared, smeared
from .columns import channels_of, density_table, plain, plain_findings, table_of

_DRAWN_POINTS = 380


class Job:
    """What `reconstruct` and `compare` read from their flags, before any fit."""

    def __init__(self, options: Namespace) -> None:
        self.options, x, self.title = options, shared.grid(options.x), _title(options.file)
        self.level, self.threads = shared.level_of(options), thread_count(options.threads)
        self.width, self.hamiltonian = smeared.width_of(options), bands.hamiltonian_of(options)
        if self.width is not None and options.green is not None:
            raise InputError("--smear and --green were given together, but there is one table")
        self.series, self._x = shared.with_knowledge(shared.read_series(options), options), x
        output.check_rows(
            options, 0 if x is None else len(x) * (1 if self.hamiltonian is None else len(self.hamiltonian))
        )

    def x(self, fit: Fit) -> Floats:
        return shared.default_grid(fit.series) if self._x is None else self._x

    def drawn_at(self, fit: Fit) -> Floats:
        """Over the range of the table, however few its points."""
        x = self.x(fit)
        return (
            np.linspace(x[0], x[-1], _DRAWN_POINTS)
            if 1 < len(x) < _DRAWN_POINTS
            else shared.default_grid(fit.series)
            if len(x) == 1
            else x
        )

    def table(self, fit: Fit, x: Floats, facts: dict[str, Any]) -> dict[str, Floats]:
        options, level = self.options, self.level
        if self.hamiltonian is not None:
            return bands.table(fit, x, self.hamiltonian, options)
        if self.width is not None:
            return smeared.table(fit, x, self.width, level, options.bounds, facts)
        if options.green is None:
            return density_table(fit, x, level)
        eta = facts["eta"] = shared.as_float(options.green, "--green")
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
        return columns

    def keep(self, fit: Fit) -> None:
        if self.options.stability:
            fit.plot_stability(self.options.stability, title=self.title, overwrite=True)
        if self.options.save:
            fit.save(self.options.save, overwrite=True)


def run_reconstruct(options: Namespace) -> None:
    settings = read_settings(data := data_of((job := Job(options)).series), **shared.method_options(options))
    if data.three_point:
        return _run_three_point(options, job.series, settings, job.level, job.threads)
    if options.stability:
        require_states(data, settings)
    fit = fit_series(job.series, settings, job.threads)
    columns = job.table(fit, job.x(fit), facts := facts_of(fit, job.level))
    print(facts["report"], file=sys.stderr)
    if options.plot and job.hamiltonian is not None:
        bands.draw(columns, job.hamiltonian, job.title, options.plot)
    elif options.plot and job.width is not None:
        smeared.draw(fit, job.drawn_at(fit), columns, facts, job.title, options.plot)
    elif options.plot:
        fit.plot(options.plot, x=job.drawn_at(fit), level=job.level, title=job.title, overwrite=True)
    job.keep(fit)
    output.write_table(options, columns, facts)


def _run_three_point(
    options: Namespace, series: Series, settings: Settings, level: float, threads: int
) -> None:
    for name in ("x", "smear", "green", "stability", "hamiltonian"):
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


def facts_of(fit: Fit, level: float) -> dict[str, Any]:
    return {
        "method": fit.method,
        "k0": fit.k0,
        **{f"{start}poles": _poles(one) for start, one in channels_of(fit).items()},
        **{name: plain(pair) for name in ("constant", "terms") if np.any(pair := getattr(fit, name))},
        **plain_findings(fit),
        "misfit": fit.misfit,
        **({"convergence": fit.convergence._asdict()} if fit.convergence else {}),
        "warnings": fit.warnings,
        "report": str(fit),
        "methods": fit.methods(),
        "level": level,
    }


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
