"""From a joint model to a posterior for each of its spectra.

The candidates and their weights are common to all. Each coordinate of each channel then gets its discrepancy,
conditioned on its own values. What the other channels give is taken off those, and counts as their noise as
far as it is in doubt, their own discrepancies included.
"""

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._base.numbers import Column
from ..._base.types import Floats
from ..._data.compound import make_data
from ..._data.kernels.terms import Terms
from ..._data.measurements import FLOAT_FLOOR
from ..._data.noise import NoiseChoice
from ..._data.problem import Noise
from ..calibration import CALIBRATION
from ..candidate import Candidate, Gaussian, pooled
from ..discrepancy import Process, prior_process
from ..model import Model, Settings
from ..posterior import Posterior, Shifted, form_posterior
from ..predictions import predictions
from ..weighting import Weighed, softmax
from .curves import Polygon
from .density import Grid, densities, heights_of, pooled_polygons
from .model import JointModel
from .states import Fitting, Space
from .towers import modes_of

_MOST_CANDIDATES = 12
# A smaller share of the mixture cannot show in a 95% band, and yet could dominate a variance.
_LEAST_SHARE = 0.01
# Standard deviations of χ² past which the model does not fit: a chance of one in a thousand.
_CLEAR = 3.1


class Joint(NamedTuple):
    """`gaussians` has a row for each candidate, with one for each channel and then each coordinate."""

    gaussians: list[list[Gaussian]]
    poles: list[list[Floats]]
    weights: Floats
    doubts: Floats
    parameters: float
    chi_squared: float
    signs: tuple[int, ...]
    details: dict[str, str]


class Spectrum(NamedTuple):
    model: Model
    posterior: Posterior


def _shares(scores: list[float], model: JointModel) -> Floats:
    """By the rule of all candidates, at the temperature for the components of one spectrum."""
    weights = softmax(
        np.array(scores) / CALIBRATION.temperature_for(model.whitener.count // len(model.elements))
    )
    weights = np.where(weights >= _LEAST_SHARE, weights, 0)
    return np.asarray(weights / weights.sum())


def _of_states(model: JointModel) -> Joint:
    modes = modes_of(space := Space(model))
    weights = _shares([one.score for one in modes[:_MOST_CANDIDATES]], model)
    weights = weights[weights > 0]
    found, parameters = zip(
        *(Fitting(space, one.towers, one.prior).levels() for one in modes[: len(weights)]), strict=True
    )
    counts = " + ".join(str(len(tower.z)) for tower in modes[0].towers)
    text = f"an average over {len(weights)} of {len(modes)} towers, of which the first has {counts} states"
    return Joint(
        [list(row) for row in found],
        [[one.pole_table() for one in row] for row in found],
        weights,
        weights,
        float(weights @ parameters),
        modes[0].chi_squared,
        tuple(tower.sign * model.is_semidefinite for tower in modes[0].towers),
        {
            "states": text
            if model.settings.density
            else f"the least squares fit of {counts} pole(s), and no density"
        },
    )


def _of_densities(model: JointModel) -> Joint:
    guide = _own_model(model, 0, model.values[0], model.noises[0])
    found = densities(grid := Grid(model, guide))
    weights = _shares([one.score for one in found], model)
    whole, parameters = pooled_polygons(found[: np.count_nonzero(weights)], weights[weights > 0])
    none = np.zeros((0, len(grid.knots))), np.zeros(0)
    members = [
        [Polygon(grid.knots, row, *none) for row in np.vstack(list(heights_of(one).swapaxes(0, 1)))]
        for one in found
    ]
    kind = "the greatest entropy" if model.is_semidefinite else "a Gaussian prior"
    return Joint(
        [list(row) for row in (whole, *members)],
        [[np.zeros((1, 0))] * len(whole)] * (1 + len(found)),
        np.eye(1 + len(found))[0],
        np.append(0, _shares([one.score / CALIBRATION.doubt for one in found], model)),
        parameters,
        found[0].chi_squared,
        tuple(int(sign) * model.is_semidefinite for sign in found[0].problem.signs),
        {
            "density": f"by {kind}, for all spectra at once, and averaged over {np.count_nonzero(weights)} "
            "length(s) of blur"
        },
    )


def fit_jointly(model: JointModel) -> tuple[JointModel, Joint]:
    """What the model cannot give counts as noise. A fit at raised noise is only blunter."""
    propose = _of_states if model.settings.poles else _of_densities
    found = propose(model)
    freedom = max(1.0, model.whitener.count - found.parameters)
    # The cube root of χ²/ν is nearly Gaussian (Wilson and Hilferty).
    spread = math.sqrt(2 / (9 * freedom))
    if found.chi_squared < freedom * (1 - spread**2 + _CLEAR * spread) ** 3:
        return model, found
    chi_squared = found.chi_squared
    if not model.settings.density:
        # As in any least squares fit, all the values count, and not only those that a spectrum could give.
        rest, spare = model.whitener.unexplained(model.values)
        chi_squared, freedom = chi_squared + rest, freedom + spare
    if chi_squared <= freedom:
        return model, found
    raised = model.raised(math.sqrt(chi_squared / freedom))
    return raised, propose(raised)


def _own_model(model: JointModel, channel: int, values: Floats, noise: Noise, coordinate: int = 0) -> Model:
    """Of one spectrum, for `values` that are its own part of the data."""
    (_, _, kernel, signs), whole = model.channels[channel], model.data
    if len(model.channels) == 1:
        return Model(model.coordinates[coordinate], NoiseChoice(noise, ""), Settings("auto"), 1, 1)
    if (terms := whole.convention.terms) is not None:
        constant = terms.constant[coordinate : coordinate + 1] * (channel == 0)
        values = values + np.ldexp(constant, -whole.exponent) * whole.convention.constant_row()
        kernel = kernel.with_terms(Terms(terms.rows * signs, terms.fits_constant, constant))
    exact = tuple(Fraction(value) * Fraction(2) ** whole.exponent for value in (signs * values).tolist())
    data = make_data(Column(exact, (Fraction(0),) * len(exact)), None, kernel)
    data.shared_exponent = whole.exponent
    factor = None if noise.factor is None else signs[:, None] * noise.factor * signs
    return Model(data, NoiseChoice(replace(noise, factor=factor), ""), Settings("auto"), 1, 1)


def _weighed(model: JointModel, joint: Joint, channel: int, coordinate: int) -> Weighed:
    index, parameters = channel * len(model.elements) + coordinate, joint.parameters / len(joint.gaussians[0])
    pairs = zip(joint.gaussians, joint.poles, strict=True)
    return Weighed(
        [Candidate("joint", row[index], 0.0, parameters, tables[index]) for row, tables in pairs],
        joint.weights,
        joint.doubts,
    )


def _with_more(noise: Noise, rows: Floats) -> Noise:
    """With these further deviations of the values."""
    sigma = np.exp2(noise.log2_sigma)
    root = np.vstack([(np.eye(len(sigma)) if noise.factor is None else noise.factor.T) * sigma, rows])
    sigma = np.hypot.reduce(np.abs(root)).clip(1e-290)
    lower = np.linalg.cholesky((root / sigma).T @ (root / sigma) + 1e-12 * np.eye(len(sigma)))
    return Noise(np.log2(sigma), noise.shift, lower.astype(float))


def _models_of(model: JointModel, coordinate: int, weighed: list[Weighed]) -> list[Model]:
    """For each channel. Their discrepancies are first sized as if the others' were known."""
    values, noise = model.values[coordinate], model.noises[coordinate]
    if len(weighed) == 1:
        return [_own_model(model, 0, values, noise, coordinate)]
    means, rows, unseen = [], [], []
    for (_, _, kernel, signs), mixture in zip(
        model.channels, (one.mixture() for one in weighed), strict=True
    ):
        own, parts = zip(*(predictions(one, kernel) for one in mixture.gaussians), strict=True)
        means.append(signs * (mixture.weights @ own))
        rows.append(signs * pooled(mixture.weights, np.array(own), parts).rows)
    rests = [
        (values - sum(means) + mean, np.sum(rows, axis=0) - own)
        for mean, own in zip(means, rows, strict=True)
    ]
    for channel, ((_, _, kernel, signs), (rest, doubt)) in enumerate(zip(model.channels, rests, strict=True)):
        process = prior_process(
            _own_model(model, channel, rest, _with_more(noise, doubt), coordinate),
            weighed[channel],
            CALIBRATION,
        )
        t, weights = process.rule(kernel.compressed.functions.edges, 6)
        unseen.append(signs * (process.rows(t) @ (kernel.on_unit(t) * weights).T) * model.settings.density)
    return [
        _own_model(
            model,
            channel,
            rest,
            _with_more(noise, np.vstack([doubt, *unseen[:channel], *unseen[channel + 1 :]])),
            coordinate,
        )
        for channel, (rest, doubt) in enumerate(rests)
    ]


def spectra_of(model: JointModel, joint: Joint) -> list[Spectrum]:
    """For each channel and then each coordinate."""
    form, found = partial(form_posterior, moves=False) if model.settings.density else _bare, []
    for coordinate in range(len(model.elements)):
        weighed = [_weighed(model, joint, channel, coordinate) for channel in range(len(model.channels))]
        pairs = zip(_models_of(model, coordinate, weighed), weighed, strict=True)
        found.append([Spectrum(own, form(own, one)) for own, one in pairs])
    return [one for channel in zip(*found, strict=True) for one in channel]


def _bare(model: Model, weighed: Weighed) -> Posterior:
    """Without a discrepancy, since the user has said that there is nothing but poles."""
    ends = np.array([0.0, 1.0])
    mean = Shifted(weighed.mixture(), Process(ends, ends, np.ones(2), np.zeros(1), False), np.zeros(1), False)
    return Posterior(mean, mean.shift, model.measurements.basis, 0, FLOAT_FLOOR, 1.0, weighed.parameters)
