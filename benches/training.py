"""The problems on which the sampler's prior is found: many spectra, through every kind of data."""

import densities
import numpy as np
import spectral_problems

import cauchyjump as cj

_ROUGH = {family.__name__: family for family in densities.FAMILIES if family is not densities.bound_state}
FAMILIES = [*spectral_problems.FAMILIES, *_ROUGH]


def example(family: str, seed: int) -> tuple[cj.Series, np.ndarray, np.ndarray]:
    """A series, and its true density at some points."""
    rng = np.random.default_rng(seed)
    if family in _ROUGH:
        view, noise = str(rng.choice(list(densities.VIEWS))), 10 ** rng.uniform(-7, -3)
        one = densities.make(_ROUGH[family](rng.uniform), view, noise, rng)
    else:
        kinds = [kind for kind in spectral_problems.KINDS if kind != "chebyshev"]
        one = spectral_problems.problem(family, str(rng.choice(kinds)), seed)
    return one.series, one.x, one.truth


def loss(marks: np.ndarray, cap: float = np.inf) -> np.ndarray:
    """The score of the integrals counts as no more than `cap` above the log of the error."""
    error, band, integrals = np.moveaxis(marks[..., :3], -1, 0)
    return error + band + np.minimum(integrals, error + cap) / 2


MARKS = ("error", "band", "integrals", "cover", "silent", "over 3")


def _interval_score(miss: np.ndarray, reach: np.ndarray, level: float) -> float:
    """The mean of log h + (log|miss| − log h)₊/(1 − level), for intervals of half-width h."""
    return float(np.mean(np.log(reach) + np.log(np.maximum(np.abs(miss) / reach, 1)) / (1 - level)))


def marks(inference, x: np.ndarray, truth: np.ndarray, floor: float) -> list[float]:
    """The first three are logarithms, of relative figures that count as no less than `floor`.

    The integrals are sums over the points, under bells of three widths.
    """
    data, (spectrum,) = inference.problem.data, inference.posterior.spectra
    t, places = data.convention.locate(x)[1], np.linspace(0, 1, len(x))
    factors = data.convention.restore(np.ones(len(t)), t, data.exponent)
    mean = factors * spectrum.values(t)
    lower, upper = mean + factors * spectrum.marginal(t).interval(0.95)
    bells = np.hstack(
        [np.exp(-((np.subtract.outer(places, np.arange(0.5, n) / n) * 2 * n) ** 2) / 2) for n in (3, 6, 12)]
    )
    sums, errors = mean @ bells, spectrum.marginal(t, factors[:, None] * bells).deviation
    slack, true_sums = floor / 100 * np.abs(truth).max(), truth @ bells
    cover = np.mean(
        ((lower - slack <= truth) & (truth <= upper + slack))[np.abs(truth) > 0.02 * np.abs(truth).max()]
    )
    scores = (
        np.log(np.linalg.norm(mean - truth) / np.linalg.norm(truth) + floor),
        np.log(
            np.sum(upper - lower + 40 * np.maximum(lower - truth, truth - upper).clip(0))
            / np.abs(truth).sum()
            + floor
        ),
        _interval_score(
            (sums - true_sums) / np.abs(true_sums).max(),
            2.576 * errors / np.abs(true_sums).max() + floor / 10,
            0.99,
        ),
    )
    return [*scores, cover, cover < 0.5, np.mean(np.abs(sums - true_sums) > 3 * errors + slack)]
