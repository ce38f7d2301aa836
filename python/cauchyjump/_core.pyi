from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, final

from ._base.types import Complexes, Floats, Integers

__all__ = [
    "HAS_VECTORS",
    "Basis",
    "Batch",
    "Continuation",
    "Draws",
    "EquationSearch",
    "Fractions",
    "Mixtures",
    "Priors",
    "Reduction",
    "Sampler",
    "Score",
    "Space",
    "Towers",
    "Transition",
    "Weights",
    "__version__",
    "column_response",
    "delannoy_bits",
    "delannoy_floats",
    "delannoy_integers",
    "laguerre_block",
    "piecewise_at",
    "rationals_at",
    "responses",
    "robust_centres",
    "shifted_responses",
    "weighted_products",
]

__version__: str
HAS_VECTORS: bool

@final
class Fractions:
    def __new__(cls, values: Sequence[Fraction]) -> Fractions: ...
    def floats(self, k_max: int, squares: bool, scale: int, threads: int) -> tuple[Floats, bool]: ...
    def sizes(self) -> tuple[Integers, Floats]: ...
    def decimals(self, k_max: int, squares: bool, digits: int, threads: int) -> list[str]: ...

@final
class Reduction:
    def __new__(
        cls,
        sigma: Sequence[tuple[float, int]],
        whitener: Sequence[Sequence[float]] | None,
        shift: Fraction,
        precision: int,
        factorise: bool,
    ) -> Reduction: ...
    def log2_diagonal(self) -> Floats: ...
    def log2_rotated(self, values: Fractions, scale: int) -> Floats: ...
    def kernels(self) -> tuple[Floats, Floats]: ...
    def components(self, values: Fractions, scale: int) -> Floats: ...
    def climb(
        self,
        values: Fractions,
        scale: int,
        offsets: Sequence[float],
        rungs: Sequence[tuple[int, int, float]],
        effort: tuple[int, int, int],
    ) -> list[tuple[int, float, float, int, Complexes, Complexes]]: ...

@final
class Priors:
    def __new__(
        cls,
        stacks: Sequence[tuple[Floats, Sequence[float]]],
        overall: Sequence[float],
        log_odds: Sequence[float],
        threads: int,
    ) -> Priors: ...
    def scan(self, data: Sequence[float]) -> tuple[Floats, Integers, Floats]: ...

@final
class Mixtures:
    def __new__(
        cls,
        priors: Priors,
        whitening: tuple[Sequence[float], Sequence[float], Floats, Sequence[float]],
        weighing: tuple[int, float, float],
        rows: Floats,
        threads: int,
    ) -> Mixtures: ...
    def posteriors(self) -> list[int]: ...
    def members(self) -> tuple[Any, Floats, Floats]: ...
    def left(self) -> list[int]: ...
    def add(self, tables: Sequence[tuple[int, Floats]], out: Floats, threads: int) -> None: ...

@final
class Sampler:
    def __new__(
        cls,
        profiles: tuple[Floats, Floats, Sequence[float], bool],
        kernels: Floats,
        data: Sequence[float],
        priors: Sequence[dict[str, Any]],
        threads: int,
    ) -> Sampler: ...
    def run(
        self, seeds: Sequence[int], schedule: tuple[int, int, int, int], threads: int
    ) -> tuple[Floats, Floats]: ...

@final
class Draws:
    def __new__(
        cls, clean: Sequence[float], level: float, gaussian: bool, seed: int, first: int
    ) -> Draws: ...
    def rows(self, start: int, count: int) -> Floats: ...

@final
class Score:
    def __new__(cls, basis: Floats, truth: Sequence[float]) -> Score: ...

@final
class Basis:
    def __new__(cls, table: Floats, exponent: int) -> Basis: ...

@final
class Batch:
    def __new__(
        cls,
        rule: tuple[list[int], int] | float | None,
        limit: int,
        exponent: int,
        centre: Sequence[float],
        moments: tuple[Fractions, Fraction, Sequence[float]],
        noise: tuple[Sequence[float], Sequence[float], bool],
    ) -> Batch: ...
    def solve(
        self, rows: Floats, k0: Integers, sums: tuple[Basis, Floats] | None, threads: int
    ) -> tuple[int, int, int | None]: ...
    def score(
        self, draws: Draws, score: Score, k0: Integers, errors: Floats, threads: int
    ) -> tuple[int, int, int | None]: ...

_Rows = list[list[float]]
_Candidate = tuple[int, int, int, int, int, float]

@final
class EquationSearch:
    def __new__(
        cls,
        values: Fractions,
        taken: tuple[int, int],
        scale: tuple[int, int],
        noise: tuple[Sequence[tuple[float, int]], _Rows | None],
        ends: Sequence[Fraction],
        exact: bool,
        precision: int,
    ) -> EquationSearch: ...
    @property
    def components(self) -> float: ...
    def run(self, rules: tuple[int, int, tuple[float, float], float, int, int]) -> list[_Candidate]: ...
    def least_misfit(self, unknowns: int, most_order: int) -> float: ...
    def fit(self, order: int, degree: int, start: int) -> _Candidate | None: ...
    def equation(
        self, number: int, offsets: Sequence[float] | None = None
    ) -> tuple[_Rows, _Rows, list[float], list[float], float] | None: ...

@final
class Continuation:
    def __new__(
        cls, high: _Rows, low: _Rows, source: Sequence[float], series: Sequence[float], radius: float
    ) -> Continuation: ...
    def singular_points(self) -> list[tuple[tuple[float, float], int, float, Complexes]]: ...
    def density(self, points: Floats) -> Floats: ...
    def approach(self, centre: float, heights: Sequence[float]) -> list[float]: ...
    def window_moments(self, centre: float, radius: float, count: int) -> list[float] | None: ...

@final
class Weights:
    def __new__(cls, directions: Floats, forms: Sequence[Floats]) -> Weights: ...
    def linearised(self, rows: Floats) -> Floats: ...

@final
class Space:
    def __new__(
        cls,
        kernels: Sequence[tuple[Floats, Floats]] | Callable[[int, Floats], Floats],
        own: Sequence[Floats],
        mixing: Floats | None,
        components: Floats,
        weights: Weights,
        axis: tuple[float, float, float],
    ) -> Space: ...

@final
class Towers:
    def __new__(
        cls,
        space: Space,
        towers: Sequence[tuple[int, float, int]],
        prior: tuple[Floats, Floats, int, Sequence[int], float],
        units: Floats,
        tempering: float,
    ) -> Towers: ...
    def descended(self, start: Floats, steps: int, gain: float) -> tuple[Floats, Floats, float]: ...
    def linearised(self, point: Floats) -> tuple[Floats, Floats]: ...

@final
class Transition:
    def __new__(
        cls,
        ends: Sequence[Towers],
        of_ends: Floats,
        of_points: Floats,
        values: Floats,
        sides: Sequence[tuple[Sequence[float], float]],
        sizes: Floats,
    ) -> Transition: ...
    def descended(self, start: Floats, steps: int, gain: float) -> tuple[Floats, Floats, float]: ...
    def linearised(self, point: Floats) -> tuple[Floats, Floats]: ...
    def parts(
        self, point: Sequence[float]
    ) -> tuple[Floats, Floats, Floats, Floats, Floats, list[list[float]]]: ...

def delannoy_bits(m: int, n: int) -> int: ...
def delannoy_integers(k_max: int, n_max: int, threads: int) -> list[list[int]]: ...
def delannoy_floats(k_max: int, n_max: int, threads: int) -> Floats: ...
def rationals_at(
    gains: Sequence[float],
    powers: Sequence[float],
    inverse_zeros: Complexes,
    inverse_poles: Complexes,
    t: Floats,
) -> Complexes: ...
def robust_centres(rows: Complexes, shares: Sequence[float]) -> Complexes: ...
def responses(sizes: Sequence[tuple[float, int]], start: int, count: int) -> Floats: ...
def shifted_responses(sizes: list[tuple[float, int]], shift: Fraction, start: int, count: int) -> Floats: ...
def column_response(n: int, size: tuple[float, int], count: int) -> Floats: ...
def laguerre_block(y: Floats, start: int, count: int, value: Floats, rise: Floats) -> Floats: ...
def weighted_products(kernels: Floats, shapes: Floats, table: Floats, threads: int) -> Floats: ...
def piecewise_at(edges: Floats, coefficients: Floats, t: Floats) -> Floats: ...
