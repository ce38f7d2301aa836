"""How far a non-negative density must reach, from the Gauss rules of its moments.

The first 2m moments of a measure ≥ 0 are also those of m poles, and the outermost of these lie within its
support. They are the extreme eigenvalues of the Jacobi matrix, which Chebyshev's algorithm gives.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._base.types import Floats
from .hausdorff import Hausdorff, Noise

_MOST_VALUES = 64
# The noise is tried with each of these signs. One of them is near the worst, wherever the support lies.
_SIGNS = ((1, 1, 1, 1), (1, -1, 1, -1), (1, 1, -1, -1), (1, -1, -1, 1))
# An entry of the Jacobi matrix is resolved if the noise changes it by less than this share.
_RESOLVED = 0.3
# Exact moments of a few poles leave an entry this small, from the rounding of the algorithm.
_ZERO = 1e-30
_MOST_BITS = 4000
# Noisy values stay those of a measure for this many more rules about one time in a hundred.
_LUCKY_RULES = 5
# A node is fixed if, over two rules, it moves and changes its weight by less than these fractions of what one
# of a density does in one rule. The last rules are the noisiest, so a few are tried.
_STILL, _LEVEL = 0.5, 1.0
_RULES_TRIED, _FEWEST_NODES = 2, 5


class OuterNodes(NamedTuple):
    """The lowest and the highest t of each rule that the noise resolves, from that of one node on.

    `signed` says that no measure of one sign has these moments, so that the nodes prove nothing.
    """

    ends: Floats
    errors: Floats
    signed: bool


def _in_fixed_point(hausdorff: Hausdorff, noise: Noise) -> tuple[list[int], list[int], int]:
    """The leading moments and their noise, times 2^bits, and those bits."""
    count = min(len(hausdorff), _MOST_VALUES)
    sizes = hausdorff.log2_raw[:count]
    known = sizes[np.isfinite(sizes)]
    bits = min(_MOST_BITS, 6 * count + 200 + 2 * math.ceil(np.ptp(known) if len(known) else 0))
    shift = bits - hausdorff.exponent
    values = [
        (value.numerator << max(shift, 0)) // (value.denominator << max(-shift, 0))
        for value in hausdorff.raw_values[:count]
    ]
    sigma = [int(size * 2**30) << max(0, power + bits - 30) for size, power in noise.head(count).sizes()]
    return values, sigma, bits


@lru_cache(maxsize=4)
def _matrices(hausdorff: Hausdorff, noise: Noise) -> tuple[Floats, bool]:
    """The Jacobi matrix as far as the noise resolves it, and again with noise of each sign. Also `signed`."""
    values, sigma, bits = _in_fixed_point(hausdorff, noise)
    count = len(values)
    runs = [values]
    if np.isfinite(noise.log2_sigma[:count]).any():
        runs += [[value + signs[n % 4] * sigma[n] for n, value in enumerate(values)] for signs in _SIGNS]
    first = _jacobi(values, bits, count)
    tables = [first, *(_jacobi(run[: 2 * len(first) + 1], bits, len(first)) for run in runs[1:])]
    depth = min(map(len, tables))
    diagonal, beside = np.reshape([table[:depth] for table in tables], (len(runs), depth, 2)).transpose(
        2, 0, 1
    )
    # The first entry beside the diagonal stands for the total weight, whose sign plays no part.
    resolved = (np.abs(beside - beside[0]) < _RESOLVED * np.abs(beside[0])).all(axis=0) & (
        np.abs(beside[0]) > _ZERO
    )
    good = resolved & ((beside[0] > 0) | (np.arange(depth) == 0))
    stop = depth if good.all() else int(np.argmin(good))
    rules = min(stop, count // 2)
    matrix, index = np.zeros((len(runs), rules, rules)), np.arange(rules)
    matrix[:, index, index], matrix[:, index[1:], index[:-1]] = (
        diagonal[:, :rules],
        np.sqrt(beside[:, 1:rules]),
    )
    return matrix, bool(stop < depth and resolved[stop])


def outer_nodes(hausdorff: Hausdorff, noise: Noise) -> OuterNodes:
    matrix, signed = _matrices(hausdorff, noise)
    runs, rules, _ = matrix.shape
    nodes = np.reshape(
        [np.linalg.eigvalsh(matrix[:, :m, :m])[:, [0, -1]] for m in range(1, rules + 1)], (rules, runs, 2)
    )
    return OuterNodes(
        nodes[:, 0] - float(hausdorff.shift),
        np.abs(nodes - nodes[:, :1]).max(axis=1),
        signed,
    )


def recurrence(hausdorff: Hausdorff, noise: Noise) -> tuple[Floats, Floats]:
    """The diagonal of the Jacobi matrix in s, and the entries beside it, as far as the noise resolves."""
    matrix = _matrices(hausdorff, noise)[0][0]
    return np.diag(matrix), np.diag(matrix, -1)


def is_a_measure(hausdorff: Hausdorff, noise: Noise) -> bool:
    """Whether a measure of one sign on the support gives all the values, each resolved by this noise."""
    ends, _, signed = outer_nodes(hausdorff, noise)
    return not signed and len(ends) == len(hausdorff) // 2 > 0 and bool(np.abs(ends[-1] - 0.5).max() <= 0.5)


def fixed_nodes(hausdorff: Hausdorff, noise: Noise) -> Floats:
    """The t of the nodes that stay, with their weights, from rule to rule. Only isolated poles hold one so.

    Where there is a density, a node of the m-point rule moves by 1/m of the spacing or more, and its weight
    changes by about that share.
    """
    matrix = _matrices(hausdorff, noise)[0][0]
    for last in range(len(matrix), max(len(matrix) - _RULES_TRIED, _FEWEST_NODES - 1), -1):
        (nodes, vectors), *earlier = (np.linalg.eigh(matrix[:m, :m]) for m in (last, last - 1, last - 2))
        gaps, weights, stays = np.diff(nodes), vectors[0] ** 2, np.ones(last, dtype=bool)
        spacing = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
        for before, its_vectors in earlier:
            nearest = np.abs(nodes[:, None] - before).argmin(axis=1)
            stays &= np.abs(before[nearest] - nodes) < _STILL * spacing / last
            stays &= np.abs(its_vectors[0, nearest] ** 2 - weights) < _LEVEL * weights / last
        if stays.any():
            return np.asarray(nodes[stays] - float(hausdorff.shift))
    return np.zeros(0)


def surest_noise(hausdorff: Hausdorff, noise: Noise) -> Noise:
    """The rounding, if noise was only estimated and the values are a measure's to their last digit.

    Noise would have spoilt that within a few more rules. An estimate can take fast growth for noise.
    """
    rounding = Noise(hausdorff.log2_rounding, hausdorff.shift)
    if hausdorff.stated or not (noise.log2_sigma > rounding.log2_sigma).any():
        return noise
    clean = outer_nodes(hausdorff, rounding)
    luck = _LUCKY_RULES if np.isfinite(rounding.log2_sigma).any() else 0
    return (
        noise
        if clean.signed or len(clean.ends) < len(outer_nodes(hausdorff, noise).ends) + luck
        else rounding
    )


def _jacobi(moments: list[int], bits: int, most: int) -> list[tuple[float, float]]:
    """(αₖ, βₖ) of pₖ₊₁ = (s − αₖ) pₖ − βₖ pₖ₋₁, as far as the first βₖ ≤ 0. All is in fixed point."""
    before, row, one = [0] * len(moments), moments, 1 << bits
    table: list[tuple[float, float]] = []
    while row and len(table) < most:
        if not row[0]:
            return [*table, (0.0, 0.0)]
        alpha = (row[1] << bits) // row[0] if len(row) > 1 else 0
        beta = (row[0] << bits) // before[0] if table else row[0]
        if table:
            alpha -= (before[1] << bits) // before[0]
        if max(abs(alpha), abs(beta)) > one << 500:
            break
        table.append((alpha / one, beta / one))
        if len(table) > 1 and beta <= 0:
            break
        terms = zip(row[2:], row[1:], before[2:], strict=False)
        before, row = row, [above - ((alpha * own + beta * earlier) >> bits) for above, own, earlier in terms]
    return table


def gauss_rule(hausdorff: Hausdorff, noise: Noise, count: int) -> Floats | None:
    """If `count` point masses give all the moments: their t and masses, indexed [row, mass, which of the
    two].

    The first row has their values, and each other one what the noise of one of the first 2 · `count` moments
    adds.
    """
    matrix, signed = _matrices(hausdorff, noise)
    if signed or matrix.shape[1] != count or noise.factor is not None:
        return None
    values, sigma, bits = _in_fixed_point(hausdorff, noise)
    runs = [values, *([*values[:n], values[n] + sigma[n], *values[n + 1 :]] for n in range(2 * count))]
    rows = []
    for run in runs:
        if len(table := _jacobi(run[: 2 * count], bits, count)) < count:
            return None
        diagonal, beside = np.transpose(table)
        nodes, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(np.sqrt(beside[1:].clip(0)), -1))
        rows.append(np.transpose([nodes - float(hausdorff.shift), beside[0] * vectors[0] ** 2]))
    return np.array([rows[0], *(row - rows[0] for row in rows[1:])])
