"""The posterior: a mixture of Gaussians over spectra, from which every result is read in the same way.

A draw takes candidate c with its weight, and then

    g = mean + (1 − A K)(g_c − mean of the mixture) + (δ given the data),

where K takes a spectrum to the whitened components, and A is the gain of the discrepancy δ.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._base.types import Floats, Integers
from .._data.measurements import FLOAT_FLOOR, Basis
from .calibration import CALIBRATION
from .candidate import LARGEST, Curve, Deviations, Probe, summed
from .discrepancy import Conditioning, Process, beyond_noise, condition, prior_process, sizes_for, whitening
from .model import Model
from .residuals import PRECISE, missed_by
from .spread import Spread
from .weighting import Mixture, Weighed

_MOST_STEPS = 12
# So many deviations stay in the cache.
_ROWS_AT_ONCE = 64


def _capped(rows: Floats) -> Floats:
    """In place, since the tables of many points are large."""
    return rows.clip(-LARGEST, LARGEST, out=rows)


class _Stack(NamedTuple):
    """The deviations of several candidates, one below the other, and how many each has."""

    rows: Floats
    noisy: Floats
    counts: Integers

    def apart(self) -> list[Deviations]:
        stops = np.cumsum(self.counts)[:-1]
        return list(map(Deviations, np.split(self.rows, stops), np.split(self.noisy, stops)))


@dataclass(frozen=True, eq=False)
class Shifted(Curve):
    """The mixture's mean plus that of δ, whose coefficients are `shift`. If `positive`, it stops at zero."""

    mixture: Mixture
    process: Process | None
    shift: Floats
    positive: bool

    def unclipped(self, t: Floats) -> Floats:
        values = self.mixture.values(t)
        return values + self.shift @ self.process.rows(t) if self.process and self.shift.any() else values

    def values(self, t: Floats) -> Floats:
        return np.maximum(self.unclipped(t), 0) if self.positive else self.unclipped(t)

    def atoms(self) -> tuple[Floats, Floats]:
        return self.mixture.atoms()

    def features(self) -> Floats:
        own = self.mixture.features()
        return np.append(own, self.process.features()) if self.process and self.shift.any() else own


@dataclass(frozen=True, eq=False)
class Posterior:
    """`missed` holds the ζ of what `mean` still misses of the data, which counts as one more deviation.

    The `count` leading components of `basis` have the noise `floor` ⊕ their own, times `noise_factor`.
    """

    mean: Shifted
    missed: Floats
    basis: Basis
    count: int
    floor: float
    noise_factor: float
    parameters: float

    @property
    def _process(self) -> Process:
        assert self.mean.process
        return self.mean.process

    @cached_property
    def _white(self) -> Floats:
        return whitening(self.basis, self.count, self.floor, self.noise_factor)

    @cached_property
    def _conditioning(self) -> Conditioning:
        if not self.count:
            return Conditioning(np.zeros((0, 0)), np.zeros(0), np.eye(len(self.missed)))
        return condition(self._process, self.basis, self._white)

    def _kernels(self, t: Floats) -> Floats:
        return np.asarray(self.basis.kernels(t)[: self.count].T)

    def _own(self, t: Floats, weights: Floats | None, probe: Probe | None) -> list[Deviations]:
        """Each candidate's deviations, below a first row for its distance from the mixture's mean."""
        return self._stacked(t, weights, probe).apart()

    def _stacked(self, t: Floats, weights: Floats | None, probe: Probe | None) -> _Stack:
        mixture = self.mean.mixture
        found = [one.deviations(t, weights, probe) for one in mixture.gaussians]
        means = np.zeros((1, found[0].rows.shape[1]))
        if len(found) > 1:
            means = summed(np.array([one.values(t) for one in mixture.gaussians]), weights)
            for mean, one in zip(means, mixture.gaussians, strict=True):
                if probe and len((atoms := one.atoms())[0]):
                    mean += atoms[1] @ probe(atoms[0])
        offsets = np.nan_to_num(means - mixture.weights @ means)
        rows = np.vstack(
            [rows for offset, one in zip(offsets, found, strict=True) for rows in (offset, one.rows)]
        )
        noisy = np.concatenate([part for one in found for part in ([0], one.noisy)])
        return _Stack(_capped(rows), noisy, np.array([1 + len(one.rows) for one in found]))

    @cached_property
    def _components(self) -> list[Floats]:
        """Of each candidate's rows. An error needs few digits, so a fixed rule serves."""
        t, weights = self._process.rule(np.append(self.mean.mixture.features(), self.basis.edges), 5)
        return [one.rows for one in self._own(t, self._kernels(t) * weights[:, None], self._kernels)]

    def features(self) -> Floats:
        """Where the rule of a sum needs edges."""
        return np.append(self.mean.features(), self._process.features())

    def spread(
        self, t: Floats, weights: Floats | None = None, probe: Probe | None = None, rule: Floats | None = None
    ) -> Spread:
        """Of the density at each t, or of sums as in `Gaussian.deviations`.

        If t are the nodes of a `rule`, the components are summed by it too. Its errors then cancel in an
        integral that the data fix, however precise they are.
        """
        terms = summed(self._process.rows(t), weights)
        if not self.count or rule is None or weights is None or probe is None:
            return self._law(self._stacked(t, weights, probe), terms)
        given, size = probe, terms.shape[1]
        both = self._stacked(
            t,
            np.hstack([weights, self._kernels(t) * rule[:, None]]),
            lambda places: np.hstack([given(places), self._kernels(places)]),
        )
        return self._law(both._replace(rows=both.rows[:, :size]), terms, both.rows[:, size:])

    def _law(self, stack: _Stack, terms: Floats, components: Floats | None = None) -> Spread:
        """From the candidates' rows, which it overwrites, and δ's terms, before the data narrow them."""
        conditioning, shares, rows = self._conditioning, self.mean.mixture.weights, stack.rows
        noisy = np.repeat(shares, stack.counts) * stack.noisy
        noise = self.noise_factor * np.sqrt(np.einsum("j,jk,jk->k", noisy, rows, rows))
        if self.count:
            seen = np.vstack(self._components) if components is None else components
            gain = conditioning.coefficients(self._white).T @ terms
            seen = np.where(np.abs(seen) < LARGEST, seen, 0)
            for start in range(0, len(rows), _ROWS_AT_ONCE):
                rows[start : start + _ROWS_AT_ONCE] -= seen[start : start + _ROWS_AT_ONCE] @ gain
        left = np.ones(len(terms))
        left[: self.count] = 1 / np.hypot(1, conditioning.strengths)
        common = np.vstack([left[:, None] * (conditioning.right @ terms), self.missed @ terms])
        own = [one.rows for one in stack._replace(rows=_capped(rows)).apart()]
        offsets = np.array([rows[0] for rows in own])
        return Spread(shares, offsets, [rows[1:] for rows in own], _capped(common), noise)


def form_posterior(model: Model, weighed: Weighed, moves: bool) -> Posterior:
    """Gives the mixture its discrepancy. If it `moves`, its mean takes up that of δ."""
    basis, count = model.measurements.basis, model.count
    process = prior_process(model, weighed, CALIBRATION)
    mixture, parameters = weighed.mixture(), weighed.parameters
    mean = Shifted(mixture, process, np.zeros(len(process.spectrum)), model.settings.positive)
    if not count:
        return Posterior(mean, mean.shift, basis, 0, FLOAT_FLOOR, 1.0, parameters)
    # A miss that is only counted as error matters once it nears the other errors.
    tolerance = PRECISE if moves else float(np.clip(process.size / 1000, PRECISE, 1e-3))
    miss, rule = missed_by(mean, model.measurements, count, tolerance)
    size = float((np.abs(rule.values) @ rule.weights).max())
    accuracy = max(rule.unresolved, tolerance / 10) * size
    floor = accuracy if moves else FLOAT_FLOOR
    white = whitening(basis, count, floor)
    miss = white @ (miss if moves else np.sign(miss) * np.maximum(np.abs(miss) - 10 * accuracy, 0))
    if not (wanted := beyond_noise(miss)).any():
        return Posterior(mean, mean.shift, basis, count, floor, 1.0, parameters)
    conditioning = condition(process, basis, white)
    factor, noise_factor = sizes_for(wanted, conditioning, process)
    mean = replace(mean, process=replace(process, envelope=factor * process.envelope))
    conditioning, wanted = conditioning.scaled(factor / noise_factor), wanted / noise_factor
    if moves and not mean.positive:
        mean, wanted = replace(mean, shift=conditioning.coefficients(wanted)), 0 * wanted
    elif moves:
        kept = miss / noise_factor - wanted
        mean, wanted = _non_negative(mean, model, white / noise_factor, kept, wanted)
    return Posterior(mean, conditioning.coefficients(wanted), basis, count, floor, noise_factor, parameters)


def without_the_data(model: Model, weighed: Weighed) -> Posterior:
    """For data that belong to no spectrum on the support. They fix nothing, so δ is as large as the curve."""
    mixture, process = weighed.mixture(), prior_process(model, weighed, CALIBRATION)
    size = np.nan_to_num(np.abs(mixture.values(process.places))).max().clip(1, 1e100)
    process = replace(process, envelope=np.hypot(process.envelope, size))
    mean = Shifted(mixture, process, 0 * process.spectrum, model.settings.positive)
    return Posterior(mean, mean.shift, model.measurements.basis, 0, FLOAT_FLOOR, 1.0, weighed.parameters)


def _non_negative(
    mean: Shifted, model: Model, white: Floats, kept: Floats, miss: Floats
) -> tuple[Shifted, Floats]:
    """The mode of ζ for a mean that stops at zero, by Gauss–Newton steps, and the miss that remains.

    It minimises ‖ζ‖² + ‖whitened miss − kept‖², where `kept` is the part of the miss that is noise.
    """
    assert mean.process
    basis, count, process = model.measurements.basis, model.count, mean.process
    # A ζ that is longer than this is no longer a plausible draw of the process.
    longest = 3 * math.sqrt(len(mean.shift))
    t, weights = process.rule(np.append(mean.features(), basis.edges), 8)
    rows, kernels, start = process.rows(t), white @ basis.kernels(t)[:count] * weights, mean.unclipped(t)
    for _ in range(_MOST_STEPS):
        values = start + mean.shift @ rows
        slopes = (kernels * (values > 0)) @ rows.T
        step = Conditioning(*np.linalg.svd(slopes, full_matrices=False)).coefficients(
            miss + slopes @ mean.shift
        )
        step -= mean.shift
        cost = float(mean.shift @ mean.shift + miss @ miss)
        for share in 0.5 ** np.arange(8):
            shift = mean.shift + share * step
            # The fixed rule is enough to refuse a step, though not to take one.
            change = kernels @ (np.maximum(start + shift @ rows, 0) - np.maximum(values, 0))
            if np.linalg.norm(shift) < longest and shift @ shift + ((miss - change) ** 2).sum() < cost:
                break
        else:
            break
        trial = replace(mean, shift=shift)
        left = white @ missed_by(trial, model.measurements, count, PRECISE)[0] - kept
        if not shift @ shift + left @ left < cost:
            break
        mean, miss = trial, left
        if not beyond_noise(miss).any():
            break
    return mean, beyond_noise(miss)
