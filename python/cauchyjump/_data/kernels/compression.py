"""Any number of kernels, as combinations of a few functions of t."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..._base.errors import InputError
from ..._base.piecewise import Piecewise, expand, refine
from ..._base.types import Floats

# Each kernel is kept to this fraction of its L² norm: a little above what rounding leaves of it.
ACCURACY = 1e-13
_ORDER = 16
_MOST_PANELS = 1500
# Entries in one block of work (32 MB), and in the loadings (800 MB).
_BLOCK = 2**22
_MOST_LOADINGS = 10**8
# Up to this many kernels are kept as they are, which keeps their digits where they have died away.
_FEW = 256
# Random mixtures of a block's columns, which hold all of a smooth kernel's directions at once.
_MIXTURES = 48


@dataclass(frozen=True, eq=False)
class Compressed:
    """The kernels on g are `loadings` @ `functions(t)`."""

    loadings: Floats
    functions: Piecewise

    @cached_property
    def norms(self) -> Floats:
        """Each kernel's L² norm in t."""
        triangle = np.asarray(np.linalg.qr(self.functions.vectors().T, mode="r"))
        return _lengths(self.loadings @ triangle.T)


def _lengths(rows: Floats) -> Floats:
    """Each row is scaled first, since its squares could leave the range of float64."""
    largest = np.abs(rows).max(axis=1)
    return np.asarray(largest * np.linalg.norm(rows / largest.clip(1e-300)[:, None], axis=1))


def compress(given: Callable[[Floats], Floats], count: int, edges: Floats) -> Compressed:
    """From `count` kernels and edges that show their narrow features. The work grows as `count`."""
    at_once = max(1, _BLOCK // (_ORDER * count))

    # A block is asked for up to three times running: for its norms, its refinement and its span.
    at_bytes = lru_cache(maxsize=1)(lambda t: given(np.frombuffer(t)))

    def kernels(t: Floats) -> Floats:
        return at_bytes(t.tobytes())

    def blocks(edges: Floats) -> list[Floats]:
        return [edges[start : start + at_once + 1] for start in range(0, len(edges) - 1, at_once)]

    def vectors(part: Floats) -> Floats:
        return Piecewise(part, expand(kernels, part[:-1], part[1:], _ORDER)).vectors()

    norms = np.hypot.reduce([_lengths(vectors(part)) for part in blocks(edges)])
    if not norms.any():
        raise InputError("the kernel is zero on the whole support, or too small for float64")
    units = np.where(norms > 1e-290, norms, 1.0)[:, None]
    fine = refine(
        kernels,
        edges,
        _ORDER,
        # The terms that are left out are smaller again than the last that are kept.
        lambda low, high: 10 * ACCURACY * units / np.sqrt(high - low),
        most_panels=_MOST_PANELS,
        at_once=at_once,
    )
    if fine is None:
        raise InputError(
            f"the kernel has more detail than {_MOST_PANELS:,} panels can hold, which is the limit: "
            "narrow the support, or use fewer values"
        )
    if count <= _FEW:
        rows = np.hstack([vectors(part) for part in blocks(fine)]) / units
        return Compressed(np.diag(units[:, 0]), Piecewise.from_vectors(fine, rows))
    span, found = np.zeros((count, 0)), []
    for part in blocks(fine):
        block = vectors(part) / units
        span = _widened(span, block)
        found.append(span.T @ block)
    rows = np.hstack([np.pad(one, ((0, span.shape[1] - len(one)), (0, 0))) for one in found])
    return Compressed(span * units, Piecewise.from_vectors(fine, rows))


def _widened(span: Floats, block: Floats) -> Floats:
    """Orthonormal columns that hold those of `span` and, to `ACCURACY` in a typical row, of `block`."""
    least = ACCURACY * np.sqrt(len(span)) / 30
    mixtures = block @ np.random.default_rng(0).uniform(-1, 1, (block.shape[1], _MIXTURES))
    for columns in [mixtures / 2, *np.array_split(block, 1 + block.shape[1] // (4 * _ORDER), axis=1)]:
        rest = columns - span @ (span.T @ columns)
        if np.linalg.norm(rest) > least:
            vectors, sizes, _ = np.linalg.svd(rest, full_matrices=False)
            new = vectors[:, sizes > least]
            # Twice, since what is left of a column may be mostly rounding.
            for _ in range(2):
                new = np.linalg.qr(new - span @ (span.T @ new))[0]
            span = np.hstack([span, new[:, : len(span) - span.shape[1]]])
        if span.size > _MOST_LOADINGS:
            raise InputError(f"{len(span):,} values of so detailed a kernel are past the memory limit")
    return span
