"""The command `sum`."""

import sys
from argparse import Namespace
from contextlib import suppress
from pathlib import Path

import numpy as np

from .._base.errors import InputError
from .._base.options import thread_count
from .._base.types import Floats
from .._data.compound import column_at
from .._data.conventions import Taylor
from .._data.reduced.choice import convention_for_a_sum
from .._data.series import Series, data_of, series_of, with_reading
from .._methods.settings import Settings
from .._reading import read
from .._results.fit import Fit
from .._results.reconstruct import fit_series
from . import output, shared

_FEWEST_TERMS, _MOST_FITS = 5, 10


def _fit(series: Series, count: int, options: Namespace) -> Fit:
    """Of the first terms."""
    data, places = data_of(series), np.arange(count)
    column, stated = column_at(data.column, places), data.stated and data.stated.taken(places)
    known = options.threshold, options.left_threshold, series.first, options.growth, options.power
    own = with_reading(series_of(column, stated, convention_for_a_sum(column, stated, *known)), data.reading)
    return fit_series(own, Settings(), thread_count(options.threads))


def _against_the_terms(series: Series, z: float, options: Namespace) -> Floats:
    """Rows of a number of terms, the sum and its error."""
    rows = []
    for count in np.unique(
        np.linspace(min(_FEWEST_TERMS, len(series)), len(series), _MOST_FITS).round().astype(int)
    ):
        with suppress(InputError):
            value, error = _fit(series, count, options).cauchy(z, error=True)
            rows.append([count, value.real, error])
    return np.array(rows)


def run_sum(options: Namespace) -> None:
    z = np.array([shared.as_float(word, "--at") for word in options.at])
    of_the_cuts = ("threshold", "left_threshold", "growth", "power")
    series = read(
        options.file,
        **{name: value for name, value in shared.keywords_of(options).items() if name not in of_the_cuts},
    )
    if type(data_of(series).convention) is not Taylor:
        raise InputError(f"sum needs Taylor coefficients, and not a {data_of(series).convention.kind}")
    fit = _fit(series, len(series), options)
    values, errors = fit.cauchy(z, error=True)
    print(fit, file=sys.stderr)
    if options.plot:
        from .._results.sum_plot import draw_sum

        farthest = float(z[np.abs(z).argmax()])
        draw_sum(
            fit,
            z,
            _against_the_terms(series, farthest, options),
            farthest,
            Path(options.file).name,
            options.plot,
        )
    columns = {"z": z, "value": values.real, "error": errors} | (
        {"imaginary": values.imag} if values.imag.any() else {}
    )
    output.write_table(
        options, columns, {"warnings": fit.warnings, "report": str(fit), "methods": fit.methods()}
    )
