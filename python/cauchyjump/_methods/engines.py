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
from .levels.few_poles import few_poles, gauss_poles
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
from .posterior import Curve, Posterior, Spectrum
from .problem import Problem
from .residuals import POOR_MISFIT, SIGNIFICANT
from .sampler import engine as sampler

# Moments are precise if they leave a band this narrow, for the curve's size. Its sign then adds too little.
_PRECISE = 0.01
# So it does for a series whose curve stands this many standard errors above zero.
_CLEAR_OF_ZERO = 1.0
# The standard deviation of a curve of which nothing is known, for data of size one.
_UNKNOWN = 10.0


def _needs_no_sign(gaussian: Gaussian, problem: Problem) -> bool:
    """Whether knowing the sign would add too little."""
    values, rows, convention = gaussian.values(GRID), gaussian.on_the_grid.rows, problem.data.convention
    # Toward high energies only the sampler keeps a decay's density finite.
    if isinstance(convention, Correlator):
        return False
    is_clear = isinstance(convention, Taylor) and (values > _CLEAR_OF_ZERO * lengths(rows)).all()
    return bool(is_clear or lengths(rows.ravel()) <= _PRECISE * lengths(values))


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
    is_rectangle = not problem.elements.is_hermitian
    return settings.positive is False or (
        not settings.positive and (settings.method == "bayes" or is_series or is_rectangle)
    )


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
        return gauss_poles(problem) or fit_levels(problem)
    finds_poles, of_moments = is_auto and settings.poles is None, None
    is_signed = _may_be_signed(problem)
    if data.has_moments:
        of_moments = _by_held_out_terms(problem)
        if not (is_auto and may_have_poles(problem)) and (
            is_signed or _needs_no_sign(of_moments.gaussian, problem)
        ):
            return of_moments
    elif is_signed or (has_later_moments(data) and not finds_poles):
        return None
    if settings.positive is False or not (settings.positive or sampler.fits(problem)):
        return of_moments
    if finds_poles and (poles := few_poles(problem)):
        return poles
    return None if has_later_moments(data) else sampler.sample(problem, finds_poles)


def _values_used(problem: Problem) -> dict[str, str]:
    count = len(problem.data)
    is_cut = problem.settings.fits_data and problem.data.has_moments and count > problem.used
    return {"used": f"the first {problem.used} of the {count} values"} if is_cut else {}


def _is_non_negative(problem: Problem, spectrum: Spectrum) -> bool:
    """As stated or, by default, if such a spectrum fits and the one that was found allows it."""
    settings = problem.settings
    if (
        settings.positive is not None
        or settings.method != "auto"
        or _may_be_signed(problem)
        or problem.coordinates[0].is_blank
    ):
        return bool(settings.positive)
    is_allowed = (spectrum.values(GRID) >= -SIGNIFICANT * spectrum.marginal(GRID).deviation).all()
    return bool(len(problem.elements) * len(problem.channels) == 1 and is_allowed and sampler.fits(problem))


def _sign_of(problem: Problem, posterior: Posterior) -> dict[str, str]:
    """The report's line, where the sign was left to the data."""
    settings = problem.settings
    if (
        settings.positive is not None
        or settings.method != "auto"
        or settings.poles
        or problem.coordinates[0].is_blank
    ):
        return {}
    if posterior.signs[0] > 0:
        return {
            "sign": "a spectrum that is not negative fits, and was taken. positive=False allows both signs"
        }
    return (
        {}
        if _may_be_signed(problem)
        else {"sign": "no spectrum that is not negative was found, so it may have both signs"}
    )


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
    signs = (int(_is_non_negative(problem, spectra[0])),) * len(problem.channels)
    parameters = sum(one.parameters for one in estimates)
    posterior = Posterior(
        spectra, signs, parameters, noise_fractions=fractions[0] if len(spectra) == 1 else None
    )
    return Inference(problem, posterior, estimates[0].notes())


def infer(problem: Problem) -> Inference:
    if not isinstance(found := _choose(problem), Inference):
        found = tabulated(problem, [found] if found else list(map(_linear, problem.coordinates)))
    notes = found.notes
    return found._replace(
        notes=replace(
            notes, details=notes.details | _values_used(problem) | _sign_of(problem, found.posterior)
        )
    )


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
