"""The table and the plot of `--smear` and `--bounds`."""

from argparse import Namespace
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.options import normal_reach
from .._base.types import Floats
from .._data.series import data_of
from .._results import report
from .._results.bounds import smeared_bounds
from .._results.fit import Fit, state_of
from .._results.smearing import read_width
from . import shared
from .columns import table_of

# Each takes some hundredths of a second.
_MOST_BOUNDS = 100_000


def width_of(options: Namespace) -> float | None:
    if options.smear is None:
        if getattr(options, "bounds", False):
            raise InputError("--bounds needs --smear WIDTH: no data bound a spectrum at a single point")
        return None
    return read_width(shared.as_float(options.smear, "--smear"), "--smear")


def with_band(fit: Fit, x: Floats, width: float, level: float) -> dict[str, Any]:
    values, errors = fit.smear(x, width)
    half, state = (
        normal_reach(level) * errors * (1 + 1j if np.iscomplexobj(values) else 1),
        state_of(fit),
    )
    lower = (
        np.maximum(values - half, 0) if state.sign > 0 and not state.data.elements.shape else values - half
    )
    return {"F": values, "lower": lower, "upper": values + half}


def table(
    fit: Fit, x: Floats, width: float, level: float, with_bounds: bool, facts: dict[str, Any]
) -> dict[str, Floats]:
    """The columns. What they are is added to the `facts` and their report."""
    if with_bounds and len(x) > _MOST_BOUNDS:
        raise InputError(f"--bounds at {len(x):,} points is past the limit of {_MOST_BOUNDS:,}")
    columns = table_of(fit, x, lambda one: with_band(one, x, width, level))
    lines = [("table", f"the spectrum, poles included, smeared with a Gaussian of width {width:g}")]
    if with_bounds:
        (columns["lower_bound"], columns["upper_bound"]), warnings = smeared_bounds(
            state_of(fit).series, x, width, level
        )
        lines.append(
            ("bounds", f"hold at all points together, for every spectrum ≥ 0 that fits at level {level:g}")
        )
        lines += [("WARNING", warning) for warning in warnings]
        facts["warnings"] += warnings
    facts.update(smear=width, report=f"{facts['report']}\n{report.as_text(lines)}")
    return columns


def draw(
    fit: Fit, x: Floats, columns: dict[str, Floats], facts: dict[str, Any], title: str, path: str
) -> None:
    from .._results.plot import Trace, draw_fit, draw_smeared

    label = f"{fit.method}, width {facts['smear']:g}"
    tables = (
        columns
        if "F" in columns and len(x) == len(columns["x"])
        else with_band(fit, x, facts["smear"], facts["level"])
    )
    trace = Trace(label, x, tables["F"], tables["lower"], tables["upper"], facts["level"], True)
    if "F" not in columns:
        draw_fit(state_of(fit), trace, None, f"{title}, smeared", path)
        return
    bounds = [(columns["x"], columns[name]) for name in ("lower_bound", "upper_bound") if name in columns]
    draw_smeared(data_of(fit.series).convention, trace, bounds, bool(facts["warnings"]), title, path)
