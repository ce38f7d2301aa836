"""From a problem to the posterior of its lowest states, as a mixture over the modes of the fit."""

from functools import partial

import numpy as np

from ..._base.errors import Caveat
from ..._base.types import Floats
from ..._data.significance import STRONG_EVIDENCE, noise_factor
from ..linear.evidence import weigh_priors
from ..marginal import Mixture, lengths
from ..notes import Inference, Notes
from ..posterior import Posterior, Spectrum, on_unit
from ..problem import Problem
from ..sampler.engine import of_one_sign
from ..sampler.grid import under_hats
from .excited import Prior, excited_prior, excited_weights
from .model import Fitting, Laplace, Mode, Space
from .search import modes_of

_MOST_MODES = 24
# A smaller probability cannot show in a 95% band, and yet could dominate a variance.
_LEAST_PROBABILITY = 0.01
# Laplace's evidence is rough in the long valleys of a sum of exponentials, so it is tempered.
_TEMPERATURE = 3.0
# The density above the poles follows the excited states to this fraction of the noise.
_CLOSELY = 0.3
_SHORT = 1e-4


def probabilities_of(falling: list[float]) -> Floats:
    """Of the first modes, from their log evidence."""
    scores = np.nan_to_num(falling[:_MOST_MODES], neginf=-1e300)
    found = np.exp((scores - scores[0]) / _TEMPERATURE)
    found = found[found >= _LEAST_PROBABILITY * found.sum()]
    return np.asarray(found / found.sum())


def as_mixture(probabilities: Floats, tables: list[Floats]) -> Floats:
    """From each mode's mean with its deviations below it, to the mixture's mean with its rows."""
    centres = np.array([table[0] for table in tables])
    mean = np.tensordot(probabilities, centres, 1)
    return np.concatenate([mean[None], centres - mean, *(table[1:] for table in tables)])


def _poles(space: Space, states: Floats, common: int) -> Floats:
    """The lowest of some states, indexed [row, state, position or weight], and `common` more rows."""
    poles = np.pad(states, ((0, common), (0, 0), (0, 0)))
    return np.hstack([poles[:, ::-1] * [-1, 1], poles]) if space.problem.data.convention.mirrored else poles


def _excited_prior(space: Space, best: Mode, fit: Laplace, channel: int, coordinate: int) -> Prior:
    positions, weights = fit.states[channel][:, 0, :, 0][0], fit.states[channel][:, 0, :, 1]
    asked, root = space.asked, space.weight_root
    sizes = (
        np.linalg.norm(np.linalg.solve(root, weights), axis=0)
        * np.linalg.norm(root[coordinate])
        / len(root) ** 0.5
    )
    return excited_prior(
        space.problem.channels[channel],
        positions[asked - 1],
        best.prior.gap,
        positions[asked:],
        weights[coordinate, asked:],
        sizes[asked:],
        float(np.median(sizes)),
    )


def _spectra(
    space: Space, best: Mode, fits: list[Laplace], mixture: Mixture, coordinate: int
) -> list[Spectrum]:
    """Of each channel."""
    problem, asked, probabilities = space.problem, space.asked, mixture.probabilities
    channels = range(len(problem.channels))
    lowest = [
        as_mixture(probabilities, [fit.states[c][coordinate, :, :asked] for fit in fits]) for c in channels
    ]
    if not problem.settings.density:
        return [
            Spectrum.of_poles(problem.channels[c], mixture, _poles(space, lowest[c], 0)) for c in channels
        ]
    own, sharpness = problem.coordinates[coordinate], 1 / (_CLOSELY * space.whitener.least_singular_value)

    def kernels(channel: int, t: Floats) -> Floats:
        return np.asarray(sharpness * own.whitening @ own.kernels(t)[channel])

    def data_of(channel: int, tables: list[Floats]) -> list[Floats]:
        """For each mode. Short steps give the tangents, with which its deviations cancel in the data."""
        positions, weights = np.concatenate([table[0] for table in tables]).T
        steps = _SHORT * np.concatenate([lengths(table[1:, :, 0]) for table in tables]).clip(
            space.scale * _SHORT**0.5
        )
        x = (positions + np.outer([0, -1, 1], steps)).clip(*(convention := problem.channels[channel]).support)
        t, masses = on_unit(convention, x.ravel())
        here, below, above = np.split(((1 + convention.mirrored) * masses * kernels(channel, t)).T, 3)
        slopes, found, start = (above - below) * (weights / (x[2] - x[1] + 1e-300))[:, None], [], 0
        for table in tables:
            part = slice(start, start := start + table.shape[1])
            found.append(table[..., 1] @ here[part])
            found[-1][1:] += table[1:, :, 0] @ slopes[part]
        return found

    parts = (data_of(c, [fit.states[c][coordinate, :, asked:] for fit in fits]) for c in channels)
    data = [np.sum(one, axis=0) for one in zip(*parts, strict=True)]
    priors = [_excited_prior(space, best, fits[0], channel, coordinate) for channel in channels]
    seen = [(under_hats(partial(kernels, c), one.knots) * one.heights).T for c, one in enumerate(priors)]
    found = []
    for c, (weights, common) in enumerate(excited_weights(priors, seen, as_mixture(probabilities, data))):
        tables = priors[c].table(weights[:1]), priors[c].table(np.vstack([weights[1:], common]))
        found.append(Spectrum(problem.channels[c], mixture, *tables, _poles(space, lowest[c], len(common))))
    return found


def _fitted(problem: Problem) -> tuple[Space, list[Mode], list[Laplace]]:
    modes = modes_of(space := Space(problem))
    return (
        space,
        modes,
        [
            Fitting(space, one.towers, one.prior).laplace()
            for one in modes[: len(probabilities_of([one.score for one in modes]))]
        ],
    )


def _excess(space: Space, best: Mode, parameters: float) -> float:
    freedom = space.whitener.count - parameters
    if (factor := noise_factor(best.chi_squared, freedom)) == 1 or space.problem.settings.density:
        return factor
    # As in any least squares fit, all the values count, and not only those that a spectrum could give.
    rest, spare = space.whitener.unexplained()
    return max(1.0, float(np.sqrt((best.chi_squared + rest) / max(freedom + spare, 1))))


def _without_a_gap(space: Space, best: Mode) -> tuple[Caveat, ...]:
    """A few states stand in for any smooth density. Each evidence gains ½ for every number that it is of."""
    problem = space.problem
    if len(problem.elements) * len(problem.channels) > 1 or not problem.settings.density:
        return ()
    smooth = float(np.logaddexp.reduce(problem.once(weigh_priors).logs)) + problem.count / 2
    if smooth < best.score + space.whitener.count / 2 + STRONG_EVIDENCE:
        return ()
    text = "the data do not show a pole: a smooth density gives them more simply, so fit them without poles="
    return (Caveat("pole", text),)


def fit_levels(problem: Problem) -> Inference:
    """What the states cannot give counts as noise."""
    if problem.settings.density and not (problem.settings.signed or problem.data.elements.shape):
        problem = of_one_sign(problem)
    space, modes, fits = _fitted(problem)
    if (factor := _excess(space, modes[0], fits[0].parameters)) > 1:
        space, modes, fits = _fitted(problem := problem.with_excess(factor, "so that the states fit"))
    return inference_of(space, modes[0], fits, probabilities_of([one.score for one in modes]), len(modes))


def inference_of(
    space: Space, best: Mode, fits: list[Laplace], probabilities: Floats, tried: int
) -> Inference:
    problem = space.problem
    mixture = Mixture(probabilities, np.array([fit.states[0].shape[1] - 1 for fit in fits]))
    by_coordinate = [_spectra(space, best, fits, mixture, index) for index in range(len(problem.elements))]
    spectra = tuple(one for channel in zip(*by_coordinate, strict=True) for one in channel)
    signs = tuple(tower.sign * space.is_semidefinite for tower in best.towers)
    counts = " + ".join(str(len(tower.z)) for tower in best.towers)
    text = f"an average over {len(fits)} of {tried} fits, of which the likeliest has {counts} states"
    if not problem.settings.density:
        text = f"the least squares fit of {counts} pole(s), and no density"
    parameters = float(probabilities @ [fit.parameters for fit in fits])
    posterior = Posterior(spectra, signs, parameters, space.whitener.accuracy)
    return Inference(problem, posterior, Notes({"states": text}, _without_a_gap(space, best)))
