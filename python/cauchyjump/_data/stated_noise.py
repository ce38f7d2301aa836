"""The noise that a user states: as `sigma`, `bound` or `cov`, through samples, gvar or pyerrors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import InputError
from .._base.limits import MAX_COEFFICIENTS, MAX_CORRELATED
from .._base.numbers import (
    Column,
    as_array,
    as_list,
    binary_exponent,
    exact,
    is_sequence,
    largest_size,
    read_column,
    scaled_float,
)
from .._base.options import choice, whole_number
from .._base.types import Floats, Integers, Number
from .autocorrelation import clear_autocorrelation, with_slow_modes
from .sample_count import samples_by_rank, samples_by_scatter
from .uncertain import library_of, means_and_covariance

UNIFORM_SPREAD = Fraction(1 / math.sqrt(3))
# In units of the correlation matrix: enough for a covariance that was printed to five digits.
_ASYMMETRY = 1e-4
_INDEFINITE = -1e-3
_LONG_TAILED = 10.0  # A kurtosis that Gaussian samples do not reach by chance.
_UNVISITED = 8.0  # The further noise, in sigmas, of a mean whose variance rests on a single sample.
_MAX_SAMPLES = 10_000_000
# A chain with fewer independent samples cannot show how slow it is.
_FEWEST_INDEPENDENT = 8
# What a covariance shows of its samples is rough, so it counts only below this fraction of the replicas.
_FAR_FEWER = 0.7
POISSON = "poisson"
# For a first guess at their variance, counts below the second number are averaged over the first.
_NEIGHBOURS, _MANY_COUNTS = 9, 100


class Ensemble(NamedTuple):
    """Samples less their mean, each column in units of its own power of two, and how they are to be taken."""

    deviations: Floats
    exponents: Integers
    bin_size: int | str
    resampled: str | None

    def taken(self, places: Integers) -> "Ensemble":
        return self._replace(deviations=self.deviations[:, places], exponents=self.exponents[places])


@dataclass(frozen=True, eq=False)
class Stated:
    """Standard deviations in the user's units, their correlation matrix, and where they came from."""

    sigma: tuple[Fraction, ...]
    source: str
    correlation: Floats | None = None
    remark: str | None = None
    # How many independent samples or bins gave the covariance. None if it is taken as known.
    samples: int | None = None
    # Whether the noise never exceeds √3 sigma.
    bounded: bool = False
    # For samples with long tails: the further noise of each value, in units of its sigma.
    tails: Floats | None = None
    # The correlation between successive samples or bins, where that is clear.
    autocorrelation: float = 0.0
    # Whether the values are counts, whose variance is their mean. `sigma` is then a first guess at its root.
    are_counts: bool = False
    # The gvar or pyerrors values themselves, and plain numbers among them. They are neither saved nor
    # pickled.
    sources: tuple[Any, ...] | None = None
    # Nor are the samples.
    ensemble: Ensemble | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"sources": None, "ensemble": None}

    def taken(self, places: Integers) -> "Stated":
        """The noise of the values at these places."""
        return replace(
            self,
            sigma=tuple(self.sigma[i] for i in places),
            correlation=None if self.correlation is None else self.correlation[np.ix_(places, places)],
            tails=None if self.tails is None else self.tails[places],
            sources=self.sources and tuple(self.sources[i] for i in places),
            ensemble=self.ensemble and self.ensemble.taken(places),
        )


def independent(parts: Sequence[Stated]) -> Stated:
    """The noise of one set of values after another."""
    from scipy.linalg import block_diag

    correlation = None
    if any(one.correlation is not None for one in parts):
        _check_size(sum(len(one.sigma) for one in parts))
        correlation = block_diag(
            *(np.eye(len(one.sigma)) if one.correlation is None else one.correlation for one in parts)
        )
    sources = tuple(item for one in parts for item in one.sources or (0,) * len(one.sigma))
    return Stated(
        tuple(level for one in parts for level in one.sigma),
        " and ".join(dict.fromkeys(one.source for one in parts)),
        correlation,
        "; ".join(dict.fromkeys(filter(None, (one.remark for one in parts)))) or None,
        min(filter(None, (one.samples for one in parts)), default=None),
        autocorrelation=max(one.autocorrelation for one in parts),
        sources=sources if library_of(sources) else None,
    )


def read_data(
    values: Any, sigma: Any, bound: Any, cov: Any, name: str = "values", limit: int = MAX_COEFFICIENTS
) -> tuple[Column, Stated | None]:
    """One value for each coefficient, with the noise that comes with them."""
    items = as_list(values, name, limit)
    given = only_one(sigma=sigma, bound=bound, cov=cov)
    if library := library_of(items):
        if given:
            raise InputError(
                f"{given}= cannot be combined with {library} values, which carry their own errors"
            )
        _check_size(len(items))
        means, matrix, samples = means_and_covariance(items, library)
        source = f"from the {library} values" + (f", as {samples:,} independent samples" if samples else "")
        stated = from_covariance(read_covariance(matrix, len(items)), source)
        return read_column(means, name), replace(
            with_samples(stated, samples, samples is None), sources=tuple(items)
        )
    column = read_column(items, name)
    count = len(items)
    if given == "cov":
        return column, from_covariance(read_covariance(cov, count), "stated by cov=")
    if isinstance(sigma, str) and sigma == POISSON:
        return column, _of_counts(column, name)
    return column, read_levels(sigma, bound, count)


def with_samples(stated: Stated, count: int | None, may_be_fewer: bool) -> Stated:
    """An average or a bootstrap does not say how few samples lie behind it, but its covariance shows that."""
    shown = stated.samples
    if may_be_fewer and shown is None and stated.correlation is not None and stated.remark is None:
        shown = samples_by_scatter(stated.correlation)
    if not (may_be_fewer and shown) or (count and _FAR_FEWER * count <= shown):
        return replace(stated, samples=count)
    return replace(
        stated, samples=shown, source=f"{stated.source}, whose covariance is that of {shown:,} samples"
    )


def _of_counts(column: Column, name: str) -> Stated:
    """A count's own root would give the low ones too much weight, so its neighbours' mean stands in."""
    for index, count in enumerate(column.values):
        if count < 0 or count.denominator != 1 or count > 2**63:
            raise InputError(
                f"sigma='poisson' needs counts, but {name}[{index}] is {scaled_float(count, 0):g}"
            )
    counts, window = np.array(column.values, dtype=float), np.ones(_NEIGHBOURS)
    near = np.convolve(np.pad(counts, _NEIGHBOURS // 2, mode="edge"), window / _NEIGHBOURS, "valid")
    return as_counts(np.where(counts > _MANY_COUNTS, counts, near.clip(1 / _NEIGHBOURS, _MANY_COUNTS)))


def as_counts(means: Floats) -> Stated:
    return Stated(
        tuple(map(Fraction, np.sqrt(means).tolist())), "Poisson's, from the fitted mean", are_counts=True
    )


def read_levels(sigma: Any, bound: Any, count: int) -> Stated | None:
    """Independent noise, given as one level or as one for each value."""
    name = only_one(sigma=sigma, bound=bound)
    if name is None:
        return None
    given = sigma if name == "sigma" else bound
    if is_sequence(given):
        levels = [
            level(item, f"{name}[{index}]") for index, item in enumerate(as_list(given, name, _MAX_SAMPLES))
        ]
        if len(levels) != count:
            raise InputError(f"{name} has length {len(levels)}, but there are {count} values")
    else:
        levels = [level(given, name)] * count
    if name == "bound":
        return Stated(
            tuple(item * UNIFORM_SPREAD for item in levels), "stated by bound=, as bound/√3", bounded=True
        )
    return Stated(tuple(levels), "stated by sigma=")


def level(number: Number, place: str) -> Fraction:
    value = exact(number, place)
    if value < 0:
        raise InputError(f"{place} is negative ({scaled_float(value, 0):g}): a noise level is 0 or more")
    return value


class Bins(NamedTuple):
    """Of so many `rows`. Bin b has n_b, and `deviations` √n_b d_b, where d_b is their mean less that of all.

    Each column of those is in units of its own power of two.
    """

    means: Column
    deviations: Floats
    exponents: list[int]
    rows: int
    source: str
    # How many independent bins they are worth, and any correlation between neighbours that is not allowed
    # for.
    independent: int
    autocorrelation: float
    ensemble: Ensemble


def read_samples(
    samples: Any, bin_size: int | str, name: str, resampled: str | None = None
) -> tuple[Column, Stated]:
    """The mean of N rows, and its covariance Σ n_b d_b d_bᵀ / (N (B − 1)) from B bins."""
    found = binned(samples, bin_size, name, resampled)
    weighted, bins = found.deviations, len(found.deviations)
    _check_size(weighted.shape[1])
    stated = from_covariance(weighted.T @ weighted / ((bins - 1) * found.rows), found.source, found.exponents)
    stated = with_samples(stated, found.independent, resampled == "bootstrap")
    return found.means, replace(
        stated, tails=_long_tails(weighted), autocorrelation=found.autocorrelation, ensemble=found.ensemble
    )


def binned(samples: Any, bin_size: int | str, name: str, resampled: str | None) -> Bins:
    """Replicas lie closer together than samples: by N − 1 for a jackknife, and by √N for a bootstrap."""
    samples = as_array(samples)
    rows = samples if _is_plain_matrix(samples) else _exact_rows(samples, name)
    count = len(rows)
    is_auto = isinstance(bin_size, str) and choice(bin_size, "bin_size", ("auto",))
    bin_size = 1 if is_auto else whole_number(bin_size, "bin_size", 1, _MAX_SAMPLES)
    if resampled is not None and choice(resampled, "resampled", ("jackknife", "bootstrap")) and bin_size > 1:
        raise InputError(
            f"bin_size cannot be applied to {resampled} replicas: bin the samples before resampling"
        )
    if count // bin_size < 2:
        raise InputError(f"{name}: {count} sample(s) with bin_size={bin_size} leave fewer than two bins")
    if not isinstance(rows, np.ndarray):
        _check_size(len(rows[0]))
    if len(rows[0]) == 0:
        raise InputError(f"{name} is empty: at least one value is needed")
    means, deviations, exponents = _centred(rows, name)
    bins, ensemble = (
        count // bin_size,
        Ensemble(deviations, np.array(exponents), "auto" if is_auto else bin_size, resampled),
    )
    # Samples that do not fill a bin join the last one, so that none is lost.
    starts = np.arange(bins) * bin_size
    weighted = np.add.reduceat(deviations, starts) / np.sqrt(np.diff(starts, append=count))[:, None]
    source = f"from {count} samples" + (f" in {bins} bins of {bin_size}" if bin_size > 1 else "")
    if resampled is not None:
        weighted *= count - 1 if resampled == "jackknife" else math.sqrt(count)
        source = f"from {count} {resampled} replicas"
    alike = clear_autocorrelation(weighted)
    if not is_auto or resampled == "bootstrap":
        return Bins(means, weighted, exponents, count, source, bins, alike, ensemble)
    weighted, most, typical = with_slow_modes(weighted)
    source += f", whose autocorrelation raises the variance up to {most:.2g} times" * (most > 1)
    is_too_short = most * _FEWEST_INDEPENDENT > count
    return Bins(
        means,
        weighted,
        exponents,
        count,
        source,
        max(2, round(count / typical)),
        alike * is_too_short,
        ensemble,
    )


def _long_tails(deviations: Floats) -> Floats | None:
    """A variance that rests on m = (Σ d²)²/Σ d⁴ samples, with m small, shows a tail that was hardly visited.

    The mean may then lack far more than that variance says. Gaussian samples have m near a third of their
    number.
    """
    squares = (deviations / np.abs(deviations).max(axis=0).clip(1e-300)) ** 2
    inverse = (squares**2).sum(axis=0) / squares.sum(axis=0).clip(1) ** 2
    tails = _UNVISITED * (inverse - _LONG_TAILED / len(deviations)).clip(0)
    return tails if tails.any() else None


def sample_inflation(samples: int, values: int, measured: int) -> float:
    """The factor by which a fit understates its errors, if its covariance comes from n samples.

    Of the p values, k = `measured` combinations hold signal. The fit cleans those by regression on the other
    p − k, with coefficients that are themselves noisy. That lowers the variance that it states by (n − 1 − p
    + k)/(n − 1), and raises the true one by about as much. A covariance has at most n − 1 directions.
    """
    freedom = samples - 1
    regressors = max(0, min(values, freedom) - max(measured, 1))
    return freedom / (freedom - regressors)


def _is_plain_matrix(samples: Any) -> bool:
    plain = type(samples) is np.ndarray and samples.ndim == 2 and samples.dtype.kind == "f"
    return bool(plain and samples.itemsize <= 8 and np.isfinite(samples).all())


def _exact_rows(samples: Any, name: str) -> list[list[Any]]:
    rows = [as_list(row, f"{name}[{i}]") for i, row in enumerate(as_list(samples, name, _MAX_SAMPLES))]
    for index, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise InputError(
                f"{name}[{index}] has length {len(row)}, but {name}[0] has length {len(rows[0])}"
            )
    return rows


def _centred(rows: Any, name: str) -> tuple[Column, Floats, list[int]]:
    """The column means, and each column's deviations in units of its own power of two."""
    if isinstance(rows, np.ndarray):
        exponents = np.frexp(np.abs(rows).max(axis=0))[1]
        scaled = np.ldexp(np.array(rows, dtype=float, order="F"), -exponents)
        centre = scaled[0] + (scaled - scaled[0]).mean(axis=0)
        return read_column(list(np.ldexp(centre, exponents)), name), scaled - centre, exponents.tolist()
    table = [[exact(item, f"{name}[{i}][{j}]") for j, item in enumerate(row)] for i, row in enumerate(rows)]
    means = [sum(column, Fraction(0)) / len(table) for column in zip(*table, strict=True)]
    sizes = [binary_exponent(largest_size(column) or Fraction(1)) for column in zip(*table, strict=True)]
    deviations = [
        [scaled_float(x - m, e) for x, m, e in zip(row, means, sizes, strict=True)] for row in table
    ]
    # Rounding in the samples is part of their scatter.
    return Column(tuple(means), (Fraction(0),) * len(means)), np.array(deviations), sizes


def only_one(**options: Any) -> str | None:
    given = [name for name, value in options.items() if value is not None]
    if len(given) > 1:
        raise InputError(f"{' and '.join(given)} were given together: state the noise in one way only")
    return given[0] if given else None


def _check_size(count: int) -> None:
    if count > MAX_CORRELATED:
        raise InputError(f"{count:,} correlated values are past the limit of {MAX_CORRELATED:,}")


def read_covariance(cov: Any, count: int) -> Floats:
    _check_size(count)
    cov = as_array(cov)
    if not _is_plain_matrix(cov):
        rows = _exact_rows(cov, "cov")
        cov = [[_entry(item, f"cov[{i}][{j}]") for j, item in enumerate(row)] for i, row in enumerate(rows)]
    matrix = np.array(cov, dtype=float)
    if matrix.shape != (count, count):
        raise InputError(f"cov has shape {matrix.shape}, but {count} values need shape ({count}, {count})")
    return matrix


def _entry(item: Number, place: str) -> float:
    value = exact(item, place)
    rounded = scaled_float(value, 0)
    if math.isinf(rounded) or (value and not rounded):
        raise InputError(f"{place} is outside the range of float64: rescale the values and their covariance")
    return rounded


def from_covariance(matrix: Floats, source: str, exponents: list[int] | None = None) -> Stated:
    variances = np.diag(matrix)
    if (variances < 0).any():
        index = int(np.argmax(variances < 0))
        raise InputError(f"cov is not positive semidefinite: the variance cov[{index}][{index}] is negative")
    spread = np.sqrt(variances)
    fixed = spread == 0
    stray = np.argwhere((fixed[:, None] | fixed) & (matrix != 0))
    if len(stray):
        i, j = stray[0]
        raise InputError(
            f"cov is not positive semidefinite: cov[{i}][{j}] is not 0, but one of its variances is"
        )
    unit = np.where(fixed, 1.0, spread)
    with np.errstate(over="ignore"):
        correlation = np.clip(matrix / unit[:, None] / unit, -1e6, 1e6)
    np.fill_diagonal(correlation, 1.0)
    asymmetry = np.abs(correlation - correlation.T)
    if asymmetry.max() > _ASYMMETRY:
        i, j = np.unravel_index(asymmetry.argmax(), asymmetry.shape)
        raise InputError(
            f"cov is not symmetric: cov[{i}][{j}] is {matrix[i, j]:g} but cov[{j}][{i}] is {matrix[j, i]:g}"
        )
    powers = exponents or [0] * len(spread)
    sigma = tuple(Fraction(s) * Fraction(2) ** e for s, e in zip(spread, powers, strict=True))
    if np.count_nonzero(correlation) == len(spread):
        return Stated(sigma, source)
    definite, remark = _made_definite(correlation := (correlation + correlation.T) / 2)
    varying = np.ix_(~fixed, ~fixed)
    return Stated(sigma, source, definite, remark, samples_by_rank(correlation[varying]) if remark else None)


def _made_definite(correlation: Floats) -> tuple[Floats, str | None]:
    """A direction without variance is unmeasured, not exact, so it gets the least that was measured."""
    eigenvalues, vectors = np.linalg.eigh(correlation)
    if eigenvalues[0] < _INDEFINITE:
        raise InputError(
            "cov is indefinite, not positive semidefinite: its correlation matrix has the eigenvalue "
            f"{eigenvalues[0]:.3g}"
        )
    resolved = eigenvalues > max(1e-13 * eigenvalues[-1], -2 * eigenvalues[0])
    if resolved.all():
        return correlation, None
    floor = min(eigenvalues[resolved][0], 1.0)
    remark = (
        f"the covariance is singular (rank {resolved.sum()} of {len(resolved)}); the other eigenvalues "
        f"of its correlation matrix were raised to {floor:.2g}"
    )
    return (vectors * np.where(resolved, eigenvalues, floor)) @ vectors.T, remark
