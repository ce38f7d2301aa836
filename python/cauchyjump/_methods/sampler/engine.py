"""From a problem to the posterior over its non-negative spectra."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ..._base.errors import Caveat
from ..._base.progress import with_progress
from ..._base.tables import Polygon
from ..._base.types import Floats
from ..._data.conventions import Convention
from ..._data.measurements import Measurements
from ..guess import checked, verdict
from ..marginal import Mixture
from ..notes import Inference, Notes
from ..posterior import Convergence, Posterior, Spectrum
from ..problem import Problem
from ..residuals import are_significant
from .chains import CHAINS, DRAWS, Chains, Design, run_chains
from .design import FINEST, Whitened, whitened_on
from .directions import assembled, directions_for
from .grid import Grid, grid_for
from .peaks import pole_windows, resolution
from .pilot import Pilot, allowed_signs, pilot_fit
from .prior import PRIOR, Prior

# The knots of a grid, and of the finer one for a single spectrum that is too sharp for that.
_KNOTS, _MORE_KNOTS = 512, 2048
# With fewer effective draws, the mean is off by a third of its error or more.
_FEWEST_DRAWS = 9
# Such chains start again with fewer digits of the data, by so many steps, unless the noise already hides
# those.
_EASINGS = (3, 6)
_UNRESOLVED = Caveat(
    "unresolved",
    "the data show peaks that are narrower than they resolve, and may be poles: use fit.smear",
)


def pilots(problem: Problem) -> list[tuple[Measurements, Pilot]]:
    """Of the sum of the spectra, which settles their signs, and then of any directions."""
    convention, (factors, _, total) = problem.data.convention, problem.once(directions_for)
    whole = problem.measurements_along(total)
    first = pilot_fit(whole, convention, allowed_signs(convention, bool(problem.settings.positive)))
    others = map(problem.measurements_along, factors if len(factors) > 1 else [])
    return [(whole, first), *((one, pilot_fit(one, convention, [first.signs])) for one in others)]


def excess(problem: Problem) -> float:
    """The factor on the noise with which a spectrum of one sign fits: 1 if it does as it is."""
    whole, *directions = (pilot.excess for _, pilot in problem.once(pilots))
    factors = directions or [whole]
    # Among many directions, one fails by chance.
    return sorted(factors)[-1 - len(factors) // 16]


def of_one_sign(problem: Problem) -> Problem:
    return problem.with_excess(excess(problem), "so that a spectrum of one sign fits")


def fits(problem: Problem) -> bool:
    """Whether a spectrum that is not negative gives the data, and they are more than noise."""
    measurements, pilot = problem.once(pilots)[0]
    return bool(
        are_significant(*measurements).any() and excess(problem) <= problem.tolerated and pilot.signs[0] > 0
    )


def is_sharper_than_the_grid(problem: Problem) -> bool:
    """Whether the data have peaks that are sharper than the usual grid."""
    return problem.once(_with_knots, PRIOR, _KNOTS)[1][0].floor > FINEST


def _guessed(problem: Problem, grid: Grid) -> Floats | None:
    """The masses of the user's guess."""
    if (guess := problem.settings.guess) is None:
        return None
    convention, t = problem.data.convention, grid.knots.clip(1e-9, 1 - 1e-9)
    with np.errstate(all="ignore"):
        masses = sum(checked(guess, x, convention) for x in convention.images(t)) / convention.amplitude(t)
        masses = np.nan_to_num(masses / grid.heights).clip(0)
    return np.asarray(masses / (masses.max() or 1))


def _with_knots(problem: Problem, prior: Prior, count: int) -> tuple[Grid, list[Whitened]]:
    (whole, pilot), *others = problem.once(pilots)
    grid = grid_for(
        problem.channels[0],
        pilot,
        count,
        prior,
        len(problem.data),
        whole if count == _MORE_KNOTS else None,
    )
    return grid, [whitened_on(grid, one, pilot.signs) for one, _ in others or [(whole, pilot)]]


def _on_a_grid(problem: Problem, prior: Prior) -> tuple[Grid, list[Whitened]]:
    coarse = problem.once(_with_knots, prior, _KNOTS)
    if len(coarse[1]) > 1 or len(problem.channels) > 1 or coarse[1][0].floor == FINEST:
        return coarse
    return min(coarse, _with_knots(problem, prior, _MORE_KNOTS), key=lambda found: found[1][0].floor)


def _parameters(chains: Chains, whitened: Whitened) -> float:
    """The mean χ² of the draws less the χ² of their mean (Spiegelhalter and others, 2002)."""
    missed = whitened.data - np.tensordot(chains.masses.mean(axis=0), whitened.kernels, 2)
    return float(np.clip(chains.chi_squared.mean() - missed @ missed, 0, len(missed)))


def _spectrum(convention: Convention, knots: Floats, heights: Floats) -> Spectrum:
    mean = heights.mean(axis=0, keepdims=True)
    tables = Polygon(knots, mean), Polygon(knots, heights - mean)
    return Spectrum(convention, Mixture.of_draws(len(heights)), *tables, np.zeros((1 + len(heights), 0, 2)))


def _with_poles(spectrum: Spectrum, grid: Grid, masses: Floats, whitened: Whitened, sign: int) -> Spectrum:
    """Each draw's weight in a window, and the mean position of that.

    Those of an even spectrum come in pairs.
    """
    convention, windows = spectrum.convention, pole_windows(masses, resolution(whitened.kernels[0]))
    if np.isinf(convention.support[1]):
        windows = windows[windows[:, 0] > 0]
    if not len(windows):
        return spectrum

    def moments(functions: Callable[[Floats], Floats]) -> Floats:
        at_knots = grid.integrals(functions)
        return np.transpose([masses[:, start:stop] @ at_knots[start:stop] for start, stop in windows])

    weights = moments(convention.measure)
    firsts = moments(lambda t: convention.measure(t) * convention.from_unit(t))
    # A draw with nothing in a window has the mean position.
    positions = np.where(weights > 0, firsts / weights.clip(1e-300), firsts.sum(axis=0) / weights.sum(axis=0))
    # The atoms give a pole some width that it does not have. So it may lie anywhere in its peak, and its
    # weight is off to second order in that width.
    seconds = moments(lambda t: convention.measure(t) * convention.from_unit(t) ** 2)
    widths = np.sqrt(((seconds - firsts * positions).sum(axis=0) / weights.sum(axis=0)).clip(0))
    ends = np.interp(windows - 0.5, np.arange(len(grid.knots)), grid.knots)
    normals = np.random.default_rng(0).standard_normal((2, *weights.shape))
    normals -= normals.mean(axis=1, keepdims=True)
    factors = 1 + normals[1] * (widths / np.ptp(convention.from_unit(ends), axis=1)) ** 2
    draws = np.dstack([positions + normals[0] * widths, sign * weights * factors])
    if convention.mirrored:
        at_zero = windows[:, 0] == 0
        draws = np.hstack([draws[:, ~at_zero], draws[:, ~at_zero] * [-1, 1], draws[:, at_zero] * [0, 2]])
    draws = draws[:, np.argsort(draws[..., 0].mean(axis=0))]
    mean = draws.mean(axis=0, keepdims=True)
    return replace(spectrum, poles=np.vstack([mean, draws - mean]), windows=ends)


def _notes(problem: Problem, runs: list[Chains], convergence: Convergence, accuracy: float) -> Notes:
    (r_hat, effective), chains = convergence, min(run.chains for run in runs)
    text = f"{CHAINS * DRAWS} draws from {chains} chains, worth {effective:.0f} independent ones"
    text += f"; R̂ = {r_hat:.2f}" + f", at worst over {len(runs)} directions" * (len(runs) > 1)
    if accuracy > FINEST / 3:
        text += f". They follow the data to {accuracy:.0e} of their size at best"
    details = {"sampler": text}
    if problem.settings.guess is not None:
        details["guess"] = verdict(runs[0].guessed)
    unconverged = Caveat(
        "convergence",
        f"the chains have not converged (they are worth {effective:.0f} independent draws), so the curve "
        "and its errors may be off: raise effort=, or state a larger sigma",
    )
    return Notes(details, (unconverged,) * (effective < _FEWEST_DRAWS))


def _sampled(
    design: Whitened, eased: Callable[[int], Whitened], chains_for: Callable[[Whitened], Chains]
) -> tuple[Whitened, Chains]:
    """With fewer digits of the data, if the chains cannot mix with all that they follow."""
    run = chains_for(design)
    is_too_precise = design.accuracy and run.convergence.effective_draws < _FEWEST_DRAWS
    for other in map(eased, _EASINGS if is_too_precise else ()):
        if other.accuracy and (again := chains_for(other)).convergence.effective_draws >= _FEWEST_DRAWS:
            return other, again
    return design, run


def sample(problem: Problem, finds_poles: bool, prior: Prior = PRIOR) -> Inference:
    problem = of_one_sign(problem)
    if problem.hidden and problem.excess == 1:
        problem = replace(problem, choices=(problem.hidden,))
    (grid, designs), settings = _on_a_grid(problem, prior), problem.settings
    signs, guess, runs = problem.once(pilots)[0][1].signs, _guessed(problem, grid), []

    def chains_for(number: int, whitened: Whitened) -> Chains:
        design = Design(whitened.kernels, whitened.data, grid.bulk, problem.data.convention.mirrored, guess)
        return run_chains(design, prior, (settings.seed, number), settings.effort, problem.threads)

    first, *others = problem.once(pilots)
    designs, measured = list(designs), [measurements for measurements, _ in others or [first]]
    for number in with_progress(range(len(designs)), "directions"):
        designs[number], run = _sampled(
            designs[number], partial(whitened_on, grid, measured[number], signs), partial(chains_for, number)
        )
        runs.append(run)
    masses = assembled(problem, grid, np.array([run.masses for run in runs]) * np.reshape(signs, (-1, 1)))
    spectra = [
        _spectrum(convention, grid.knots, grid.heights * own[:, channel])
        for channel, convention in enumerate(problem.channels)
        for own in masses
    ]
    narrow: tuple[Caveat, ...] = ()
    if len(spectra) == 1:
        parted = _with_poles(spectra[0], grid, runs[0].masses[:, 0], designs[0], signs[0])
        spectra, narrow = (
            ([parted], ()) if finds_poles else (spectra, (_UNRESOLVED,) * bool(parted.poles.size))
        )
    r_hats, effective = np.transpose([run.convergence for run in runs])
    convergence, accuracy = (
        Convergence(float(r_hats.max()), float(effective.min())),
        max(one.accuracy for one in designs),
    )
    parameters = float(np.mean(list(map(_parameters, runs, designs)))) * len(problem.elements)
    posterior = Posterior(tuple(spectra), signs, parameters, accuracy, convergence=convergence)
    notes = _notes(problem, runs, convergence, accuracy)
    return Inference(problem, posterior, replace(notes, warnings=notes.warnings + narrow))
