"""The best plain NumPy that we could write for the batch jobs. It shares no code with the package."""

import math
from typing import Any

import numpy as np
from kernel import delannoy_rows
from scipy.special import eval_laguerre

# Rows in a chunk. Of the powers of two from 512 to 65,536 this was the fastest.
CHUNK = 16384


def weights(terms: int, count: int) -> np.ndarray:
    """√2 (−1)ⁿ D(m,n)/n!, with one column more than there are coefficients."""
    rows = delannoy_rows(terms - 1, count)
    return math.sqrt(2) * np.array(
        [[(-1) ** n * d / math.factorial(n) for n, d in enumerate(row)] for row in rows]
    )


def stop_rows(terms: np.ndarray, noise: np.ndarray, missing: np.ndarray, guess: np.ndarray) -> np.ndarray:
    """The plateau rule, one k at a time for all rows, until every row has stopped.

    This is over twice as fast as cumsum, minimum.accumulate and argmax on the whole matrix.
    """
    count = terms.shape[1]
    sums, scratch = np.empty((len(terms) + 1, count)), np.empty(count)
    sums[0] = 0
    k0, going, lowest = (
        np.zeros(count, np.uint8 if len(terms) < 256 else np.int32),
        np.ones(count, bool),
        np.empty(count),
    )
    for k, row in enumerate(terms):
        np.add(sums[k], np.square(row, out=scratch), out=sums[k + 1])
        length = min(k + 1, max(5, min(math.isqrt(4 * k), (k + 1) // 3)))
        np.subtract(sums[k + 1], sums[k + 1 - length], out=scratch)
        scratch *= 1 / length
        if k < 5:
            lowest[:] = scratch
        else:
            np.minimum(lowest, scratch, out=lowest)
        if k:
            np.multiply(guess, missing[k], out=scratch)
            scratch += noise[k]
            going &= scratch <= lowest
            k0 += going.view(np.uint8)
            if not going.any():
                return k0
    raise ValueError("more terms are needed")


def solve(rows: np.ndarray, matrix: np.ndarray, sigma: float) -> tuple[np.ndarray, np.ndarray]:
    terms = matrix[:, :-1] @ rows.T
    guess = np.maximum(np.abs(rows[:, -1]), np.abs(rows[:, -2]) / 2) ** 2
    return stop_rows(terms, sigma**2 * (matrix[:, :-1] ** 2).sum(axis=1), matrix[:, -1] ** 2, guess), terms


def many_k0(rows: np.ndarray, sigma: float) -> np.ndarray:
    matrix = weights(64, rows.shape[1])
    return np.concatenate(
        [solve(rows[start : start + CHUNK], matrix, sigma)[0] for start in range(0, len(rows), CHUNK)]
    )


def sweep(
    clean: np.ndarray, bounds: list[float], draws: int, seed: int, x: np.ndarray, truth: np.ndarray
) -> Any:
    """k0 and the mean square error, for the same draws as `cauchyjump.sweep`."""
    count, words = len(clean), 8 * math.ceil(len(clean) / 8)
    basis = math.sqrt(2) * eval_laguerre(np.arange(96), 2 / x[:, None]) * (np.exp(-1 / x) / x)[:, None]
    rotation, triangle = np.linalg.qr(basis)
    target = rotation.T @ truth
    beyond = np.append(np.cumsum(target[::-1] ** 2)[::-1], 0) + np.sum((truth - rotation @ target) ** 2)
    k0, mse = np.empty((len(bounds), draws), int), np.empty((len(bounds), draws))
    for level, bound in enumerate(bounds):
        matrix = weights(64 if bound > 1e-9 else 96, count)
        source = np.random.Philox(
            key=seed, counter=np.array([0, count - 1, np.float64(bound).view(np.uint64), 0], np.uint64)
        )
        for start in range(0, draws, CHUNK):
            size = min(CHUNK, draws - start)
            rows = (
                source.random_raw(size * words // 2).view(np.uint32).reshape(size, words)[:, :count]
                * 2.0**-31
            )
            rows += 2.0**-32 - 1
            rows *= bound
            rows += clean
            stops, terms = solve(rows, matrix, bound / math.sqrt(3))
            low, used = int(stops.min()) + 1, int(stops.max()) + 1
            terms[low:used] *= np.arange(low, used)[:, None] <= stops
            miss = triangle[:used, :used] @ terms[:used]
            miss -= target[:used, None]
            k0[level, start : start + size] = stops
            mse[level, start : start + size] = (np.einsum("kr,kr->r", miss, miss) + beyond[used]) / len(x)
    return k0, mse
