"""Settles the noise on values that came through a kernel."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ..._base.numbers import format_log2
from ..._base.types import Floats
from ..hausdorff import Noise
from ..noise import NoiseChoice
from ..orthogonal_moments import as_chebyshev
from ..stated_noise import Stated
from .basis import SingularBasis, kernel_basis, singular_basis
from .compression import ACCURACY
from .kinds import Decay, Kernel, Orthogonal
from .pasted_tail import pasted_tail
from .residual_noise import (
    LEAST_SPARE,
    are_correlated,
    are_uneven,
    least_residuals,
    likeliest_correlation,
    likeliest_sizes,
    residuals_of,
    residuals_of_one_sign,
)
from .trial import FLOOR

# Stated noise is raised once χ² is this many of its own standard deviations too high.
_CLEAR_EXCESS = 5.0
# Component k of a function falls as k^(−p), or if it is smooth as exp(−(k/length)²). A pole's do not fall.
_POWERS = (0.0, 1.0, 2.0, 4.0)
_LENGTHS = (4.0, 8.0, 16.0, 32.0, 64.0, 128.0)
# Of the noise levels that the data allow, the highest within this much log likelihood of the best is taken.
_CAUTION = 0.7
_MOST_EXAMINED = 400
# Point masses lower an estimate if they leave less than this fraction of it, in at least so many residuals.
_LOWER, _FEWEST_SPARE = 0.7, 3
# The r of `sample_factor`: about how many numbers a fit takes from noisy data.
_FITTED = 5
# The fit of the noise's form is repeated until no log σ moves by more than this.
_SETTLED, _MOST_ROUNDS = 0.25, 7
# Residuals below this fraction of the stated noise are not that noise.
_FAINTEST = 0.2
# Noise alone does not leave the eigenvalues of `_noise_of_levels` this far below the later moments.
_FEW_LEVELS = 1e-3
# A correlation is held as a matrix for up to this many values, at a cost that grows as the cube.
_MOST_CORRELATED = 1000
# Noise that is not stated is at least a hundredth of float64's rounding of the largest value.
_LOG2_FAINTEST = -60


class Sizes(NamedTuple):
    """The values, the standard deviation of their rounding, and the stated one, all for data of size one."""

    values: Floats
    rounding: Floats
    stated: Floats | None


def _noise(sigma: Floats, factor: Floats | None = None) -> Noise:
    with np.errstate(divide="ignore"):
        return Noise(np.log2(sigma), Fraction(0), factor)


def as_stated(kernel: Kernel, sizes: Sizes, stated: Stated) -> Noise:
    """The stated noise, where it exceeds the rounding."""
    assert sizes.stated is not None
    if stated.correlation is None:
        return _noise(np.maximum(sizes.stated, sizes.rounding) * _copies(kernel, sizes))
    total = np.hypot(sizes.stated, sizes.rounding)
    fraction = sizes.stated / np.where(total > 0, total, 1)
    mixed = fraction[:, None] * stated.correlation * fraction + np.diag(1 - fraction**2 + 1e-14)
    return _noise(total, np.asarray(np.linalg.cholesky(mixed)))


def partner_means(kernel: Kernel, values: Floats) -> Floats:
    """For each value, the mean of those that share its kernel, with its sign. Rows of many sets work too."""
    groups, signs = kernel.groups()
    numbers, signed = groups.astype(int), signs * values
    order, counts = np.argsort(numbers, kind="stable"), np.bincount(numbers)
    means = np.add.reduceat(signed[..., order], np.cumsum(counts) - counts, axis=-1) / counts
    return np.asarray(signs * means[..., numbers])


def are_copies(kernel: Kernel, values: Floats, rounding: Floats) -> Any:
    """Whether the values that share a kernel are equal, for one set of values or for each row of many."""
    means = partner_means(kernel, values)
    return (np.abs(values - means) <= 2 * rounding + 1e-15 * np.abs(means)).all(axis=-1)


def _copies(kernel: Kernel, sizes: Sizes) -> Floats:
    """√n for n values of one kernel, if they are copies: then someone has averaged them already."""
    numbers = kernel.groups()[0].astype(int)
    counts = np.bincount(numbers)[numbers]
    return np.sqrt(counts) if are_copies(kernel, sizes.values, sizes.rounding) else np.ones(len(counts))


def with_raised_eigenvalues(correlation: Floats, samples: int) -> Floats:
    """From n samples the small eigenvalues are too small by chance, so none may be below that of rank n/3."""
    if (trusted := max(1, samples // 3)) >= len(correlation):
        return correlation
    eigenvalues, vectors = np.linalg.eigh(correlation)
    return np.asarray((vectors * np.maximum(eigenvalues, min(eigenvalues[-trusted], 1))) @ vectors.T)


def sample_factor(samples: int, values: int, sets: int = 1) -> float:
    """How many times more a fit scatters than a covariance of p values from n samples says.

    A fit of r parameters leans on the m = min(p − r, n/3 − 1) other directions that are left, which gives
    ν/(ν − m) for ν = n − 1. Student's law adds the factor √(ν/(ν − 2)).
    """
    freedom, spare = max(3, samples - 1), max(0, min(values - _FITTED * sets, samples // 3 - 1))
    return freedom / (freedom - spare) * math.sqrt(freedom / (freedom - 2))


def allowing_for_samples(kernel: Kernel, sizes: Sizes, stated: Stated) -> Noise:
    """`as_stated`, made safe where few samples gave the covariance."""
    if stated.samples is None or stated.correlation is None:
        return as_stated(kernel, sizes, stated)
    raised = with_raised_eigenvalues(stated.correlation, stated.samples)
    own = np.sqrt(np.diag(raised))
    sizes = sizes._replace(stated=sizes.stated * own if sizes.stated is not None else None)
    noise = as_stated(kernel, sizes, replace(stated, correlation=raised / np.outer(own, own)))
    factor = sample_factor(stated.samples, int(kernel.groups()[0].max()) + 1)
    return Noise(noise.log2_sigma + math.log2(factor), noise.shift, noise.factor)


def excess(kernel: Kernel, values: Floats, noise: Noise) -> Any:
    """How many times more than `noise` the values scatter about every possible function, or else 1.

    For one set of values, or for each row of many.
    """
    chi_squared, freedom = kernel_basis(kernel, noise).unexplained(values)
    # The cube root of χ²/n is nearly Gaussian (Wilson and Hilferty).
    spread, mean = math.sqrt(2 / (9 * max(freedom, 1))), chi_squared / max(freedom, 1) * (freedom > 0)
    return np.where(np.cbrt(mean) > 1 - spread**2 + _CLEAR_EXCESS * spread, np.sqrt(mean), 1.0)[()]


def quarter_bits(factor: Any) -> Any:
    """The steps by which an `excess` raises the noise. Similar data sets then share their factorisations."""
    return np.ceil(4 * np.log2(factor)).astype(int)


def has_structure(kernel: Kernel, values: Floats, noise: Noise) -> Any:
    """Whether noise that was stated value by value is clearly correlated, or too low in places.

    For one set of values, or for each row of many.
    """
    basis = kernel_basis(kernel, noise)
    if noise.factor is not None or not isinstance(basis, SingularBasis):
        return np.zeros(values.shape[:-1], dtype=bool)[()]
    found = residuals_of(basis, values)
    # Values that are far better than stated, or not noisy at all, leave residuals that are no noise.
    is_noise = (found.white**2).sum(axis=0) > _FAINTEST**2 * found.spare
    too_low = excess(kernel, values, noise) > 1
    return ((are_correlated(found) & is_noise) | (are_uneven(found) & too_low)).reshape(values.shape[:-1])[()]


def _with_structure(
    kernel: Kernel, values: Floats, sigma: Floats, least: Floats, reshapes: bool
) -> tuple[Noise, str]:
    """The noise that the residuals show, starting from `sigma` and never below `least`, and its description.

    Its sizes change along the data only if it `reshapes`. Each fit changes the residuals, so it is repeated.
    """
    correlation, factor, start = 0.0, 1.0, sigma
    for done in range(_MOST_ROUNDS):
        basis = singular_basis(kernel, _noise(sigma))
        if (found := least_residuals(kernel, values, _noise(sigma))).spare < LEAST_SPARE:
            break
        correlation, factor = likeliest_correlation(found) if are_correlated(found)[0] else (0.0, 1.0)
        if not reshapes or done == _MOST_ROUNDS - 1:
            break
        fitted = np.maximum(likeliest_sizes(kernel, values, basis, found, correlation), least)
        if np.abs(np.log(fitted / sigma)).max() < _SETTLED:
            break
        sigma = fitted
    words = ", changing along the data" * bool(np.ptp(np.log(sigma / start)) > _SETTLED)
    sigma = np.maximum(factor * sigma, least)
    if not correlation:
        return _noise(sigma), words
    words += f", with the correlation {correlation:.2g} between neighbours"
    groups, count = kernel.groups()[0], len(sigma)
    if count > _MOST_CORRELATED or groups.max() + 1 < count:
        # Kernels are smooth along the data, and there the correlation acts as this much more noise.
        raised = sigma * math.sqrt((1 + correlation) / (1 - correlation))
        return _noise(raised), f"{words}, counted as more noise"
    lower = np.linalg.cholesky(correlation ** np.abs(np.subtract.outer(groups, groups)))
    return _noise(sigma, lower.astype(float)), words


def settle(kernel: Kernel, sizes: Sizes, stated: Stated | None, exponent: int) -> NoiseChoice:
    remarks: tuple[str, ...] = ()
    if stated is None and (tail := pasted_tail(kernel, sizes.values)):
        noise, source = _before_a_tail(kernel, sizes, *tail)
    elif stated is None:
        noise, source = _estimated(kernel, sizes)
        if isinstance(kernel, Decay) and sizes.values.any():
            # The far tail of a computed decay keeps all its digits, which no sum over a spectrum can follow.
            floor = math.log2(np.abs(sizes.values).max()) + _LOG2_FAINTEST
            noise = Noise(np.maximum(noise.log2_sigma, floor), noise.shift, noise.factor)
    else:
        noise, source = allowing_for_samples(kernel, sizes, stated), stated.source
        source += ", with correlations" * (stated.correlation is not None)
        remarks = (stated.remark,) if stated.remark else ()
        factor, least = excess(kernel, sizes.values, noise), np.exp2(noise.log2_sigma).clip(1e-300, 1e300)
        if has_structure(kernel, sizes.values, noise):
            noise, words = _with_structure(kernel, sizes.values, factor * least, least, reshapes=factor > 1)
            source += f", and as the residuals show{words}"
        elif factor > 1:
            noise = Noise(noise.log2_sigma + quarter_bits(factor) / 4, noise.shift, noise.factor)
            source += f", and raised {factor:.2g} times to match the scatter"
    return described(noise, source, exponent, remarks)


def described(noise: Noise, source: str, exponent: int, remarks: tuple[str, ...]) -> NoiseChoice:
    low, high = (format_log2(float(size) + exponent) for size in np.sort(noise.log2_sigma)[[0, -1]])
    return NoiseChoice(noise, f"σ = {low if low == high else f'{low} to {high}'} ({source})", remarks)


def _estimated(kernel: Kernel, sizes: Sizes) -> tuple[Noise, str]:
    """The likelier of absolute and relative noise, at its likeliest level."""
    values, rounding = np.abs(sizes.values), sizes.rounding
    # Orthogonal moments leave no direction free of signal, so fractions count as exact. Whole numbers
    # that came through another kernel are counts.
    if not values.any() or (isinstance(kernel, Orthogonal) and not rounding.any()):
        return _noise(rounding), "the values are exact"
    if isinstance(kernel, Orthogonal) and (level := _noise_of_levels(kernel, sizes.values)) is not None:
        return _noise(
            np.maximum(rounding, level)
        ), "not stated; the values are those of a few levels, to this"
    shapes = {"absolute": np.full(len(values), values.max())}
    if values.min() > 0 and np.ptp(np.sign(sizes.values)) == 0 and not isinstance(kernel, Orthogonal):
        shapes["relative"] = values
    # At this level every component is resolved that could show above any noise.
    least = 10 * ACCURACY
    found = {name: _likeliest_level(kernel, sizes.values, least * shape) for name, shape in shapes.items()}
    if not isinstance(kernel, Orthogonal):
        found = {
            name: _no_higher_than_needed(kernel, sizes.values, least * shapes[name], *found[name])
            for name in found
        }
    name = max(found, key=lambda name: found[name][0])
    # Rounded to a quarter of a bit, so that similar data sets share their factorisations.
    level = np.exp2(np.ceil(4 * np.log2(found[name][1] * least * values.max())) / 4) / values.max()
    sigma = level * shapes[name]
    if found[name][1] < 3 or (sigma < 2 * rounding).all():
        # Small values may still be noisier than the tables, which are good to a fraction of each kernel.
        if (factor := excess(kernel, sizes.values, _noise(rounding))) == 1:
            return _noise(rounding), "rounding only; not stated, and no more shows in the data"
        sigma = factor * np.hypot(rounding, 2 * ACCURACY * kernel.compressed.norms)
    sigma, source = (
        np.maximum(sigma, rounding) * _copies(kernel, sizes),
        f"estimated from the data, as {name} noise",
    )
    if isinstance(kernel, Orthogonal):
        return _noise(sigma), source
    noise, words = _with_structure(kernel, sizes.values, sigma, rounding.clip(1e-300), reshapes=True)
    return noise, source + words


def _before_a_tail(kernel: Kernel, sizes: Sizes, count: int, seam: float) -> tuple[Noise, str]:
    """The whole tail weighs as much as one value at the seam, since it has one error throughout."""
    is_measured = (
        np.arange(len(sizes.values)) % (total := len(sizes.values) // (1 + kernel.is_complex)) < count
    )
    head = kernel.taken(rows := np.flatnonzero(is_measured))
    assert head
    terms = kernel.terms and replace(kernel.terms, rows=kernel.terms.rows[:, rows])
    noise, source = _estimated(head.with_terms(terms), Sizes(sizes.values[rows], sizes.rounding[rows], None))
    own = np.exp2(noise.log2_sigma) * (1 if noise.factor is None else np.linalg.norm(noise.factor, 2))
    sigma = np.full(len(is_measured), max(seam, own[-1]) * math.sqrt(total - count))
    sigma[rows] = own
    return _noise(sigma), f"{source}; past the first {count} frequencies the values are a fitted tail"


def _no_higher_than_needed(
    kernel: Kernel, values: Floats, sigma: Floats, score: float, factor: float
) -> tuple[float, float]:
    """The same two numbers as `_likeliest_level`, lowered to what point masses of one sign leave.

    That law of the signal is too stiff for a plateau or a slow tail, which it would take for noise.
    """
    for _ in range(_MOST_ROUNDS if factor * np.abs(sigma).max() > FLOOR * np.abs(values).max() else 0):
        found = residuals_of_one_sign(kernel, values, _noise(factor * sigma))
        if found is None or found.spare < _FEWEST_SPARE:
            break
        # Few residuals may be small by chance.
        if (ratio := max(found.level * (1 + 1 / math.sqrt(found.spare)), 1 / factor, FLOOR)) > _LOWER:
            break
        score, factor = score - found.spare * math.log(ratio), factor * ratio
    return score, factor


def _noise_of_levels(kernel: Orthogonal, values: Floats) -> float | None:
    """A bound on the noise, if the moments are those of so few levels that their Toeplitz matrix is singular.

    The moments of levels never fall, and so look like noise. But noise σ gives every eigenvalue a size of
    about σ √n.
    """
    moments = (as_chebyshev(values) if kernel.basis == "legendre" else values)[:_MOST_EXAMINED]
    orders = np.arange(len(moments))
    sizes = np.sort(np.abs(np.linalg.eigvalsh(moments[np.abs(orders - orders[:, None])])))
    level = float(sizes[len(sizes) // 8]) * 8 / math.sqrt(len(sizes))
    return (
        level
        if len(sizes) >= 16 and level < _FEW_LEVELS * np.abs(moments[len(moments) // 2 :]).mean()
        else None
    )


def _likeliest_level(kernel: Kernel, values: Floats, sigma: Floats) -> tuple[float, float]:
    """The log likelihood, and the factor λ on `sigma`, if whitened component k is N(0, λ² + (a Sₖ fₖ)²).

    S are the singular values. The function's size a and its fall f are maximised over.
    """
    basis = None if isinstance(kernel, Orthogonal) else kernel_basis(kernel, _noise(sigma))
    if isinstance(basis, SingularBasis):
        components, singular_values = basis.analysis @ values * basis.singular_values, basis.singular_values
        (rest, freedom), volume = basis.unexplained(values), np.log(basis.whitening.sigma).sum()
    else:
        # Each orthogonal moment is a component already.
        white, split = values / sigma, max(_MOST_EXAMINED, len(values) // 2)
        components, singular_values = white[:split], 1 / sigma[:split]
        rest, freedom, volume = float(white[split:] @ white[split:]), len(white[split:]), 0.0
    orders = np.arange(1.0, len(components) + 1)
    chosen = np.unique(np.linspace(0, len(orders) - 1, _MOST_EXAMINED).astype(int))
    components, singular_values, orders = components[chosen], singular_values[chosen], orders[chosen]
    levels = np.exp2(np.arange(0, 42, 0.25))
    sizes = np.abs(components / singular_values)[:4].max() * np.exp(np.arange(-2.0, 16))
    scores = np.full(len(levels), -np.inf)
    for fall in [orders**-power for power in _POWERS] + [np.exp(-((orders / one) ** 2)) for one in _LENGTHS]:
        variances = levels[:, None, None] ** 2 + np.outer(sizes, singular_values * fall) ** 2
        scores = np.maximum(
            scores, -(np.log(variances) + components**2 / variances).sum(axis=2).min(axis=1) / 2
        )
    scores -= freedom * np.log(levels) + rest / levels**2 / 2
    return float(scores.max() - volume), float(levels[scores >= scores.max() - _CAUTION][-1])
