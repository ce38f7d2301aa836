"""Reads a posterior, and gives the reasons to doubt it. Nothing here changes a result."""

import math
from typing import Any

import numpy as np

from ..._base.errors import Caveat
from ..._base.numbers import format_log2
from ..._data.conventions import Moments, Taylor
from ..._data.data import Data
from ..._data.hausdorff import Noise
from ..._data.kernels.axes import HalfLine
from ..._data.kernels.kinds import Decay
from ..._data.moment_faults import support_too_short
from ..._data.reduced.divergence import divergence_of
from ..marginal import lengths
from ..notes import Inference
from ..posterior import Posterior, Spectrum
from ..problem import Problem
from ..residuals import POOR_MISFIT, QUICK, Residuals, compare_with_data, curves_of, misfit_of
from .edges import piled_up
from .hidden_weight import hidden_weight
from .kernel_faults import growing_moments, scatter_warning, unequal_partners
from .knowledge import contradiction, imitated_term
from .reach import rules_out_positive

_NOISE = "the data cannot be told from pure noise at this noise level, so they say little about the curve"
_GUESSED = "the noise was estimated to be about as large as the first value: state it, or pass sigma=0"
# A fit falls short if it misses a component by this fraction of the data, and by so many times its noise.
_SHORT, _FAR = 1e-3, 100.0
# Warnings of an option that the data contradict. Any other misfit follows from that.
_MISPOSED = ("support", "oscillating", "period", "constant")
# A weight's error counts for no more than so many times what it would be at a known position.
_THROUGH_THE_POSITION = 20.0
_RANGE = "the data's size is at or past the range of float64, in which results are given: rescale them"


def judge(inference: Inference) -> tuple[Caveat, ...]:
    """First what is wrong with the problem as it was posed, and then what is wrong with the answer.

    The checks of single values read the first coordinate, and those of poles the first channel.
    """
    problem, posterior, notes = inference
    if not any(problem.data.column.values):
        return ()
    first, spectrum = problem.coordinates[0], posterior.spectra[0]
    data, settings, is_one = first.data, problem.settings, len(posterior.spectra) == 1
    fault, excess, zero = first.faults
    excess = max(excess, math.log2(problem.scatter))
    fault = fault and (_diverges(data) or fault)
    fault = growing_moments(data) or (fault and Caveat(fault.code, f"{fault}. This curve means nothing"))
    is_misposed = any(code in _MISPOSED and ": pass " in text for code, text in problem.data.doubts)
    found = [zero, *([fault] if fault or is_misposed else _posing(problem, excess)), *as_given(problem.data)]
    found.append(imitated_term(data, first.choice.noise) if settings.density else None)
    if posterior.convergence and is_one and not any(found):
        found.append(piled_up(first, spectrum))
    is_smooth = not (spectrum.poles.size or notes.equation or first.is_blank)
    if data.has_moments and settings.fits_data and is_smooth:
        found.append(hidden_weight(problem, spectrum, posterior.convergence is not None))
    found += [*notes.warnings, doubtful_poles(posterior)]
    pairs = zip(curves_of(posterior), problem.coordinates, strict=True)
    residuals = [compare_with_data(curve, one.measurements, QUICK) for curve, one in pairs]
    if not fault and not any(one.norm for one in residuals):
        found.append(Caveat("no signal", _NOISE))
    elif not fault and _mostly_guessed_noise(data, first.choice.noise):
        found.append(Caveat("noise", _GUESSED))
    # Against noise that is understated, the misfit is no news.
    if not (fault or excess or is_misposed) and (misfit := misfit_of(residuals)) > POOR_MISFIT:
        advice = " (try method='auto')" if settings.method == "pollaczek" else ""
        advice += "; check the threshold or the support" if misfit > 0.9 else ""
        text = f"the fit is poor: it misses {min(misfit, 9.99):.0%} of the data, beyond their noise{advice}"
        found.append(Caveat("misfit", text))
    elif is_one and not (any(found) or posterior.convergence):
        found.append(_falls_short(first, residuals[0]))
    if len(data) < 4 and settings.density:
        few = f"with only {len(data)} value(s), the shape of the curve is the method's and not the data's"
        found.append(Caveat("few values", few))
    # Beside poles, a faint density that is lost in its error is no fault of the fit.
    if is_one and not (any(found) or spectrum.poles.size):
        found.append(_swamped(spectrum) or _out_of_sight(first, spectrum))
    if abs(data.exponent) > 1000:
        found.append(Caveat("range", _RANGE))
    return tuple(filter(None, found))


def _diverges(data: Data) -> Caveat | None:
    """No threshold and no finite support can mend that."""
    if not isinstance(convention := data.convention, Taylor | Moments):
        return None
    found = divergence_of(data.column, data.stated, convention.first)
    return found and Caveat("support", found.with_advice(isinstance(convention, Moments)))


def _posing(problem: Problem, excess: float) -> list[Caveat | None]:
    data, settings = problem.coordinates[0].data, problem.settings
    found = None if data.convention.found else support_too_short(data, problem.choice.noise)
    is_of_one_sign = not (problem.data.elements.shape or settings.signed) and bool(
        settings.positive or settings.poles
    )
    found = found or next(
        filter(None, (contradiction(one.data, is_of_one_sign) for one in problem.coordinates)), None
    )
    if not found and excess:
        scatter = f"the data scatter about {format_log2(excess)} times more than the stated noise"
        found = Caveat("noise", f"{scatter}: {_noise_advice(data)}")
    return [found or _outside_the_model(problem), unequal_partners(data) or scatter_warning(data)]


def _outside_the_model(problem: Problem) -> Caveat | None:
    settings, data = problem.settings, problem.data
    is_clipped = settings.positive and data.has_moments and problem.excess == 1
    if problem.excess <= problem.tolerated and not (is_clipped and rules_out_positive(problem)):
        return None
    raised = f", and the noise was raised {problem.excess:.2g} times to match" * (problem.excess > 1)
    is_semidefinite = problem.elements.is_hermitian and not settings.signed
    if not settings.density:
        states = f"{settings.poles} pole(s){' of one sign' * is_semidefinite}"
        return Caveat(
            "misfit", f"{states} do not give these data{raised}: ask for more, or drop density=False"
        )
    if not is_semidefinite:
        advice = "check the noise, the kernel and the support"
        return Caveat("misfit", f"no spectrum was found that gives these data{raised}: {advice}")
    kind = "of one sign in each channel" if len(problem.channels) > 1 else "non-negative"
    kind = "positive semidefinite" if data.elements.shape else kind
    remedy = "pass signed=True" if settings.poles else "drop positive=True"
    return Caveat(
        "signs",
        f"no function that is {kind} gives these data{raised}: if "
        f"they have weights of both signs, {remedy}; else check their noise, the kernel and the support",
    )


def _falls_short(problem: Problem, residuals: Residuals) -> Caveat | None:
    """Clipping at zero can keep the mean from precise data, by too little to call the fit poor."""
    if not (problem.settings.positive and problem.settings.fits_data):
        return None
    pairs = zip(np.abs(residuals.beyond), problem.component_noise, strict=False)
    if not any(miss > max(_SHORT * residuals.norm, _FAR * noise) for miss, noise in pairs):
        return None
    return Caveat(
        "misfit",
        f"no non-negative curve was found that gives back these data: it misses {residuals.misfit:.1%} of "
        "them. State a larger sigma, or drop positive=True",
    )


def as_given(data: Data) -> list[Caveat | None]:
    """What was seen in the values before any fit."""
    return [*(Caveat(*doubt) for doubt in data.doubts), _autocorrelation(data)]


def _autocorrelation(data: Data) -> Caveat | None:
    if data.stated is None or not data.stated.autocorrelation:
        return None
    advice = "leave bin_size at 'auto', or run the chain for longer"
    return Caveat(
        "autocorrelation",
        f"successive samples or bins have the correlation {data.stated.autocorrelation:.2g}, "
        f"so the errors are too small: {advice}",
    )


def _are_unseen(spectrum: Spectrum) -> Any:
    """For each pole. A weight far before the first time is unsure through its position alone."""
    root = spectrum.pole_marginal().root
    moves, changes = root[:, ::2] / (lengths(root[:, ::2]) + 1e-300), root[:, 1::2]
    own = lengths(changes - moves * (moves * changes).sum(axis=0))
    return np.minimum(lengths(changes), _THROUGH_THE_POSITION * own) > np.abs(spectrum.poles[0, :, 1]) / 2


def doubtful_poles(posterior: Posterior) -> Caveat | None:
    """The elements share their poles, and one that any of them shows is not in doubt."""
    spectra = posterior.spectra[: len(posterior.spectra) // len(posterior.signs)]
    unseen = np.all(list(map(_are_unseen, spectra)), axis=0)
    if not len(places := spectra[0].poles[0, unseen, 0]):
        return None
    convention = spectra[0].convention
    where = f"{convention.variable} = {', '.join(f'{place:.4g}' for place in places)}"
    return Caveat(
        "pole", f"the data do not show a pole at {where}, so its errors are wide: ask for fewer poles"
    )


def _mostly_guessed_noise(data: Data, noise: Noise) -> bool:
    """A narrow spectrum on a wide support can pass for noise, which then leaves nothing of the curve."""
    if data.stated is not None or not data.has_moments:
        return False
    return bool(
        noise.log2_sigma[0] > max(data.hausdorff.log2_raw[:2].max() - 2, data.hausdorff.log2_rounding[0] + 1)
    )


def _noise_advice(data: Data) -> str:
    """Samples and the like bring their own noise, and no other can be stated with them."""
    assert data.stated is not None
    if " values" in data.stated.source:
        return "check the errors that the values carry, or pass their means alone to have the noise estimated"
    if data.stated.samples:
        return "look for a wrong value, or run the chain for longer"
    return "state more noise, or none, to have it estimated"


def _swamped(spectrum: Spectrum) -> Caveat | None:
    """Data that start late say little about the far end, where the change of variable magnifies errors."""
    convention = spectrum.convention
    t = np.sort(convention.locate(convention.grid(24))[1])
    factor = convention.restore(np.ones(len(t)), t, 0)
    if not factor.max() > 30 * factor[-1]:
        return None
    band = convention.restore(1.96 * spectrum.marginal(t).deviation, t, 0)
    with np.errstate(invalid="ignore"):
        sure = np.nanmax(np.abs(convention.restore(spectrum.values(t), t, 0)) - band, initial=0)
    lost = convention.from_unit(t[band > 10 * sure])
    if len(lost) < 4:
        return None
    return Caveat(
        "late start",
        f"the data start late, so from {convention.variable} = {lost.min():.3g} to {lost.max():.3g} "
        "the curve is swamped by its error: give earlier values, or use only the rest of it",
    )


def _out_of_sight(problem: Problem, spectrum: Spectrum) -> Caveat | None:
    """A decay that starts late cannot follow a density that is still large where half its digits are lost."""
    kernel = problem.data.convention
    if not (isinstance(kernel, Decay) and isinstance(kernel.axis, HalfLine) and problem.count):
        return None
    times = np.unique(kernel.partners()[0])
    if len(times) < 2 or times[0] <= 2 * (times[1] - times[0]):
        return None
    reach = math.log1p(problem.data.size / problem.component_noise[0]) / (2 * times[0]) + kernel.axis.onset
    t = kernel.locate(kernel.axis.low + reach * np.linspace(0.02, 1, 50))[1]
    density = np.abs(kernel.restore(spectrum.values(t), t, 0))
    if density[-1] < density.max() / 2:
        return None
    return Caveat(
        "late start",
        f"the data start late, so they hardly see beyond E = {kernel.axis.low + reach:.3g}, where the "
        "density is still large: past that, the curve and its errors are the prior's. Give earlier values",
    )
