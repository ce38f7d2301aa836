"""Finds `SHARPNESS` and `DRIFT` of the conformal sum, on series that are not the benchmark's.

They are Laplace integrals of (1 + y)^p log^j(1 + y) and their like, some with a polynomial beside them.
"""

import argparse
import math
import warnings
from itertools import product

import mpmath
import numpy as np

import cauchyjump as cj
from cauchyjump._methods.conformal import estimator

COUPLINGS = np.array([0.3, 1, 5, 20])


def problem(seed: int) -> tuple[list, tuple, np.ndarray]:
    """The terms, what is stated of their growth, and the sums. The Borel transform has two branch points."""
    rng = np.random.default_rng(seed)
    offset, powers, far = rng.uniform(0.5, 4), rng.uniform(-1.5, 1.2, 3), rng.uniform(1.5, 4)
    sizes, head = rng.normal(size=2), rng.normal(size=3) * (np.arange(3) < rng.integers(3))

    def transform(y: mpmath.mpf) -> mpmath.mpf:
        return (
            sizes[0] * (1 + y) ** powers[0] * (1 + y / far) ** (powers[1] / 2)
            + sizes[1] * (1 + mpmath.sqrt(1 + y)) ** powers[2]
        )

    with mpmath.workdps(40):
        series = mpmath.taylor(transform, 0, int(rng.choice([6, 7, 9, 14, 20])) - 1)
        terms = [one * mpmath.rf(offset, n) + (head[n] if n < 3 else 0) for n, one in enumerate(series)]
    v = np.exp(np.arange(-60, 5, 0.1))
    weights = 0.1 * v**offset * np.exp(-v) / math.gamma(offset)
    sums = [weights @ [float(transform(z * one)) for one in v] + np.polyval(head[::-1], z) for z in COUPLINGS]
    return terms, (1, 1) if seed % 2 else None, np.array(sums)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    is_quick = parser.parse_args().quick
    warnings.simplefilter("ignore", cj.ReliabilityWarning)
    cases = []
    for terms, growth, sums in map(problem, range(2 if is_quick else 60)):
        try:
            cases.append((cj.Series(terms, left_threshold=0, growth=growth), sums))
        except cj.InputError as refusal:
            print(f"refused, with {len(terms)} terms and growth={growth}: {refusal}")
    print(
        "| SHARPNESS | DRIFT | miss | within 2 errors | within 3 | median error over miss | "
        "interval score |\n" + "|---" * 7 + "|"
    )
    for estimator.SHARPNESS, estimator.DRIFT in product(
        [3.0] if is_quick else [3.0, 5.0], [0.7] if is_quick else [0.5, 0.7, 1.0]
    ):
        found = [
            (*cj.reconstruct(series, method="bayes").cauchy(COUPLINGS, error=True), sums)
            for series, sums in cases
        ]
        values, errors, truth = np.hstack(found).real
        misses = np.abs(values - truth) + 1e-13
        errors += 1e-13
        score = np.log(errors + 10 * (misses - 2 * errors).clip(0)).mean()
        print(
            f"| {estimator.SHARPNESS} | {estimator.DRIFT} | {np.exp(np.log(misses).mean()):.2g} | "
            f"{np.mean(misses < 2 * errors):.0%} | {np.mean(misses < 3 * errors):.0%} | "
            f"{np.median(errors / misses):.1f} | {score:.2f} |"
        )


if __name__ == "__main__":
    main()
