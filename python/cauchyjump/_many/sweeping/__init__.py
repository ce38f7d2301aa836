"""`sweep`: how the reconstruction of a known F fares over N, noise level and draw."""

import math
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import asdict, dataclass
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _core
from ..._base.calls import public
from ..._base.errors import InputError, shown
from ..._base.limits import MAX_COEFFICIENTS, MAX_RESULT_VALUES
from ..._base.memory import require_memory
from ..._base.numbers import as_list, is_sequence, one_or_many, scaled_float
from ..._base.options import finite_array, flag, thread_count, whole_number
from ..._base.types import Floats, Number, PathLike
from ..._data.series import taylor_convention
from ..._data.stated_noise import level
from ..._methods.options import read_settings, takes_settings
from ..._methods.settings import Settings
from ..executors import as_executor
from . import target
from .cells import Cell, Chunk, Stops, can_score, usual_chunk
from .dispatch import run_all, run_side_by_side
from .store import Store

if TYPE_CHECKING:
    import xarray

_MOST_CHUNK = 2**20
_MOST_POINTS = 100_000
# Up to this N a chunk is short enough, and its tables small enough, for each thread to take its own.
_SHORT_ROWS = 100
# k0 and mse; and the number of a draw, which all cells share.
_BYTES_A_DRAW, _BYTES_A_LABEL = 12, 8

_OF_A_MODEL = ("signed", "density", "constant", "terms", "guess")


@dataclass(frozen=True)
class _Study:
    name: str
    sizes: list[int]
    # "bound" or "sigma".
    noise: str
    levels: list[float]
    draws: int
    seed: int
    settings: Settings
    x: Floats
    truth: Floats
    coefficients: Floats

    def cell(self, size: int, level: int) -> Cell:
        clean = self.coefficients[: self.sizes[size] + 1].tobytes()
        gaussian = self.noise == "sigma"
        return Cell(
            clean,
            self.levels[level],
            gaussian,
            self.seed,
            self.settings,
            self.x.tobytes(),
            self.truth.tobytes(),
        )

    def options(self) -> dict[str, Any]:
        norm = self.settings.norm_squared
        # The usual effort is left out, as it is from every store that was begun with it.
        unsaid = (*_OF_A_MODEL, "seed", *["effort"] * (self.settings.effort == Settings.effort))
        return {name: value for name, value in asdict(self.settings).items() if name not in unsaid} | {
            "positive": bool(self.settings.positive),
            "norm_squared": None if norm is None else scaled_float(norm, 0),
        }

    def record(self) -> dict[str, Any]:
        """All that the numbers depend on."""
        grid = {
            "n_max": self.sizes,
            "noise": self.noise,
            "levels": self.levels,
            "draws": self.draws,
            "seed": self.seed,
        }
        arrays = {"x": self.x, "coefficients": self.coefficients, "truth": self.truth}
        return grid | {name: array.tolist() for name, array in arrays.items()} | self.options()


@public
@partial(takes_settings, but=_OF_A_MODEL)
def sweep(
    F: target.Function,
    *,
    n_max: int | Iterable[int],
    bound: Number | Iterable[Number] | None = None,
    sigma: Number | Iterable[Number] | None = None,
    draws: int,
    seed: int,
    x: ArrayLike | None = None,
    breakpoints: Iterable[Number] | None = None,
    threads: int | None = None,
    executor: Any = None,
    store: PathLike | None = None,
    chunk_size: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> "xarray.Dataset":
    """Reconstruct `draws` noisy copies of the coefficients of F, for each `n_max` and each noise level.

    The noise is uniform within ±`bound`, or Gaussian with deviation `sigma`. The Dataset has `k0` (−1 for
    methods that have none), the mean square error `mse` on the grid `x`, and `snr` in dB. With
    ``truncation="norm"``, `norm_squared` defaults to that of F.

    One `seed` gives the same numbers for any `threads`, `chunk_size` or `executor`, which may be a
    `concurrent.futures` executor or a Dask client. With `store`, finished chunks are kept in that folder,
    and the same call resumes from them. `progress` defaults to showing a bar on a terminal only.

    >>> cj.sweep(cj.examples.F1, n_max=[10, 20], bound=[1e-6], draws=5, seed=0).mse.shape
    (2, 1, 5)
    """
    if (bound is None) == (sigma is None):
        raise InputError("give exactly one of bound= (uniform noise) and sigma= (Gaussian noise)")
    noise, given = ("bound", bound) if sigma is None else ("sigma", sigma)
    sizes = _axis(n_max, "n_max", lambda item, place: whole_number(item, place, 0, MAX_COEFFICIENTS - 1))
    levels = _axis(given, noise, _level)
    draws, seed = whole_number(draws, "draws", 1, MAX_RESULT_VALUES), whole_number(seed, "seed", 0, 2**63 - 1)
    if (total := len(sizes) * len(levels) * draws) > MAX_RESULT_VALUES:
        raise InputError(f"{total:,} draws in all are past the limit of {MAX_RESULT_VALUES:,}")
    require_memory(_BYTES_A_DRAW * total + _BYTES_A_LABEL * draws, f"{total:,} draws")
    chunk_size = None if chunk_size is None else whole_number(chunk_size, "chunk_size", 1, _MOST_CHUNK)
    pool, grid = as_executor(executor), _grid(x)
    # Workers bring their own parallelism.
    threads = 1 if pool is not None and threads is None else thread_count(threads)
    hidden = None if progress is None else not flag(progress, "progress")
    if not callable(F):
        raise InputError(f"F must be a function of x, not {shown(F)}")
    breakpoints = None if breakpoints is None else one_or_many(breakpoints, "breakpoints")
    if str(options.get("truncation")) == "norm" and options.get("norm_squared") is None:
        options["norm_squared"] = target.squared_norm(F, breakpoints)
    for name in (name for name in _OF_A_MODEL if name in options):
        raise InputError(f"a sweep recovers the known F and nothing beside it, so it takes no {name}=")
    if options.get("positive") is False:
        # A store does not tell this from the default, whose band holds for either sign too.
        del options["positive"]
    settings = read_settings(**options)
    name = str(getattr(F, "name", None) or getattr(F, "__qualname__", type(F).__name__))
    clean = target.clean_coefficients(F, max(sizes), breakpoints)
    study = _Study(
        name, sizes, noise, levels, draws, seed, settings, grid, target.true_values(F, grid), clean
    )
    usual = usual_chunk(settings)
    folder = None if store is None else Store(store, study.record(), chunk_size, usual)
    step = folder.chunk_size if folder else chunk_size or usual
    return _dataset(study, *_run(study, step, folder, pool, threads, hidden))


def _axis(given: Any, name: str, parse: Any) -> list[Any]:
    if not is_sequence(given):
        return [parse(given, name)]
    values = [parse(item, f"{name}[{index}]") for index, item in enumerate(as_list(given, name))]
    if not values or len(set(values)) < len(values):
        raise InputError(f"{name} is empty" if not values else f"{name} holds a value twice: {shown(values)}")
    return values


def _level(number: Number, place: str) -> float:
    exact = level(number, place)
    if exact and not 1e-300 < scaled_float(exact, 0) < 1e300:
        raise InputError(f"{place} must be 0, or between 1e-300 and 1e300")
    return float(exact)


def _grid(x: ArrayLike | None) -> Floats:
    grid = taylor_convention(1, 0).grid() if x is None else np.atleast_1d(finite_array(x, "x"))
    if grid.ndim != 1 or not 0 < len(grid) <= _MOST_POINTS:
        raise InputError(f"x must be a list of 1 to {_MOST_POINTS:,} points, but has shape {grid.shape}")
    if grid.min() < 1:
        raise InputError(f"x[{grid.argmin()}] is below 1, where the cut starts")
    return grid


def _run(
    study: _Study, step: int, store: Store | None, pool: Any, threads: int, hidden: bool | None
) -> tuple[Stops, Floats]:
    from tqdm import tqdm

    shape = len(study.sizes), len(study.levels), study.draws
    k0, mse = np.empty(shape, dtype=np.int32), np.empty(shape)

    def place(chunk: Chunk, stops: Stops, errors: Floats) -> None:
        where = chunk.size, chunk.level, slice(chunk.start, chunk.stop)
        k0[where], mse[where] = stops, errors
        bar.update(len(stops))

    def unfinished() -> Iterator[tuple[Cell, Chunk]]:
        for size, level_index in product(range(shape[0]), range(shape[1])):
            cell = study.cell(size, level_index)
            for start in range(0, study.draws, step):
                chunk = Chunk(size, level_index, start, min(study.draws, start + step))
                if store and (saved := store.load(chunk)):
                    place(chunk, *saved)
                else:
                    yield cell, chunk

    fused = can_score(study.settings) and max(study.sizes) <= _SHORT_ROWS
    side_by_side = pool is None and fused and 1 < threads <= math.prod(shape) / step / 4
    with (
        tqdm(total=math.prod(shape), unit=" draws", unit_scale=True, disable=hidden) as bar,
        closing(
            run_side_by_side(unfinished(), threads) if side_by_side else run_all(unfinished(), pool, threads)
        ) as results,
    ):
        for chunk, stops, errors in results:
            if store:
                store.save(chunk, stops, errors)
            place(chunk, stops, errors)
    return k0, mse


def _dataset(study: _Study, k0: Stops, mse: Floats) -> "xarray.Dataset":
    import pandas
    import xarray

    power = np.array(
        [np.hypot.reduce(np.abs(study.coefficients[: n + 1])) / math.sqrt(n + 1) for n in study.sizes]
    )
    sigmas = np.array(study.levels) / (math.sqrt(3) if study.noise == "bound" else 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        snr = 20 * (np.log10(power)[:, None] - np.log10(sigmas))
    axes = ("n_max", study.noise, "draw")
    # NetCDF has no None and no booleans.
    options = {
        name: int(value) if isinstance(value, bool) else value for name, value in study.options().items()
    }
    return xarray.Dataset(
        {
            "k0": (axes, k0, {"long_name": "last term of the expansion"}),
            "mse": (axes, mse, {"long_name": "mean square error of F"}),
            "snr": (axes[:2], snr, {"long_name": "signal-to-noise ratio", "units": "dB"}),
        },
        coords={"n_max": study.sizes, study.noise: study.levels, "draw": pandas.RangeIndex(study.draws)},
        attrs={
            "cauchyjump_version": _core.__version__,
            "function": study.name,
            "noise": "uniform" if study.noise == "bound" else "gaussian",
            "seed": study.seed,
            "draws": study.draws,
            "x": study.x,
            **{name: value for name, value in options.items() if value is not None},
        },
    )
