"""The Bayesian estimator: Gaussian posteriors under many priors, averaged by their evidence."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ... import _core
from ..._base.types import Floats
from ..._data.measurements import Basis, Measurements, informative, whitener
from ..calibration import CALIBRATION
from ..candidate import GRID, Candidate, Notes
from ..model import Model
from ..weighting import LEAST_WEIGHT, log_chance_positive, softmax
from .mixture import Average, Member, Tables
from .priors import DECAYS, ENVELOPES, envelopes, polynomials, shrinkage

_EXTRA_TERMS = 32  # Orders past those that are measured, so that the band holds what the data cannot see.
SIZES = np.exp(np.arange(-5, 13, 0.7))  # The prior's overall size, against data of size one.
_SINGULAR_ODDS = 2.0  # The log odds against a function that is infinite at its threshold.
_BULK = 0.498  # Envelopes are normalised within this of t = ½, since some are not square-integrable.
_MOST_KEPT = 2**21  # Entries in the factorised priors that are kept: more than the rows of a bootstrap use.
_REFINED = 1e9  # Below this signal-to-noise ratio, the SVD's rounding is under a millionth of the noise.


class Design:
    """The components that say anything, whitened, as sums over a rule: data = kernels @ g(t) + unit noise."""

    def __init__(self, basis: Basis) -> None:
        self.basis = basis
        self.count = informative(basis)
        self.terms = self.count + _EXTRA_TERMS
        self.t, self.weights = basis.rule(self.count, self.terms)
        self.whitener = whitener(basis)[: self.count, : self.count]
        self.kernels = self.whitener @ (basis.kernels(self.t)[: self.count] * self.weights)


_design = lru_cache(maxsize=4)(Design)


def whitened(measurements: Measurements) -> tuple[Design, Floats]:
    design = _design(measurements.basis)
    return design, design.whitener @ measurements.components[: design.count]


class _Frame(NamedTuple):
    """A prior at one size: the posterior of zeros, the gain, the map to its mean, and size · A with v."""

    zero: Member
    gain: Floats
    to_mean: Floats
    refinement: tuple[Floats, Floats] | None


class Plan:
    """Every prior, factorised. It depends on the noise alone, so rows share it.

    With C = I + size² A Aᵀ, χ² = dataᵀ C⁻¹ data, and the evidence is Σ exp(−χ²/2)/√det C over the sizes.
    """

    def __init__(self, design: Design, threads: int) -> None:
        t = design.t
        shapes = envelopes(ENVELOPES, t)
        self.norms = np.sqrt(shapes**2 @ (design.weights * (np.abs(t - 0.5) < _BULK)))
        self.decays = [(warp, shrinkage(rate, design.terms)) for warp in DECAYS for rate in DECAYS[warp]]
        longest = {warp: max(len(sizes) for own, sizes in self.decays if own == warp) for warp in DECAYS}
        table = np.concatenate([polynomials(warp, t, length) for warp, length in longest.items()]).T
        joined = _core.weighted_products(design.kernels, shapes / self.norms[:, None], table, threads)
        joined = joined.reshape(len(ENVELOPES), design.count, -1)
        # For each warp and envelope, the matrix that takes the polynomial's coefficients to the data.
        blocks = np.split(joined, np.cumsum(list(longest.values())), axis=2)
        self.responses = dict(zip(longest, blocks, strict=False))
        stacks = [(self.responses[warp], sizes.tolist()) for warp, sizes in self.decays]
        log_odds = np.tile(-_SINGULAR_ODDS * (ENVELOPES[:, 2] < 0), len(self.decays))
        self.priors = _core.Priors(stacks, SIZES.tolist(), log_odds.tolist(), threads)
        self._frames: dict[tuple[int, float], _Frame] = {}
        self._decompositions: dict[int, tuple[Floats, Floats, Floats]] = {}

    def posterior(self, index: int, size: float, data: Floats) -> Member:
        """For data = size · A θ + unit noise, with θ white and A = U diag(s) Vᵀ.

        With v = 1/(1 + size² s²), θ has the mean V diag(size · s · v) Uᵀ data and the variance v along V.
        """
        zero, gain, to_mean, refinement = self.frame(index, size)
        mean, directions = data.dot(to_mean), zero.directions
        if refinement:
            response, variance = refinement
            mean += ((data - response @ mean) @ gain - variance * (directions @ mean)) @ directions
        return Member(zero.warp, zero.envelope, zero.sizes, mean, directions, zero.left)

    def frame(self, index: int, size: float) -> _Frame:
        if known := self._frames.get((index, size)):
            return known
        (warp, sizes), shape = self.decays[index // len(ENVELOPES)], index % len(ENVELOPES)
        response = self.responses[warp][shape, :, : len(sizes)] * sizes
        if index not in self._decompositions:
            directions, strengths, rotation = np.linalg.svd(response.T, full_matrices=False)
            self._decompositions[index] = np.ascontiguousarray(directions.T), strengths, rotation
        directions, strengths, rotation = self._decompositions[index]
        variance = 1 / (1 + (size * strengths) ** 2)
        gain = np.ascontiguousarray(rotation.T * (size * strengths * variance))
        scaled = size * sizes / self.norms[shape]
        zero = Member(warp, ENVELOPES[shape], scaled, 0 * sizes, directions, np.sqrt(variance))
        if len(self._frames) * max(response.size, 4096) >= _MOST_KEPT:
            self._frames.clear()
        # The rows differ in size by up to 1e13, and one refinement wins back what that cost the SVD.
        refinement = (size * response, variance) if size * strengths[0] > _REFINED else None
        self._frames[index, size] = frame = _Frame(zero, gain, gain @ directions, refinement)
        return frame


plan_for = lru_cache(maxsize=4)(Plan)


def mean_rule(count: int) -> tuple[int, float, float]:
    """The most priors averaged, the temperature, and the least weight. The kernel for rows follows it.

    Fewer are kept where there are many components, since each then costs more and few come near the best.
    """
    return 40 if count <= 20 else 12, CALIBRATION.temperature_for(count), LEAST_WEIGHT


class Evidence(NamedTuple):
    """The likeliest posteriors with their log evidence, and that of the whole family of priors."""

    members: list[Member]
    own: Floats
    total: float


def weigh_priors(model: Model) -> Evidence:
    design, data = whitened(model.measurements)
    plan = plan_for(design, model.threads)
    log_evidence, sizes, _ = plan.priors.scan(data.tolist())
    order = np.argsort(-log_evidence, kind="stable")[: mean_rule(design.count)[0]]
    members = [
        plan.posterior(*one, data) for one in zip(order.tolist(), SIZES[sizes[order]].tolist(), strict=True)
    ]
    own = log_evidence[order]
    if model.settings.positive:
        tables: Tables = {}
        own = own + [log_chance_positive(*one.moments(GRID, tables)) for one in members]
    return Evidence(members, own, float(np.logaddexp.reduce(own)) - math.log(len(log_evidence) * len(SIZES)))


def log_evidence_of_noise(model: Model) -> float:
    """The log density of the components under the model's noise. All of them must be informative."""
    if model.count < model.measurements.basis.count:
        return -np.inf
    return model.once(weigh_priors).total - float(np.log(model.component_noise).sum())


def averaged(found: Evidence, temperature: float) -> Candidate:
    weights = softmax(found.own / temperature)
    kept = np.flatnonzero(weights)
    average = Average(tuple(found.members[index] for index in kept), weights[kept])
    parameters = float(average.weights @ [(1 - one.left**2).sum() for one in average.members])
    notes = Notes(
        {
            "bayes": f"an average over the likeliest {len(kept)} of "
            f"{len(ENVELOPES) * sum(map(len, DECAYS.values()))} linear priors"
        }
    )
    return Candidate("bayes", average, found.total, parameters, gives_back=True, notes=lambda: notes)


def propose(model: Model) -> list[Candidate]:
    return [averaged(model.once(weigh_priors), CALIBRATION.temperature_for(model.count))]
