"""The Bayesian estimator: Gaussian posteriors under many priors, averaged by their evidence."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from . import _core
from ._curve import Errors, Estimate, summed
from ._modes import Modes
from ._priors import DECAYS, ENVELOPES, envelopes, polynomials, shrinkage
from ._problem import Problem
from ._quadrature import fixed_rule
from ._types import Floats

_MOST_COMPONENTS = 128
_EXTRA_TERMS = 32
# The prior's overall size, against data of size one.
_SIZES = np.exp(np.arange(-5, 13, 0.7))
# No prior is exactly right, so evidence is trusted a little less than in full, and less still for the band.
MEAN_TEMPERATURE = 1.3
_BAND_TEMPERATURE = 2.0
# The log odds against a function that is infinite at its threshold.
_SINGULAR_ODDS = 2.0
_MOST_PRIORS = 40


class Measurements:
    """The data's components, whitened, as sums over a quadrature rule: data = kernels @ g(t) + unit noise."""

    def __init__(self, modes: Modes) -> None:
        self.modes = modes
        self.count = int(np.clip((modes.spread < 100).sum(), 1, _MOST_COMPONENTS))
        self.terms = self.count + _EXTRA_TERMS
        self.t, self.weights = fixed_rule(min(modes.count, 2 * self.count + 20) + self.terms)
        self.whitener = modes.whitener()[: self.count, : self.count]
        self.kernels = self.whitener @ (modes.kernels(self.t)[: self.count] * self.weights)

    def data(self, problem: Problem) -> Floats:
        return self.whitener @ self.modes.components(problem)[: self.count]


@lru_cache(maxsize=4)
def measurements(modes: Modes) -> Measurements:
    return Measurements(modes)


@dataclass(frozen=True, eq=False)
class Posterior:
    """g = envelope · Σ sizesⱼ θⱼ Tⱼ. The prior on θ is white; the data narrow it along `directions`."""

    warp: str
    envelope: Floats
    sizes: Floats
    mean: Floats
    directions: Floats
    # The standard deviation left along each direction, and the part of it that is the data's noise.
    left: Floats
    gain: Floats


@dataclass(frozen=True, eq=False)
class GaussianMixture:
    posteriors: tuple[Posterior, ...]
    shares: Floats
    band_shares: Floats
    inflation: float

    def _tables(self, t: Floats) -> list[tuple[Posterior, Floats, Floats]]:
        longest = max(len(one.sizes) for one in self.posteriors)
        tables = {warp: polynomials(warp, t, longest) for warp in {one.warp for one in self.posteriors}}
        shapes = envelopes(np.array([one.envelope for one in self.posteriors]), t)
        return [(one, shape, tables[one.warp][: len(one.sizes)]) for one, shape in zip(self.posteriors, shapes, strict=True)]

    def values(self, t: Floats) -> Floats:
        return self.shares @ np.array([(one.mean * one.sizes) @ table * shape for one, shape, table in self._tables(t)])

    def errors(self, t: Floats, weights: Floats | None = None) -> Errors:
        means, variances, shifts = [], [], []
        for one, shape, table in self._tables(t):
            rows = one.sizes[:, None] * summed(table * shape, weights)
            seen = one.directions @ rows
            unseen = rows - one.directions.T @ seen
            means.append(one.mean @ rows)
            variances.append(one.left**2 @ seen**2 + (unseen**2).sum(axis=0))
            shifts.append(one.gain @ seen)
        centre = self.shares @ np.array(means)
        total = self.inflation**2 * self.band_shares @ (np.array(variances) + (np.array(means) - centre) ** 2)
        noise = (np.tensordot(self.shares, shifts, 1) ** 2).sum(axis=0)
        return Errors(np.sqrt(noise), np.sqrt(np.maximum(total - noise, 0)))

    def features(self) -> Floats:
        return np.zeros(0)


class _Prior(NamedTuple):
    warp: str
    envelope: Floats
    sizes: Floats
    # Takes θ to the whitened data.
    response: Floats


class _Plan:
    """Every prior, factorised. It depends on the noise alone, so rows share it."""

    def __init__(self, measured: Measurements) -> None:
        t, count = measured.t, measured.count
        shapes = envelopes(ENVELOPES, t)
        norms = np.sqrt(shapes**2 @ (measured.weights * (np.abs(t - 0.5) < 0.498)))
        weighted = (measured.kernels * (shapes / norms[:, None])[:, None, :]).reshape(-1, len(t))
        self.priors: list[_Prior] = []
        factors = []
        for warp, rates in DECAYS.items():
            decays = [shrinkage(rate, measured.terms) for rate in rates]
            table = polynomials(warp, t, max(map(len, decays)))
            responses = (weighted @ table.T).reshape(len(ENVELOPES), count, -1)
            for sizes in decays:
                stack = responses[:, :, : len(sizes)] * sizes
                self.priors += map(_Prior, [warp] * len(stack), ENVELOPES, sizes / norms[:, None], stack)
                factors.append(_core.bidiagonalise(stack))
        self.rotations, diagonal, below = (np.concatenate(part) for part in zip(*factors, strict=True))
        self.diagonal, self.below = diagonal.T[:, :, None] * _SIZES, below.T[:, :, None] * _SIZES
        # In bidiagonal form each datum involves two unknowns, so a scalar Kalman filter gives the evidence.
        self.precision, uncertainty = np.empty_like(self.diagonal), np.zeros(self.diagonal.shape[1:])
        for i in range(count):
            carried = 1 + self.below[i] ** 2 * uncertainty
            self.precision[i] = 1 / (carried + self.diagonal[i] ** 2)
            uncertainty = carried * self.precision[i]
        odds = np.array([_SINGULAR_ODDS * (prior.envelope[2] < 0) for prior in self.priors])
        self.log_volume = np.log(self.precision).sum(axis=0) / 2 - odds[:, None]
        self._decompositions: dict[int, tuple[Floats, Floats, Floats]] = {}

    def chi_squared(self, data: Floats) -> Floats:
        """For every prior and size."""
        rotated = (self.rotations @ data).reshape(len(self.priors), -1).T
        total, known = np.zeros((2, *self.log_volume.shape))
        for datum, diagonal, below, precision in zip(rotated, self.diagonal, self.below, self.precision, strict=True):
            surprise = datum[:, None] - below * known
            pull = surprise * precision
            total += surprise * pull
            known = diagonal * pull
        result: Floats = total
        return result

    def posterior(self, index: int, size: float, data: Floats) -> Posterior:
        prior = self.priors[index]
        if index not in self._decompositions:
            directions, strengths, rotation = np.linalg.svd(prior.response.T, full_matrices=False)
            self._decompositions[index] = np.ascontiguousarray(directions.T), strengths, rotation
        directions, strengths, rotation = self._decompositions[index]
        variance = 1 / (1 + (size * strengths) ** 2)
        gain = np.ascontiguousarray(rotation.T * (size * strengths * variance))
        mean = data @ gain @ directions
        # The rows differ in size by up to 1e13, and one refinement wins back what that cost the SVD.
        mean += ((data - size * prior.response @ mean) @ gain - variance * (directions @ mean)) @ directions
        return Posterior(prior.warp, prior.envelope, size * prior.sizes, mean, directions, np.sqrt(variance), gain)


@lru_cache(maxsize=2)
def _plan(measured: Measurements) -> _Plan:
    return _Plan(measured)


class Evidence(NamedTuple):
    """The likeliest posteriors, with what is needed to weigh them against other models."""

    posteriors: list[Posterior]
    log_evidence: Floats
    tried: int
    chi_squared: float


def weigh_priors(problem: Problem, measured: Measurements) -> Evidence:
    plan, data = _plan(measured), measured.data(problem)
    chi_squared = plan.chi_squared(data)
    table = plan.log_volume - chi_squared / 2
    best_size, peak = table.argmax(axis=1), table.max(axis=1)
    log_evidence = peak + np.log(np.exp(table - peak[:, None]).sum(axis=1))
    order = np.argsort(-log_evidence, kind="stable")[: _MOST_PRIORS if measured.count <= 24 else _MOST_PRIORS // 3]
    order = order[log_evidence[order] >= log_evidence[order[0]] - 6 * band_temperature(measured.count)]
    posteriors = [plan.posterior(index, _SIZES[best_size[index]], data) for index in order]
    return Evidence(posteriors, log_evidence[order], len(plan.priors), chi_squared[order[0], best_size[order[0]]] / len(data))


def band_temperature(count: int) -> float:
    """Evidence adds up over the measurements, and so does its error when no prior is exactly right."""
    return _BAND_TEMPERATURE * max(1.0, count / 10)


def shares(log_evidence: Floats, temperature: float) -> Floats:
    weights = np.exp((log_evidence - log_evidence.max()) / temperature)
    result: Floats = weights / weights.sum()
    return result


def mixture(evidence: Evidence, count: int) -> GaussianMixture:
    return GaussianMixture(
        tuple(evidence.posteriors),
        shares(evidence.log_evidence, MEAN_TEMPERATURE),
        shares(evidence.log_evidence, band_temperature(count)),
        max(1.0, evidence.chi_squared) ** 0.5,
    )


def estimate(problem: Problem, modes: Modes) -> Estimate:
    measured = measurements(modes)
    evidence = weigh_priors(problem, measured)
    return Estimate(mixture(evidence, measured.count), {"bayes": describe(evidence, measured)}, doubts(evidence.chi_squared))


def describe(evidence: Evidence, measured: Measurements) -> str:
    return f"the likeliest {len(evidence.posteriors)} of {evidence.tried} priors, on {measured.count} components of the data"


def doubts(chi_squared: float) -> tuple[str, ...]:
    if chi_squared > 10:
        return (f"no prior explains the data (χ²/n = {chi_squared:.2g}): check the support and the noise",)
    return ()
