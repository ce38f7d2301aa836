"""Format 4 holds a mixture of candidates g_c, and a Gaussian process δ for what they miss. A draw is

    g = mean + (1 − A K)(g_c − mean of the mixture) + (δ given the data),

where K takes a spectrum to the whitened components of the data, and A is the gain of δ.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from ..._base.errors import InputError
from ..._base.tables import Panels, angles
from ..._base.types import Floats
from ..._data.hausdorff import Noise
from ..._data.measurements import FLOAT_FLOOR, whitener
from ..._data.reduced.base import ReducedData
from ..._data.reduced.borel import Divergent
from ..._data.series import Series, data_of
from ..._methods.gaussian import conditioned
from ..._methods.marginal import Mixture, lengths
from ..._methods.ode.curve import Continued
from ..._methods.posterior import LARGEST, Posterior, Spectrum
from ..reduced.fitting import lifted
from ..saved.posterior import placed
from ..state import State
from .gaussians import Pooled
from .tabulating import Formula, mean_and_edges, rule_for


@dataclass(frozen=True, eq=False)
class Process:
    """δ = a(t) Σ spectrumⱼ ζⱼ cos(j φ(t)).

    φ rises evenly from knot to knot, and a is `envelope` at `places`.
    """

    knots: Floats
    places: Floats
    envelope: Floats
    spectrum: Floats
    tapers: bool

    def rows(self, t: Floats) -> Floats:
        phase = np.interp(angles(t), angles(self.knots), np.linspace(0, np.pi, len(self.knots)))
        size = np.exp(np.interp(angles(t), angles(self.places), np.log(self.envelope)))
        size *= np.exp(np.minimum(1 - self.places[0] * self.tapers / t.clip(1e-300), 0))
        return np.asarray(self.spectrum[:, None] * chebvander(np.cos(phase), len(self.spectrum) - 1).T * size)


def _padded(rows: Floats, count: int, before: int = 0) -> Floats:
    return np.pad(rows, [(before, count - before - len(rows))] + [(0, 0)] * (rows.ndim - 1))


def _with_rows(spectrum: Spectrum, mixture: Mixture, rows: Floats, pole_rows: Floats) -> Spectrum:
    deviations = replace(spectrum.deviations, coefficients=rows.clip(-LARGEST, LARGEST))
    return replace(
        spectrum, mixture=mixture, deviations=deviations, poles=np.vstack([spectrum.poles[:1], pole_rows])
    )


def _of_candidates(candidates: Pooled, mean: Panels, edges: Floats, convention: Any) -> Spectrum:
    weights, gaussians = candidates.weights, candidates.gaussians
    means = Panels.of(lambda t: np.array([one.values(t) for one in gaussians]), edges).coefficients
    own = [Panels.of(lambda t, one=one: one.deviations(t).rows, edges).coefficients for one in gaussians]  # type: ignore[misc]
    counts = [max(len(rows), len(table) - 1) for rows, table in zip(own, candidates.poles, strict=True)]
    centres, moves = (
        np.array([table[0] for table in candidates.poles]),
        (table[1:] for table in candidates.poles),
    )
    poles = np.vstack([weights @ centres, centres - weights @ centres, *map(_padded, moves, counts)])
    rows = Panels(edges, np.vstack([means - weights @ means, *map(_padded, own, counts)]))
    singular = np.concatenate(
        [np.zeros(0), *(one.divergent for one in gaussians if isinstance(one, Continued))]
    )
    poles = poles.reshape(len(poles), centres.shape[1] // 2, 2)
    return Spectrum(
        convention, Mixture(weights, np.array(counts)), mean, rows, poles, singular=np.unique(singular)
    )


def state_from_candidates(
    mixture: Pooled,
    discrepancy: Process,
    shift: Floats,
    missed: Floats,
    components: int,
    floor: float,
    noise_factor: float,
    parameters: float,
    used: int,
    noise: Noise,
    hidden_noise: Noise | None,
    exponent: int,
    **rest: Any,
) -> State:
    """The mean of δ has the coefficients `shift`.

    Those of what the mean still `missed` are one more deviation.
    """
    data, process = data_of(rest["series"]), discrepancy
    if data.elements.shape or {
        (len(one.log2_sigma), one.shift) for one in (noise, hidden_noise or noise)
    } != {(len(data), data.convention.shift)}:
        raise InputError("its noise is not that of its series, or that is one of matrices")
    basis = data.measure(hidden_noise or noise, used).basis
    if not components <= min(basis.rank, len(shift)) or len(shift) != len(process.spectrum):
        raise InputError("its components do not match its data and its discrepancy")

    def values(t: Floats) -> Floats:
        return np.asarray(
            (mixture.values(t) + shift @ process.rows(t)).clip(0 if rest["positive"] else -np.inf)
        )

    def kernels(t: Floats) -> Floats:
        return np.asarray((white @ basis.kernels(t)[:components]).T)

    curve = Formula(values, np.concatenate([mixture.features(), process.knots, process.places]))
    mean, edges = mean_and_edges(
        curve, lambda t: np.hypot(lengths(mixture.rows(t)), lengths(process.rows(t))), data.convention
    )
    spectrum, terms = _of_candidates(mixture, mean, edges, data.convention), Panels.of(process.rows, edges)
    white = (
        whitener(basis, max(floor, FLOAT_FLOOR))[:components, :components] / noise_factor
        if components
        else np.zeros((0, 0))
    )
    t, weights = rule_for(edges, basis)
    weights = kernels(t) * weights[:, None]
    common, gain = conditioned(terms.coefficients, terms(t, weights).T)
    rows = spectrum.deviations.coefficients
    if components:
        rows = rows - np.nan_to_num(spectrum.marginal(t, weights, kernels).rows) @ gain
    rows = np.vstack([rows, common, missed @ terms.coefficients])
    spectrum = _with_rows(spectrum, spectrum.mixture, rows, _padded(spectrum.poles[1:], len(rows)))
    posterior = Posterior(
        (spectrum.rescaled(exponent - data.exponent),), (int(rest["positive"]),), parameters
    )
    return placed(State(**rest, noises=(noise,), posterior=posterior))


def state_of_several(
    spectra: tuple[State, ...],
    signs: tuple[int, ...],
    share_deviations: bool,
    noises: tuple[Noise, ...],
    **rest: Any,
) -> State:
    """Each channel has a δ of its own. Unless they `share_deviations`, coordinates are independent."""
    exponent = data_of(rest["series"]).exponent
    found = [one.posterior.spectra[0].rescaled(one.exponent - exponent) for one in spectra]
    if not noises or len({len(one.mixture.counts) for one in found}) > 1:
        raise InputError("its spectra are not of one mixture")
    first, counts = found[0].mixture, np.max([one.mixture.counts for one in found], axis=0)
    common = max(len(one.poles) - 1 - one.mixture.size for one in found)
    is_shared = share_deviations or len(noises) == 1
    mixture = Mixture(first.probabilities, counts * is_shared)

    def aligned(rows: Floats, own: Mixture, channel: int) -> Floats:
        centres, *parts, last = np.split(rows, len(counts) + np.cumsum([0, *own.counts]))
        factors = np.ones(len(counts)) if is_shared else np.sqrt(first.probabilities)
        parts = list(map(np.multiply, map(_padded, parts, counts), factors))
        return np.vstack(
            [centres, *parts, _padded(last, common * (len(found) // len(noises) + 1), common * channel)]
        )

    whole = tuple(
        _with_rows(
            one,
            mixture,
            *(
                aligned(rows, one.mixture, index // len(noises))
                for rows in (one.deviations.coefficients, one.poles[1:])
            ),
        )
        for index, one in enumerate(found)
    )
    noises = tuple(replace(one, log2_sigma=one.log2_sigma + spectra[0].exponent - exponent) for one in noises)
    posterior = Posterior(
        whole,
        tuple(sign * rest["positive"] for sign in signs),
        sum(one.posterior.parameters for one in spectra),
    )
    return placed(State(**rest, noises=noises, posterior=posterior))


def state_of_reduced(series: Series, inner: State, rival: State | None, **said: Any) -> State:
    data = data_of(series)
    if not isinstance(data, ReducedData) or (data.convention.inner, len(data.multipliers)) != (
        inner.data.convention,
        len(inner.data),
    ):
        raise InputError("its inner fit is not that of its series")
    other: Any = (
        (rival.data.convention, rival) if rival and isinstance(rival.data.convention, Divergent) else None
    )
    return replace(lifted(series, inner, said["positive"], other), **said)
