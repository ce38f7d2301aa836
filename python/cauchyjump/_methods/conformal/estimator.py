"""Weighs the choices of a conformal sum, and takes its error from how they differ."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._base.numbers import scaled_float
from ..._base.types import Floats
from ..._data.reduced.base import ReducedData
from ..._data.reduced.borel import Divergent
from ..residuals import SIGNIFICANT
from .disc import Resummation
from .family import Family, units_of

MOST_TERMS = 80
_MOST_APART, _FEWEST_LEFT = 2, 4
# A choice weighs as its sensitivity to this power, and the sums from one term less count so many times as
# error. benches/calibrate_sums.py finds both, as the least that leave its sums within two errors.
SHARPNESS, DRIFT = 3.0, 0.7
# The highest degree of a denominator that float64 holds. So many degrees compete, from the diagonal down.
_MOST_DEGREE, _DEGREES = 6, 2
# A degree competes if this fraction of its choices has no pole in the disc.
_SOUND = 0.1
# Coefficients that go on growing by this factor, over so many unused terms, show a singularity in the disc.
_GEOMETRIC, _FEWEST_UNUSED = 1.3, 4
_KEPT = 16


class _Choice(NamedTuple):
    family: Family
    terms: int
    degree: int
    b: int
    p: int

    @property
    def denominator(self) -> Floats:
        own = self.family.approximants(self.terms, self.degree).denominators[self.b, self.p]
        return np.pad(own, (0, _MOST_DEGREE + 1 - len(own)))


def noise_of(data: ReducedData) -> tuple[Floats, Floats]:
    """Of the terms that are used: their standard deviations, and the root of their correlation."""
    count = min(len(data), MOST_TERMS)
    known = data.stated.correlation if data.stated else None
    root = (
        np.eye(count) if known is None else np.linalg.cholesky(known[:count, :count] + 1e-12 * np.eye(count))
    )
    return np.array([scaled_float(one, 0) for one in units_of(data)[:count]]), np.asarray(root, dtype=float)


def _families(data: ReducedData, growth: Divergent, noise: Floats) -> list[Family]:
    """Terms are kept apart in case they outgrow the rest at large z. A stated power is that of them all."""
    most = min(max(_MOST_APART, growth.skipped), len(noise) - _FEWEST_LEFT) if growth.power is None else 0
    return [
        Family(data, replace(growth, skipped=s), noise)
        for s in sorted({*range(min(most, _MOST_APART)), most})
    ]


def _terms_to_use(families: list[Family]) -> int:
    """Until the noise or a growing series outweighs what a further term adds."""
    typical = np.quantile(np.vstack([one.truncation_errors() for one in families]), 0.1, 0, method="lower")
    least = min(len(typical), max(one.convention.skipped for one in families) + _FEWEST_LEFT)
    return least + int(np.argmin(typical[least - 1 :] - 0.05 * np.arange(least - 1, len(typical))))


def _chosen(families: list[Family], terms: int, count: int) -> list[_Choice]:
    """`count` of them, at even quantiles of their weight."""
    tables: dict[int, Floats] = {}
    for degree in range(min(terms // 2 - 1, _MOST_DEGREE), -1, -1):
        table = np.array([one.sensitivity(terms, degree) for one in families])
        if np.isfinite(table).mean() >= _SOUND and len(tables := tables | {degree: table}) == _DEGREES:
            break
    logs = np.array([*tables.values()])
    cumulative = np.cumsum(np.exp(-SHARPNESS * (logs - logs.min())))
    places = np.searchsorted(cumulative, cumulative[-1] * (np.arange(count) + 0.5) / count)
    return [
        _Choice(families[family], terms, [*tables][degree], b, p)
        for degree, family, b, p in np.transpose(np.unravel_index(places, logs.shape)).tolist()
    ]


def _unused_terms(chosen: list[_Choice]) -> tuple[bool, bool]:
    """Whether the next term stands above its noise, and whether they all show a singularity off the cuts."""
    rows, growths = [], []
    for family, terms, _, b, p in chosen:
        sizes, used = np.abs(family.series[b, p]), terms - family.convention.skipped
        clear = np.where(sizes > SIGNIFICANT * family.errors[b] + 1e-14 * sizes.max(), sizes, 0)[used:]
        rows.append(clear[:1].any())
        growths.append(clear[-2:].max(initial=0) > _GEOMETRIC ** len(clear) * sizes[:used].max())
    return bool(np.mean(rows) > 0.5), len(clear) >= _FEWEST_UNUSED and bool(np.mean(growths) > 0.5)


@np.errstate(all="ignore")
def resum(data: ReducedData) -> tuple[Resummation, int, bool]:
    """Also how many terms were used, and whether the others show a singularity off the cuts."""
    assert isinstance(data.convention, Divergent)
    root = noise_of(data)[1]
    growths = [_families(data, one, root) for one in data.convention.with_other_growths()]

    def chosen(terms: int) -> list[_Choice]:
        return [one for families in growths for one in _chosen(families, terms, _KEPT // len(growths))]

    main = chosen(terms := _terms_to_use(growths[0]))
    goes_on, is_singular = _unused_terms(main)
    counts = Counter(main + chosen(terms - 1) + (chosen(terms + 1) if goes_on else []))
    tables = np.stack(
        [one.family.coefficients(one.b, one.p, one.terms, one.denominator) for one in counts], 1
    )
    fractions, is_main = np.array([*counts.values()]) / len(main), [one.terms == terms for one in counts]
    mean = tables * (fractions * is_main)[:, None]
    sizes = np.sqrt(fractions) * np.where(is_main, 1, DRIFT)
    deviations = sizes[:, None, None] * (np.eye(len(counts))[..., None] * tables[0] - mean[0])
    found = Resummation(
        tuple(one.family.choice(one.b) for one in counts),
        np.array([one.family.powers[one.p] for one in counts]),
        np.array([one.denominator for one in counts]),
        np.concatenate([mean[:1], deviations, mean[1:]]),
    )
    return found, terms, is_singular
