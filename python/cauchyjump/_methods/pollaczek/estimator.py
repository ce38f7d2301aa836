"""De Micheli and Viano's estimator: the Pollaczek expansion, cut at k0."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.errors import Caveat, InputError
from ..._base.limits import MAX_K
from ..._base.numbers import scaled_float
from ..._base.types import Floats
from ..._data.hausdorff import Hausdorff, Noise
from ..gaussian import Deviations, Estimate, Gaussian
from ..marginal import lengths
from ..notes import Expansion, Notes
from ..problem import Problem
from ..residuals import QUICK, compare_with_data
from ..settings import Settings
from . import truncation as rules
from .laguerre import basis_blocks
from .propagation import missing_variance, noise_response, noise_variance

_FIRST_TERMS = 64  # So few cost no more than one.
_EARLIER_SUMS = 32  # Enough stops between k0/4 and k0 to sample their spread.
# The terms of a step fall as this power of k. So many random series stand for them, each up to this many
# times k0.
_DECAY, _SERIES, _LATER, _MOST_LATER = 0.75, 16, 3, 2000
_LEVEL = 0.02  # M_k is level where a term adds less than this share to it.
_DIVERGED = 30  # No function's norm is this many times a level that M_k has already held.

Terms = Callable[[int], Floats]


@dataclass(frozen=True, eq=False)
class LaguerreSum(Gaussian):
    """Σ r_m √2 L_m(2t) e^(−t). It deviates by the noise, and as the sums do that stop from k0/4 to k0."""

    coefficients: Floats
    noise: Noise
    # Whether it stops at zero.
    is_positive: bool = False

    def values(self, t: Floats) -> Floats:
        total = np.zeros(len(t))
        for orders, block in basis_blocks(t, len(self.coefficients)):
            total += self.coefficients[orders] @ block
        return total.clip(0) if self.is_positive else total

    def deviations(self, t: Floats) -> Deviations:
        count, outputs = len(self.coefficients), len(t)
        starts = np.unique(np.linspace(count // 4, count - 1, _EARLIER_SUMS).astype(int))[:, None]
        tails, shifts = np.zeros((len(starts), outputs)), np.zeros((len(self.noise.log2_sigma), outputs))
        noisy = self._first_noisy_term()
        for orders, rows in basis_blocks(t, count):
            if orders.stop > count // 4:
                tails += (self.coefficients[orders] * (np.arange(orders.start, orders.stop) >= starts)) @ rows
            if orders.stop > noisy:
                shifts += noise_response(self.noise, orders.start, orders.stop).T @ rows
        shifts = shifts[: len(shifts) * (noisy < count)]
        rows = np.vstack([tails / math.sqrt(len(tails)), shifts])
        return Deviations(rows, np.append(np.zeros(len(tails)), np.ones(len(shifts))))

    def features(self) -> Floats:
        # The last term has about √(2k) zeros, evenly spaced in √t.
        return np.linspace(0, 1, int(math.sqrt(len(self.coefficients)) / 2)) ** 2

    def _first_noisy_term(self) -> int:
        """In a long sum, the noise of all but the last terms is too small to add anything."""
        count = len(self.coefficients)
        if not np.isfinite(self.noise.log2_sigma).any():
            return count
        if count < 2000 or self.noise.shift:
            return 0
        last, first = noise_variance(self.noise, count - 1, count)[0], count
        while first > 0 and noise_variance(self.noise, first - 1, first)[0] > 1e-30 * last:
            first = 7 * first // 8
        return first


@dataclass(frozen=True, eq=False)
class _Truncated(Gaussian):
    """A sum, and what it leaves out.

    That is the terms past k0, which are taken to fall from its last ones as those of a step do, and the
    components of the data that it is seen to miss.
    """

    terms: LaguerreSum
    problem: Problem

    def values(self, t: Floats) -> Floats:
        return self.terms.values(t)

    def features(self) -> Floats:
        return self.terms.features()

    @cached_property
    def _later_terms(self) -> Floats:
        """Random series."""
        count = len(self.terms.coefficients)
        orders = np.arange(count, count + min(_LATER * count + _SERIES, _MOST_LATER))
        last = self.terms.coefficients[count // 2 :] * (np.arange(count // 2, count) + 1.0) ** _DECAY
        signs = np.random.default_rng(0).choice([-1, 1], (len(orders), _SERIES)).T
        return np.pad(
            signs * lengths(last) / math.sqrt(len(last) * _SERIES) / (orders + 1) ** _DECAY,
            ((0, 0), (count, 0)),
        )

    @cached_property
    def _missed(self) -> Floats:
        return compare_with_data(self.terms, self.problem.measurements, QUICK / 30).beyond

    def deviations(self, t: Floats) -> Deviations:
        (rows, fractions), later = self.terms.deviations(t), self._later_terms
        more = np.vstack(
            [
                sum(later[:, orders] @ block for orders, block in basis_blocks(t, later.shape[1])),
                (self._missed[:, None] * self.problem.measurements.basis.kernels(t)[: len(self._missed)])[
                    self._missed != 0
                ],
            ]
        )
        return Deviations(np.vstack([rows, more]), np.pad(fractions, (0, len(more))))


class _Cut(NamedTuple):
    k0: int
    warning: str | None = None
    plateau_start: int | None = None


def cap(count: int, settings: Settings) -> int:
    """The largest k0 that a rule may choose. With exact data the useful k is about N²/15."""
    return min(MAX_K, 200 + 4 * count**2) if settings.k_max is None else settings.k_max


def estimate(problem: Problem) -> Estimate:
    hausdorff, noise, settings, threads = (
        problem.data.hausdorff,
        problem.choice.noise,
        problem.settings,
        problem.threads,
    )
    known = np.zeros(0)

    def terms(count: int) -> Floats:
        nonlocal known
        if count > len(known):
            known = hausdorff.moments.floats(
                max(count, _FIRST_TERMS) - 1, False, -hausdorff.exponent, threads
            )[0]
        return known[:count]

    limit = cap(len(hausdorff), settings)
    if isinstance(settings.truncation, int):
        cut, rule = _Cut(settings.truncation), "fixed k"
    else:
        choose = {"plateau": _by_plateau, "norm": _by_norm, "paper": _by_paper}[settings.truncation]
        cut = _Cut(0) if hausdorff.is_zero else choose(hausdorff, noise, settings, terms, limit)
        rule = "the paper's rule as printed" if choose is _by_paper else f"{settings.truncation} rule"
    coefficients = terms(_with_margin(cut.k0 + 1))
    used = coefficients[: cut.k0 + 1]
    if np.abs(used).max() > 1e140:
        raise InputError(
            f"the expansion has diverged past float64's range by k = {cut.k0}: choose a smaller truncation"
        )
    start = rules.plateau_start(coefficients, cut.k0) if cut.plateau_start is None else cut.plateau_start
    warnings = [cut.warning, _blow_up(used, settings.plateau_length)]
    details = {"k0": f"{cut.k0} ({rule}; M_k is level from k = {start})"}
    caveats = tuple(Caveat("truncation", text) for text in warnings if text)
    notes = Notes(details, caveats, Expansion(cut.k0, start, coefficients))
    return Estimate(
        _Truncated(LaguerreSum(used, noise, bool(settings.positive)), problem), 0.0, 0.0, lambda: notes
    )


def _with_margin(count: int) -> int:
    """Enough terms past k0 to show M_k leaving its plateau."""
    return count + max(10, min(count // 4, int(4 * math.sqrt(count))))


def _capped(limit: int, settings: Settings, rule: str) -> _Cut:
    name = f"k_max = {limit}" if settings.k_max is not None else f"its cap, k = {limit}"
    return _Cut(limit, f"the {rule} had not stopped by {name}, so the sum was cut there")


def _by_plateau(hausdorff: Hausdorff, noise: Noise, settings: Settings, terms: Terms, limit: int) -> _Cut:
    least = settings.plateau_length
    count = min(limit + 2, max(_FIRST_TERMS, least))
    # The smallest rise can only fall, so the first terms bound k_a, and the costly terms are made once.
    lowest = rules.lowest_rise(terms(count), least)[-1]
    from_noise = noise_variance(noise, 0, count)
    while (variance := from_noise + missing_variance(hausdorff, count))[-1] <= lowest and count < limit + 2:
        count = min(limit + 2, count + count // 2)
        from_noise = np.concatenate([from_noise, noise_variance(noise, len(from_noise), count)])
    if variance[-1] > lowest:
        count = max(min(count, max(_FIRST_TERMS, least)), int(np.argmax(variance > lowest)) + 1)
    k0 = rules.plateau_rule(terms(_with_margin(count))[:count], variance[:count], least)
    return _capped(limit, settings, "plateau rule") if k0 is None else _Cut(k0)


def _search(terms: Terms, limit: int, find: Callable[[Floats], int | None]) -> int | None:
    count = _FIRST_TERMS
    while (found := find(terms(min(count, limit + 2)))) is None and count < limit + 2:
        count *= 2
    return found


def _by_norm(hausdorff: Hausdorff, _: Noise, settings: Settings, terms: Terms, limit: int) -> _Cut:
    assert settings.norm_squared is not None
    norm = scaled_float(settings.norm_squared, 2 * hausdorff.exponent)
    k0 = _search(terms, limit, lambda found: rules.norm_rule(np.cumsum(rules.squares(found)), norm))
    if k0 == -1:
        return _Cut(0, "M_0 already exceeds norm_squared, so that cannot be the integral of F²")
    return _capped(limit, settings, "norm rule") if k0 is None else _Cut(k0)


def _by_paper(hausdorff: Hausdorff, _: Noise, settings: Settings, terms: Terms, limit: int) -> _Cut:
    degree = int(np.flatnonzero(np.isfinite(hausdorff.log2_values))[-1])
    log_last = float(hausdorff.log2_values[degree]) * math.log(2)

    def find_limit(found: Floats) -> int | None:
        k = np.maximum(np.arange(len(found)), 0.5)
        return rules.paper_limit(found, rules.log_growth_law(k, degree, log_last))

    k_a = _search(terms, limit, find_limit)
    before = terms(limit + 1 if k_a is None else max(1, k_a))
    stretch = rules.last_flat_stretch(before, settings.plateau_length)
    if stretch is None:
        warning = "the paper's rule found no plateau, so the sum was cut where M_k is flattest"
        return _Cut(rules.flattest(before, settings.plateau_length), warning)
    cut = _capped(limit, settings, "paper's rule") if stretch[-1] == limit and k_a is None else _Cut(0)
    return _Cut(stretch[-1], cut.warning, stretch[0])


def _blow_up(used: Floats, least: int) -> str | None:
    """M_k tends to ‖F‖², so it should not multiply again once it has been level."""
    total = np.cumsum(rules.squares(used))
    level = np.flatnonzero(rules.mean_rise(used, least) < _LEVEL * total)
    if len(level) and total[-1] > _DIVERGED * total[level[0]]:
        return (
            f"M_k was level at k = {level[0]} and has grown {total[-1] / total[level[0]]:.0e} times by "
            "k0, so the sum has diverged"
        )
    return None
