"""The report of a fit, as text and as HTML."""

import html
import math
import textwrap
from functools import partial
from typing import Any

import numpy as np

from .._data.layout import describe, element_name
from .._data.series import data_of
from .._methods.residuals import POOR_MISFIT, misfit_of
from .poles import Pole, poles_of
from .precision import summary
from .state import State, in_quadrature
from .terms import terms_of

Lines = list[tuple[str, str]]
_WIDTH, _MOST_PEAKS = 100, 8
_OF_STATES = "above the poles it only stands for further states: use smear or integrals"
# The labels of an estimator's lines that are part of the result, and not of its workings.
_NO_FREEDOM = 0.05
_FINDINGS = ("equation", "singular")


def lines(state: State, found: dict[str, Any]) -> Lines:
    """What was `found` and its warnings, then the data, then the estimators' own details."""
    data, details = data_of(state.series), state.notes.details
    return [
        *poles(state),
        *_numbers(state, found),
        *_terms(state),
        *_result(state),
        *((label, details[label]) for label in details if label.startswith(_FINDINGS)),
        *(("WARNING", warning) for warning in state.warnings),
        *data.reading,
        ("data", describe(data)),
        ("noise", state.noise_description),
        ("misfit", _misfit(state)),
        *(("note", remark) for remark in state.remarks),
        ("method", state.method + (", positive" if state.positive else "")),
        *((label, details[label]) for label in details if not label.startswith(_FINDINGS)),
    ]


def _numbers(state: State, found: dict[str, Any]) -> Lines:
    variable, rows = state.convention.variable, []
    if "sum" in found:
        rows.append(("sum", f"f({found['sum'][0]:g}) = {_entries(*found['sum'][1:])}"))
    peaks = [one for one in found.get("peaks", ()) if one.width]
    for peak in sorted(sorted(peaks, key=lambda one: -abs(one.weight))[:_MOST_PEAKS]):
        position, width, weight = (
            with_error(getattr(peak, name), getattr(peak, f"{name}_error"))
            for name in ("position", "width", "weight")
        )
        doubt = f"; it is there with probability {peak.probability:.2f}" * (peak.probability < 0.995)
        rows.append(("peak", f"at {variable} = {position}, of width {width} and weight {weight}{doubt}"))
    rows += [("peak", f"and {len(peaks) - _MOST_PEAKS} lighter ones")] * (len(peaks) > _MOST_PEAKS)
    if "gap" in found:
        rows.append(
            (
                "gap",
                f"{with_error(*found['gap'])} around 0, between the points that leave 1% of the weight "
                "inside on each side",
            )
        )
    if "quasiparticle_weight" in found:
        rows.append(
            ("Z", f"{_entries(*found['quasiparticle_weight'])}, as the quasiparticle weight of a self-energy")
        )
    return rows


def _result(state: State) -> Lines:
    """Of a matrix, its first element stands for all."""
    if "states" in state.notes.details:
        return [("curve", _OF_STATES)] * bool(state.spectra[0].mean.coefficients.any())
    (label, text), *rest = summary(
        state, int(np.abs(state.basis).reshape(len(state.noises), -1).any(axis=1).argmax())
    )
    element = list(state.element or [0] * len(state.data.elements.shape))
    where = ", ".join(
        filter(
            None,
            [
                state.channel_names[state.channel],
                f"element {element_name(state.data, element)}" * bool(element),
            ],
        )
    )
    return [(label, f"{where}: {text}" if where else text), *rest]


def poles(state: State) -> Lines:
    """The first channel lists those of the others too."""
    names, variable = state.channel_names, state.convention.variable
    return [
        ("pole", f"{names[channel]}{', ' * bool(names[channel])}{_pole(pole, variable)}")
        for channel in ([state.channel] if state.channel else range(len(names)))
        for pole in poles_of(state, channel)
    ]


def _terms(state: State) -> Lines:
    found = terms_of(state)
    values, errors = (
        state.assembled([one.values for one in found]),
        in_quadrature(state, [one.errors for one in found]),
    )
    texts = [_entries(*pair) for pair in zip(values, errors, strict=True)]
    constant = [("constant", texts[0] + ", as stated" * (not found[0].fits_constant))]
    return constant * bool(found[0].fits_constant or values[0].any()) + [("term", text) for text in texts[1:]]


def _entries(values: Any, errors: Any, may_be_square: bool = True) -> str:
    """A number, the entries of a rectangle, or the diagonal of a square."""
    if may_be_square and np.ndim(values) and len(set(np.shape(values))) == 1:
        return (
            _entries(np.diag(values).real[:, None], np.diag(errors)[:, None]) + " on the diagonal"
            if len(values) > 1
            else _entries(values[0, 0], errors[0, 0])
        )
    pairs = zip(np.ravel(values).tolist(), np.ravel(errors).tolist(), strict=True)
    return ", ".join(
        with_error(x, error) if isinstance(x, float) else f"({x:.6g}) ± {error:.2g}" for x, error in pairs
    )


def with_error(value: float, error: float) -> str:
    """To the second digit of the error."""
    if not (math.isfinite(value) and 0 < error < math.inf):
        return f"{value:.12g}" + (f" ± {error}" if error else "")
    digits = math.floor(math.log10(max(abs(value), error))) - math.floor(math.log10(error)) + 2
    return f"{value:#.{min(digits, 16)}g} ± {error:.2g}"


def _pole(pole: Pole, variable: str) -> str:
    position, weight = (
        with_error(pole.position, pole.position_error),
        _entries(pole.weight, pole.weight_error),
    )
    text = f"at {variable} = {position}, of weight {weight}"
    if variable != "E" or len(set(np.shape(pole.weight))) > 1:
        return text
    return f"{text} and amplitude {_entries(pole.amplitude, pole.amplitude_error, False)}"


def chi_squared(value: float, dof: float, p_value: float) -> str:
    return f"χ²/dof = {value:.3g}/{dof:.1f}" + (f" = {value / dof:.2g}, p = {p_value:.2g}" if dof else "")


def _misfit(state: State) -> str:
    if state.resummation:
        return "none: the sum has these terms"
    goodness, misfit = state.goodness, misfit_of(state.residuals)
    if not np.isfinite(goodness.pulls).any() and goodness.chi_squared < len(goodness.pulls):
        accuracy = state.posterior.accuracy
        reach = f"{accuracy:.0e} of their size" if accuracy > 1e-9 else "nine digits or more"
        return f"none: the fit gives back its data to {reach}"
    if goodness.dof < _NO_FREEDOM and misfit < 1e-3:
        values = np.array(state.data.column.values, dtype=float)
        missed = np.abs(values - goodness.predicted)[values != 0] / np.abs(values[values != 0])
        return (
            "the fit has a parameter for each value, and gives them back to "
            f"{np.median(missed) if missed.size else 0:.0e} of their size"
        )
    text = chi_squared(goodness.chi_squared, goodness.dof, goodness.p_value)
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
