"""The inner fit of moments on an unbounded support, by densities that have tails of their own."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ..._base.errors import Caveat
from ..._base.types import Floats
from ..._data.gauss_nodes import fixed_nodes, outer_nodes
from ..._data.measurements import FLOAT_FLOOR
from ..._data.noise import NoiseChoice
from ..._data.problem import Noise, Problem
from ..._data.reduced.polynomials import MOST_MOMENTS
from ..._data.series import Series, data_of
from ..._methods.bayes import guess as guessing
from ..._methods.candidate import Notes
from ..._methods.discrepancy import Process
from ..._methods.model import Model, Settings
from ..._methods.posterior import Posterior, Shifted
from ..._methods.unbounded.density import LogDensity
from ..._methods.unbounded.estimator import propose
from ..._methods.weighting import Weighed
from ..state import FitState

# Each candidate has a process of its own, so the common one is empty.
_NO_PROCESS = Process(np.array([0.0, 1.0]), np.array([0.0, 1.0]), np.full(2, 1e-140), np.zeros(1), False)


def _noises(series: Series) -> list[NoiseChoice]:
    """In the order in which they are tried. Fast growth can pass for noise, so the rounding comes first."""
    data = data_of(series)
    choice, problem = data.settle_noise(), data.problem
    rounding = Noise(problem.log2_rounding, problem.shift)
    if problem.stated or not (choice.noise.log2_sigma > rounding.log2_sigma).any():
        return [replace(choice, remarks=choice.remarks if problem.stated else ())]
    clean = NoiseChoice(rounding, "(rounding only; not stated, and no more shows in the data)")
    return [clean, choice]


def _shows_poles(problem: Problem, noise: Noise, is_line: bool) -> bool:
    """The first node stays as still beside a density that is infinite at its end."""
    nodes, ends = fixed_nodes(problem, noise), outer_nodes(problem, noise).ends
    return bool(len(nodes) and (is_line or nodes.max() > ends[-3, 0]))


def _notes(weighed: Weighed, count: int) -> dict[str, str]:
    powers: Counter[float] = Counter()
    for one, weight, _ in zip(*weighed, strict=True):
        assert isinstance(one.gaussian, LogDensity)
        powers[one.gaussian.power] += weight * (one.gaussian.guess is None)
    details = {"tails": f"an average over {len(weighed.weights)} non-negative densities"}
    if (power := powers.most_common(1)[0])[1]:
        details["tails"] += f". The likeliest tail falls as exp(−c |t|^{power[0]:g})"
    return details | (
        {"used": f"the first {MOST_MOMENTS} of the {count} moments"} if count > MOST_MOMENTS else {}
    )


def fit_with_tails(series: Series, settings: Settings, is_line: bool, threads: int) -> FitState | None:
    """None if the moments show poles or both signs, or if no such density gives them."""
    data, guess = data_of(series), getattr(settings, "guess", None)

    def on_g(t: Floats) -> Floats:
        assert guess
        return guessing.checked(
            guess, data.convention.from_unit(t), data.convention
        ) / data.convention.amplitude(t)

    for choice in _noises(series):
        noise = choice.noise
        if outer_nodes(data.problem, noise).signed:
            continue
        if settings.poles is None and _shows_poles(data.problem, noise, is_line):
            return None
        if weighed := propose(data.problem, noise, is_line, on_g if guess else None):
            break
    else:
        return None
    model = Model(data, choice, settings, threads, MOST_MOMENTS)
    details = _notes(weighed, len(data)) | (
        {"guess": guessing.verdict(model, guess, weighed)} if guess else {}
    )
    mean = Shifted(weighed.mixture(), _NO_PROCESS, np.zeros(1), settings.positive)
    few = Caveat(
        "few values", "with so few moments, the shape of the curve is the method's and not the data's"
    )
    return FitState(
        series=series,
        method=settings.method,
        positive=settings.positive,
        exponent=data.exponent,
        noise=noise,
        noise_description=choice.description,
        remarks=choice.remarks,
        warnings=(few,) * (len(data) < 4),
        notes=Notes(details),
        posterior=Posterior(
            mean, mean.shift, model.measurements.basis, 0, FLOAT_FLOOR, 1.0, weighed.parameters
        ),
        used=model.used,
        hidden_noise=None,
    )
