"""Any number of kernels, as combinations of a few functions of t."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..._base.errors import InputError
from ..._base.piecewise import Piecewise, expand, refine
from ..._base.progress import with_progress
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
# Random mixtures of the kernels hold all their directions, if those are at most this fraction of them. Each
# kernel goes into so many.
_MIXTURES, _FULLEST, _ENTRIES = 160, 0.7, 6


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

    norms = np.hypot.reduce(
        [_lengths(vectors(part)) for part in with_progress(blocks(edges), "blocks of the kernel")]
    )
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

    def normalised() -> Iterator[Floats]:
        return (vectors(part) / units for part in with_progress(blocks(fine), "blocks of the kernel"))

    sizes, directions = _directions(normalised, count)
    loadings, start = np.zeros((count, len(sizes))), 0
    for block in normalised():
        loadings += block @ (directions[:, start : (start := start + block.shape[1])].T / sizes)
    loadings *= units
    return Compressed(loadings, Piecewise.from_vectors(fine, sizes[:, None] * directions))


def _directions(blocks: Callable[[], Iterator[Floats]], count: int) -> tuple[Floats, Floats]:
    """The singular values and vectors that hold a typical row to `ACCURACY`, from a sparse random sketch.

    The sketch is that of Martinsson and Tropp, Acta Numerica 29 (2020), section 9.2.
    """
    from scipy.sparse import csc_array

    random, mixtures = np.random.default_rng(0), _MIXTURES
    while True:
        if mixtures < count:
            entries = random.standard_normal(_ENTRIES * count) / np.sqrt(_ENTRIES)
            places = random.integers(mixtures, size=len(entries)), _ENTRIES * np.arange(count + 1)
            sketch = csc_array((entries, *places), (mixtures, count))
        rows = np.hstack([sketch @ block if mixtures < count else block for block in blocks()])
        _, sizes, directions = np.linalg.svd(rows, full_matrices=False)
        rank = int((sizes > ACCURACY * np.sqrt(count) / 30).sum())
        if rank * count > _MOST_LOADINGS:
            raise InputError(f"{count:,} values of so detailed a kernel are past the memory limit")
        if rank <= _FULLEST * mixtures or mixtures >= count:
            return sizes[:rank], directions[:rank]
        mixtures *= 2
