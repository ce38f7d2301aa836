"""Which engine serves a problem.

`auto` takes a confirmed equation; else, for precise moments, Padé or the linear priors by held-out terms;
else a few poles if they explain the data; else the sampler if a non-negative spectrum fits; else the linear
priors.
"""

from dataclasses import replace

from .._base.errors import InputError
from .._data.conventions import Correlator, Taylor
from .._data.kernels.powers import InversePowers
from .gaussian import GRID, Estimate, Gaussian, Zero
from .levels.engine import fit_levels
from .levels.few_poles import few_poles
from .linear import engine as linear
from .linear.later_moments import has_later_moments
from .linear.mixture import Average
from .marginal import lengths
from .notes import Inference, Notes
from .ode import estimator as ode
from .pade import estimator as pade
from .pade.conditioned import Conditioned
from .pade.pole_hints import may_have_poles
from .pollaczek import estimator as pollaczek
from .posterior import Curve, Posterior
from .problem import Problem
from .residuals import POOR_MISFIT
from .sampler import engine as sampler

# Moments are precise if they leave a band this narrow, for the curve's size. Its sign then adds too little.
_PRECISE = 0.01
# So it does for a series whose curve stands this many standard errors above zero.
_CLEAR_OF_ZERO = 1.0
# The standard deviation of a curve of which nothing is known, for data of size one.
_UNKNOWN = 10.0


def _is_precise(gaussian: Gaussian) -> bool:
    return bool(lengths(gaussian.deviations(GRID).rows.ravel()) <= _PRECISE * lengths(gaussian.values(GRID)))


def _is_positive(gaussian: Gaussian) -> bool:
    return bool((gaussian.values(GRID) > _CLEAR_OF_ZERO * lengths(gaussian.deviations(GRID).rows)).all())


def _linear(problem: Problem) -> Estimate:
    if problem.is_blank or not any(problem.data.column.values):
        noise = 2.0 ** float(problem.choice.noise.log2_sigma.min().clip(max=300))
        return Estimate(Zero(0.0 if problem.is_zero else noise), 0.0, 0.0)
    return linear.estimate(problem)


def _by_held_out_terms(problem: Problem) -> Estimate:
    found = [linear.estimate(problem)]
    # A rational fit that has put much of the weight into poles is no curve for these data.
    if problem.settings.method == "auto" and problem.once(pade.missed_by_curve).misfit <= POOR_MISFIT:
        found.append(pade.estimate(problem))
    return max(found, key=lambda one: one.score)


def _may_be_signed(problem: Problem) -> bool:
    """Whether the band must hold for either sign. A series' jump often has both."""
    data, settings = problem.data, problem.settings
    is_series = isinstance(data.convention, Taylor | InversePowers)
    is_several = len(problem.elements) > 1 or len(problem.channels) > 1
    return not settings.positive and (settings.method == "bayes" or is_series or is_several)


def _choose(problem: Problem) -> Estimate | Inference | None:
    """None stands for the linear priors."""
    data, settings = problem.data, problem.settings
    if settings.method == "pollaczek":
        return pollaczek.estimate(problem)
    if all(one.is_blank for one in problem.coordinates) or not any(data.column.values):
        if settings.poles:
            raise InputError(
                f"poles={settings.poles} is more than these data can resolve: they measure nothing"
            )
        return None
    if settings.method == "ode":
        return ode.insist(problem)
    is_auto = settings.method == "auto"
    if is_auto and data.has_moments and (equation := ode.confirmed_estimate(problem)):
        return equation
    if problem.coordinates[0].faults.geometric:
        # No spectrum on the support gives these data, so they fix nothing.
        return Estimate(Zero(_UNKNOWN), 0.0, 0.0) if len(problem.elements) == 1 else None
    if settings.method == "pade":
        return pade.estimate(problem)
    if settings.poles:
        return fit_levels(problem)
    finds_poles, of_moments = is_auto and settings.poles is None, None
    is_signed = _may_be_signed(problem)
    if data.has_moments:
        of_moments = _by_held_out_terms(problem)
        is_settled = _is_precise(of_moments.gaussian) or (
            isinstance(data.convention, Taylor) and _is_positive(of_moments.gaussian)
        )
        # Toward high energies only the sampler keeps a decay's density finite.
        is_settled &= not (settings.positive and isinstance(data.convention, Correlator))
        if not (is_auto and may_have_poles(problem)) and (is_signed or is_settled):
            return of_moments
    elif is_signed or (has_later_moments(data) and not finds_poles):
        return None
    if not settings.positive and not sampler.fits(problem):
        return of_moments
    if finds_poles and (poles := few_poles(problem)):
        return poles
    return None if has_later_moments(data) else sampler.sample(problem, finds_poles)


def _values_used(problem: Problem) -> dict[str, str]:
    count = len(problem.data)
    is_cut = problem.settings.fits_data and problem.data.has_moments and count > problem.used
    return {"used": f"the first {problem.used} of the {count} values"} if is_cut else {}


def tabulated(problem: Problem, estimates: list[Estimate]) -> Inference:
    """From one estimate for each coordinate."""
    tables = [
        (
            replace(one.gaussian, channel=channel) if isinstance(one.gaussian, Average) else one.gaussian
        ).tabulate(own)
        for channel, own in enumerate(problem.channels)
        for one in estimates
    ]
    spectra, fractions = zip(*tables, strict=True)
    signs = (int(problem.settings.positive),) * len(problem.channels)
    parameters = sum(one.parameters for one in estimates)
    posterior = Posterior(
        spectra, signs, parameters, noise_fractions=fractions[0] if len(spectra) == 1 else None
    )
    return Inference(problem, posterior, estimates[0].notes())


def infer(problem: Problem) -> Inference:
    if not isinstance(found := _choose(problem), Inference):
        found = tabulated(problem, [found] if found else list(map(_linear, problem.coordinates)))
    notes = found.notes
    return found._replace(notes=replace(notes, details=notes.details | _values_used(problem)))


def mean_of(problem: Problem) -> tuple[Curve, Notes | None]:
    """For one spectrum, and without its errors where that saves their table.

    The notes are the paper's method's.
    """
    found = _choose(problem) or _linear(problem)
    if isinstance(found, Estimate) and isinstance(found.gaussian, Conditioned):
        found = tabulated(problem, [found])
    if isinstance(found, Inference):
        return found.posterior.spectra[0], None
    return found.gaussian, found.notes() if problem.settings.method == "pollaczek" else None
