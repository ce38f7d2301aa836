"""Formats 1 and 2 hold a curve and its standard error at each point, and nothing of how those errors
correlate.

They get the correlations of a Gaussian process of that size, conditioned on the data.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base.errors import Caveat
from ..._base.tables import Panels, angles
from ..._base.types import Floats
from ..._data.hausdorff import Noise
from ..._data.measurements import FLOAT_FLOOR, whitener
from ..._methods.gaussian import conditioned
from ..._methods.marginal import ONE_GAUSSIAN, lengths
from ..._methods.notes import Notes
from ..._methods.posterior import Posterior, Spectrum
from ..._methods.residuals import Residuals
from ..saved.posterior import placed
from ..state import State
from .tabulating import Formula, mean_and_edges, rule_for

_EXTRA_TERMS = 12


def _deviations(deviation: Any, edges: Floats, residuals: Residuals) -> Panels:
    basis, count = residuals.basis, len(residuals.miss)
    orders = np.arange(count + _EXTRA_TERMS)
    edges = np.union1d(edges, np.linspace(0, np.pi, len(orders)))

    def terms(t: Floats) -> Floats:
        waves = (
            np.cos(np.outer(orders, angles(t)))
            / np.hypot(1, orders / (len(residuals.significant) + 1))[:, None] ** 3
        )
        return np.asarray(waves / lengths(waves) * deviation(t))

    # The data fix a component no better than the curve gives it back.
    floor = max(float(lengths(residuals.beyond)), FLOAT_FLOOR)
    t, weights = rule_for(edges, basis)
    response = (
        whitener(basis, floor)[:count, :count]
        @ (basis.kernels(t)[:count] * weights)
        @ np.nan_to_num(terms(t)).T
    )
    narrowing = conditioned(np.eye(len(orders)), response)[0]

    def rows(t: Floats) -> Floats:
        found = narrowing @ (prior := terms(t))
        return np.vstack([0 * t, found / (lengths(found) + 1e-300) * lengths(prior)])

    return Panels.of(rows, edges)


def state_from_a_band(
    estimate: Any,
    exponent: int,
    noise: Noise,
    warnings: tuple[str, ...],
    doubt: float,
    noise_factor: float,
    band_doubt: float,
    **rest: Any,
) -> State:
    """`doubt` and `band_doubt` are further standard errors on g, and `noise_factor` scales the noise."""
    curve, table = estimate.curve, np.reshape(estimate.poles, (-1, 2, 2))

    def deviation(t: Floats) -> Floats:
        of_noise, of_method = curve.errors(t)
        return np.asarray(
            np.hypot(
                noise_factor * of_noise, np.hypot(of_method, math.hypot(doubt, band_doubt, estimate.doubt))
            )
        )

    def with_spectrum(spectrum: Spectrum, parameters: float) -> State:
        posterior = Posterior(
            (spectrum.rescaled(exponent - state.exponent),), (int(state.positive),), parameters
        )
        return placed(replace(state, posterior=posterior))

    notes = Notes(estimate.details, (), estimate.expansion, estimate.equation, estimate.singularities)
    caveats = tuple(Caveat("saved", text) for text in warnings)
    state = State(
        **rest,
        noises=(noise,),
        warnings=caveats,
        notes=notes,
        posterior=Posterior((), (), 0),
        has_correlations=False,
    )
    convention = state.data.convention
    mean, edges = mean_and_edges(Formula(curve.values, curve.features()), deviation, convention)
    bare = replace(
        Spectrum.of_poles(convention, ONE_GAUSSIAN, np.array([table[:, 0], 0 * table[:, 0]])), mean=mean
    )
    (residuals,) = with_spectrum(bare, 0).residuals
    rows, errors = _deviations(deviation, edges, residuals), np.diag(table[:, 1].ravel().clip(max=1e100))
    poles = np.vstack([table[:, 0].ravel(), np.zeros((len(rows.coefficients), len(errors))), errors])
    rows = replace(rows, coefficients=np.pad(rows.coefficients, ((0, len(errors)), (0, 0))))
    spectrum = replace(bare, deviations=rows, poles=poles.reshape(len(poles), len(table), 2))
    return with_spectrum(spectrum, len(residuals.significant) * (state.method != "pollaczek"))
