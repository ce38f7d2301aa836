"""The command `compare`."""

import math
import sys
from argparse import Namespace
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.types import Floats
from .._data.posing import require_one_spectrum
from .._data.series import data_of
from .._methods.options import methods_for, options_for, read_settings
from .._results.fit import Fit
from .._results.reconstruct import fit_series
from . import output, shared, smeared
from .fitting import Job, facts_of


def _fits(job: Job) -> tuple[list[Fit], dict[str, InputError]]:
    """By each method that can take the data, or by --method and by auto. Auto comes last."""
    given, data = shared.method_options(job.options), data_of(job.series)
    wanted, fits, refusals = given.pop("method"), [], {}
    for method in dict.fromkeys([wanted, "auto"]) if wanted else methods_for(data):
        try:
            fits.append(
                fit_series(
                    job.series, read_settings(data, method=method, **options_for(method, given)), job.threads
                )
            )
        except InputError as error:
            if method in ("auto", wanted):
                raise
            refusals[method] = error
    if (unused := given.keys() - options_for("auto", given).keys()) and "pollaczek" not in [
        fit.method for fit in fits
    ]:
        read_settings(data, method="auto", **{name: given[name] for name in unused})
    return fits, refusals


def run_compare(options: Namespace) -> None:
    """--save and --stability are of auto's fit, and --output or --json give every method's table."""
    from .._results.plot import Trace, draw_comparison

    require_one_spectrum(data := data_of((job := Job(options)).series), "compare")
    fits, refusals = _fits(job)
    x, traces, level = job.drawn_at(fits[-1]), [], job.level
    summary = sys.stderr if options.json and not options.output else sys.stdout
    print(
        f"{'method':<10}{'misfit':>10}{'chi2/dof':>10}{f'{100 * level:g}% band':>10}{'warnings':>10}",
        file=summary,
    )
    for fit in fits:
        values, lower, upper = (
            (fit(x), *fit.band(x, level))
            if job.width is None
            else smeared.with_band(fit, x, job.width, level).values()
        )
        traces.append(Trace(fit.method, x, values, lower, upper, level))
        size = float(np.hypot.reduce(np.abs(values)))
        band = float(np.hypot.reduce(upper - lower)) / 2 / size if size else math.nan
        chi_squared = fit.chi_squared / fit.dof if fit.dof else math.nan
        print(
            f"{fit.method:<10}{fit.misfit:>10.2g}{chi_squared:>10.2g}{band:>10.2g}{len(fit.warnings):>10}",
            file=summary,
        )
    notes = [f"WARNING  {fit.method}: {message}" for fit in fits[:-1] for message in fit.warnings]
    notes += [f"left out {method}: {refusal}" for method, refusal in refusals.items()]
    legend = (
        "misfit: the fraction of the data's norm that is missed, beyond the noise. band: as a share of the "
        "curve."
    )
    print("", legend, "", fits[-1], *notes, sep="\n", file=sys.stderr)
    draw_comparison(traces, data.convention, job.title, options.plot)
    print(f"wrote {options.plot}", file=sys.stderr)
    job.keep(fits[-1])
    if options.output or options.json or options.bounds or options.green is not None or options.hamiltonian:
        x, facts = job.x(fits[-1]), {fit.method: facts_of(fit, level) for fit in fits}
        output.write_table(
            options,
            _side_by_side({fit.method: job.table(fit, x, facts[fit.method]) for fit in fits}, x),
            facts if output.table_format(options) == "json" else {},
        )


def _side_by_side(tables: dict[str, dict[str, Floats]], x: Floats) -> dict[str, Any]:
    """Without the rows that a table has at its poles."""
    columns: dict[str, Any] = {}
    for method, table in tables.items():
        rows = np.isin(table["x"], x) if "x" in table else slice(None)
        own = ((name, column[rows]) for name, column in table.items() if "pole_weight" not in name)
        columns |= {
            name if name in ("x", "k", "omega") else f"{method}_{name}": column for name, column in own
        }
    return columns
