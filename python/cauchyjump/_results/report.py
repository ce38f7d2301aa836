"""The report of a fit, as text and as HTML."""

import html
import math
import textwrap
from functools import partial

import numpy as np

from .._data.series import data_of
from .._methods.candidate import Pole
from .._methods.residuals import POOR_MISFIT
from .precision import summary
from .state import State

Lines = list[tuple[str, str]]
_WIDTH = 100
# The labels of an estimator's lines that are part of the result, and not of its workings.
_FINDINGS = ("equation", "singular")


def lines(state: State) -> Lines:
    """The result and its warnings, then the data, then the estimators' own details."""
    data, details = data_of(state.series), state.notes.details
    return [
        *summary(state),
        *(("pole", _pole(pole, data.convention.variable)) for pole in state.poles),
        *((label, details[label]) for label in details if label.startswith(_FINDINGS)),
        *(("WARNING", warning) for warning in state.warnings),
        *data.reading,
        ("data", data.convention.describe(len(state.series))),
        ("noise", state.noise_description),
        ("misfit", _misfit(state)),
        *(("note", remark) for remark in state.remarks),
        ("method", state.method + (", positive" if state.positive else "")),
        *((label, details[label]) for label in details if not label.startswith(_FINDINGS)),
    ]


def _with_error(value: float, error: float) -> str:
    """To the second digit of the error."""
    if not (math.isfinite(value) and 0 < error < math.inf):
        return f"{value:.12g}" + (f" ± {error}" if error else "")
    digits = math.floor(math.log10(max(abs(value), error))) - math.floor(math.log10(error)) + 2
    return f"{value:#.{min(digits, 16)}g} ± {error:.2g}"


def _pole(pole: Pole, variable: str) -> str:
    position, weight = (
        _with_error(pole.position, pole.position_error),
        _with_error(pole.weight, pole.weight_error),
    )
    return f"at {variable} = {position}, of weight {weight}"


def _misfit(state: State) -> str:
    goodness, misfit = state.goodness, state.residuals.misfit
    if not np.isfinite(goodness.pulls).any() and goodness.chi_squared < len(goodness.pulls):
        return "none: the fit gives back its data to nine digits or more"
    text = f"χ²/dof = {goodness.chi_squared:.3g}/{goodness.dof:.1f}"
    if goodness.dof:
        text += f" = {goodness.chi_squared / goodness.dof:.2g}, p = {goodness.p_value:.2g}"
    if misfit < 1e-3:
        return text
    verdict = "a poor fit" if misfit > POOR_MISFIT else "a floor on the relative error"
    return f"{text}. It misses {misfit:.2g} of the data's norm, beyond the noise: {verdict}"


def as_text(rows: Lines) -> str:
    fill = partial(textwrap.fill, width=_WIDTH, subsequent_indent=" " * 9, break_on_hyphens=False)
    return "\n".join(fill(text, initial_indent=f"{label:<9}") for label, text in rows)


def as_html(rows: Lines) -> str:
    def row(label: str, text: str) -> str:
        style = "text-align:left;vertical-align:top" + (";color:#c0392b" if label == "WARNING" else "")
        label, text = html.escape(label), html.escape(text)
        return f'<tr><th style="{style}">{label}</th><td style="{style}">{text}</td></tr>'

    # The classes keep MathJax from reading the text as formulas.
    return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(row(*entry) for entry in rows)}</table>'
