"""Reads a posterior, and gives the reasons to doubt it. Nothing here changes a result."""

import math

import numpy as np

from ..._base.errors import Caveat
from ..._base.numbers import format_log2
from ..._data.conventions import Convention, Moments, Taylor
from ..._data.data import Data
from ..._data.kernels.axes import HalfLine
from ..._data.kernels.kinds import Decay
from ..._data.problem import Noise
from ..._data.reduced.divergence import divergence_of
from ..candidate import Notes
from ..estimators import ESTIMATORS, Inference
from ..model import Model
from ..posterior import Posterior
from ..residuals import POOR_MISFIT, QUICK, Residuals, compare_with_data
from .edges import piled_up
from .hidden_weight import hidden_weight, unseen_peaks
from .kernel_faults import scatter_warning, unequal_partners, wrong_kernel
from .knowledge import contradiction, imitated_term
from .reach import rules_out_positive, support_too_short

_NOISE = "the data cannot be told from pure noise at this noise level, so they say little about the curve"
_GUESSED = "the noise was estimated to be about as large as the first value: state it, or pass sigma=0"
# A fit falls short if it misses a component by this share of the data, and by so many times its noise.
_SHORT, _FAR = 1e-3, 100.0
_RANGE = "the data's size is at or past the range of float64, in which results are given: rescale them"


def judge(inference: Inference, notes: Notes) -> tuple[Caveat, ...]:
    """First what is wrong with the problem as it was posed, and then what is wrong with the answer."""
    model, posterior = inference.model, inference.posterior
    data, noise, settings = model.data, model.choice.noise, model.settings
    if not any(data.column.values):
        return ()
    fault, excess, zero = model.faults
    excess = max(excess, math.log2(model.scatter))
    fault = fault and (_diverges(data) or fault)
    fault = wrong_kernel(data) or (fault and Caveat(fault.code, f"{fault}. This curve means nothing"))
    posing = [fault] if fault else _posing(model, excess)
    found = [zero, *posing, *as_given(data), imitated_term(data, noise)]
    if not any(found):
        found.append(piled_up(model, posterior.mean, max(one.score for one in inference.weighed.candidates)))
    has_poles = bool(posterior.mean.mixture.poles[0].size)
    if (
        data.has_moments
        and ESTIMATORS[settings.method].fits_data
        and not (has_poles or notes.equation or model.is_blank)
    ):
        found.append(hidden_weight(model, posterior) or unseen_peaks(model, inference.weighed))
    found += [*notes.warnings, doubtful_poles([posterior], data.convention)]
    residuals = compare_with_data(posterior.mean, model.measurements, QUICK)
    if not fault and not residuals.norm:
        found.append(Caveat("no signal", _NOISE))
    elif not fault and _mostly_guessed_noise(data, noise):
        found.append(Caveat("noise", _GUESSED))
    # Against noise that is understated, the misfit is no news.
    if not (fault or excess) and residuals.misfit > POOR_MISFIT:
        advice = " (try method='auto')" if settings.method == "pollaczek" else ""
        advice += "; check the threshold or the support" if residuals.misfit > 0.9 else ""
        missed = min(residuals.misfit, 9.99)
        found.append(
            Caveat(
                "misfit", f"the fit is poor: it misses {missed:.0%} of the data, beyond their noise{advice}"
            )
        )
    elif not any(found):
        found.append(_falls_short(model, residuals))
    if len(data) < 4:
        few = f"with only {len(data)} value(s), the shape of the curve is the method's and not the data's"
        found.append(Caveat("few values", few))
    # Beside poles, a faint density that is lost in its error is no fault of the fit.
    if not (any(found) or has_poles):
        found.append(_swamped(posterior, data.convention) or _out_of_sight(model, posterior))
    if abs(data.exponent) > 1000:
        found.append(Caveat("range", _RANGE))
    return tuple(filter(None, found))


def _diverges(data: Data) -> Caveat | None:
    """No threshold and no finite support can mend that."""
    if not isinstance(convention := data.convention, Taylor | Moments):
        return None
    found = divergence_of(data.column, data.stated, convention.first)
    return found and Caveat("support", found.with_advice(isinstance(convention, Moments)))


def _posing(model: Model, excess: float) -> list[Caveat | None]:
    data = model.data
    found = None if data.convention.found else support_too_short(data, model.choice.noise)
    found = found or contradiction(data, model.settings.positive or bool(model.settings.poles))
    if not found and excess:
        scatter = f"the data scatter about {format_log2(excess)} times more than the stated noise"
        found = Caveat("noise", f"{scatter}: {_noise_advice(data)}")
    elif not found and (model.excess > 1 or (model.settings.positive and rules_out_positive(model))):
        remedy = "pass signed=True" if model.settings.poles else "drop positive=True"
        advice = f"if they have weights of both signs, {remedy}; else check their noise and the support"
        found = Caveat("signs", f"no function that is non-negative gives these data: {advice}")
    return [found, unequal_partners(data) or scatter_warning(data)]


def _falls_short(model: Model, residuals: Residuals) -> Caveat | None:
    """A stated sign can keep the mean from precise data, by too little to call the fit poor."""
    if not (model.settings.positive and ESTIMATORS[model.settings.method].fits_data):
        return None
    pairs = zip(np.abs(residuals.beyond), model.component_noise, strict=False)
    if not any(miss > max(_SHORT * residuals.norm, _FAR * noise) for miss, noise in pairs):
        return None
    return Caveat(
        "misfit",
        f"no non-negative curve was found that gives back these data: it misses {residuals.misfit:.1%} of "
        "them. The errors of integrals allow for that. State a larger sigma, or drop positive=True",
    )


def as_given(data: Data) -> list[Caveat | None]:
    """What was seen in the values before any fit."""
    return [*(Caveat(*doubt) for doubt in data.doubts), _autocorrelation(data)]


def _autocorrelation(data: Data) -> Caveat | None:
    if data.stated is None or not data.stated.autocorrelation:
        return None
    advice = "average them with bin_size='auto', before any resampling, or run the chain for longer"
    return Caveat(
        "autocorrelation",
        f"successive samples or bins have the correlation {data.stated.autocorrelation:.2g}, "
        f"so the errors are too small: {advice}",
    )


def doubtful_poles(posteriors: list[Posterior], convention: Convention) -> Caveat | None:
    """The spectra share their poles, and one that any of them shows is not in doubt."""
    laws = [one.mean.mixture.pole_spread() for one in posteriors]
    unseen = np.all([spread.deviation[1::2] > np.abs(centre[1::2]) / 2 for centre, spread in laws], axis=0)
    if not len(places := laws[0][0][::2][unseen]):
        return None
    where = f"{convention.variable} = {', '.join(f'{place:.4g}' for place in places)}"
    return Caveat(
        "pole", f"the data do not show a pole at {where}, so its errors are wide: ask for fewer poles"
    )


def _mostly_guessed_noise(data: Data, noise: Noise) -> bool:
    """A narrow spectrum on a wide support can pass for noise, which then leaves nothing of the curve."""
    if data.stated is not None or not data.has_moments:
        return False
    return bool(
        noise.log2_sigma[0] > max(data.problem.log2_raw[:2].max() - 2, data.problem.log2_rounding[0] + 1)
    )


def _noise_advice(data: Data) -> str:
    """Samples and the like bring their own noise, and no other can be stated with them."""
    assert data.stated is not None
    if " values" in data.stated.source:
        return "check the errors that the values carry, or pass their means alone to have the noise estimated"
    if data.stated.samples:
        return (
            "if successive samples are correlated, average them with bin_size=; else look for a wrong value"
        )
    return "state more noise, or none, to have it estimated"


def _swamped(posterior: Posterior, convention: Convention) -> Caveat | None:
    """Data that start late say little about the far end, where the change of variable magnifies errors."""
    t = np.sort(convention.locate(convention.grid(24))[1])
    factor = convention.restore(np.ones(len(t)), t, 0)
    if not factor.max() > 30 * factor[-1]:
        return None
    band = convention.restore(posterior.spread(t).half_width(0.95), t, 0)
    with np.errstate(invalid="ignore"):
        sure = np.nanmax(np.abs(convention.restore(posterior.mean.values(t), t, 0)) - band, initial=0)
    lost = convention.from_unit(t[band > 10 * sure])
    if len(lost) < 4:
        return None
    return Caveat(
        "late start",
        f"the data start late, so from {convention.variable} = {lost.min():.3g} to {lost.max():.3g} "
        "the curve is swamped by its error: give earlier values, or use only the rest of it",
    )


def _out_of_sight(model: Model, posterior: Posterior) -> Caveat | None:
    """A decay that starts late cannot follow a density that is still large where half its digits are lost."""
    kernel = model.data.convention
    if not (isinstance(kernel, Decay) and isinstance(kernel.axis, HalfLine) and model.count):
        return None
    times = np.unique(kernel.partners()[0])
    if len(times) < 2 or times[0] <= 2 * (times[1] - times[0]):
        return None
    reach = math.log1p(model.data.size / model.component_noise[0]) / (2 * times[0]) + kernel.axis.onset
    t = kernel.locate(kernel.axis.low + reach * np.linspace(0.02, 1, 50))[1]
    density = np.abs(kernel.restore(posterior.mean.values(t), t, 0))
    if density[-1] < density.max() / 2:
        return None
    return Caveat(
        "late start",
        f"the data start late, so they hardly see beyond E = {kernel.axis.low + reach:.3g}, where the "
        "density is still large: past that, the curve and its errors are the prior's. Give earlier values",
    )
