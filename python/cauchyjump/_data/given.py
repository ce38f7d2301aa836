"""The values that a constructor of `Series` is given: one of each or samples, real or complex."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import InputError, shown
from .._base.limits import MAX_COEFFICIENTS
from .._base.numbers import Column, as_array, as_list, is_sequence
from .._base.options import flag
from .elements import SCALAR, Elements
from .given_matrices import Matrices, depth_of, read_matrices, read_sampled_matrices, with_sample_axis
from .stated_noise import POISSON, Stated, read_data, read_samples
from .uncertain import is_complex_obs

_MOST_ROWS = 10_000_000


def refuse_stated_noise(**options: Any) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{name}= cannot be combined with samples, whose scatter gives the noise")


def _is_complex(item: object) -> bool:
    return is_complex_obs(item) or (isinstance(item, numbers.Complex) and not isinstance(item, numbers.Real))


def _parts(items: list[Any], missing: Any = None) -> list[Any]:
    """The real parts, and then the imaginary ones. A real item has `missing` for that, or else itself."""
    real = [item.real if _is_complex(item) else item for item in items]
    return real + [item.imag if _is_complex(item) else item if missing is None else missing for item in items]


class Held(NamedTuple):
    """Values as a series holds them: for each coordinate, any imaginary parts after the real ones."""

    column: Column
    stated: Stated | None
    both_parts: bool = False
    matrices: Matrices | None = None

    @property
    def elements(self) -> Elements:
        return self.matrices.elements if self.matrices else SCALAR

    @property
    def rows(self) -> int:
        return len(self.column.values) // len(self.elements)

    @property
    def diagonal(self) -> tuple[Any, ...]:
        """The values on the diagonal of a Hermitian matrix, and else all."""
        if not self.elements.is_hermitian:
            return self.column.values
        chosen = np.repeat(self.elements.norms == 1, self.rows)
        return tuple(compress(self.column.values, chosen))


@dataclass(frozen=True)
class Given:
    """The arguments that every constructor shares."""

    data: Any
    name: str
    sigma: Any
    bound: Any
    cov: Any
    bin_size: int | str
    resampled: str | None
    samples: bool | None

    def real(self, limit: int = MAX_COEFFICIENTS, times: int | None = None) -> Held:
        """Under a real kernel. `times` is the number of values in a sample, where that is known."""
        if depth_of(self.data) > 2:
            return self._matrices(times, lambda: False)
        return Held(*self._read(self._rows(), self.sigma, self.bound, self.cov, limit))

    def _matrices(self, times: int | None, kernel_is_complex: Callable[[], bool]) -> Held:
        array, are_samples = with_sample_axis(self.data, self.name, times, self.samples)
        noise = {"sigma": self.sigma, "bound": self.bound, "cov": self.cov}
        both_parts = array.dtype.kind == "c" and kernel_is_complex()
        if are_samples:
            refuse_stated_noise(**noise)
            found = read_sampled_matrices(array, self.name, both_parts, self.bin_size, self.resampled)
        else:
            self._refuse_options_of_samples()
            self._refuse_counts("matrices")
            found = read_matrices(array, self.name, both_parts, noise)
        return Held(found.column, found.stated, both_parts, found)

    def _refuse_counts(self, kind: str) -> None:
        if isinstance(self.sigma, str) and self.sigma == POISSON:
            raise InputError(f"sigma='poisson' needs counts, and not {kind}")

    def real_or_complex(self, limit: int, times: int | None, kernel_is_complex: Callable[[], bool]) -> Held:
        if depth_of(self.data) > 2:
            return self._matrices(times, kernel_is_complex)
        rows = self._rows()
        split: Any
        if isinstance(rows, np.ndarray) and rows.dtype.kind != "O":
            split = np.hstack([rows.real, rows.imag]) if rows.dtype.kind == "c" else None
        elif self._are_samples(rows):
            lists = [as_list(row, f"{self.name}[{index}]") for index, row in enumerate(rows)]
            split = (
                [_parts(row, 0) for row in lists]
                if any(any(map(_is_complex, row)) for row in lists)
                else None
            )
        else:
            split = _parts(rows, 0) if any(map(_is_complex, rows)) else None
        if split is None:
            return Held(*self._read(rows, self.sigma, self.bound, self.cov, limit))
        self._refuse_counts("complex values")
        levels = [self._doubled(name, len(rows)) for name in ("sigma", "bound")]
        cov = as_array(self.cov)
        if is_sequence(cov) and len(cov) == len(rows) and not self._are_samples(rows):
            zeros, lines = [0] * len(cov), [as_list(line, "cov") for line in cov]
            cov = [line + zeros for line in lines] + [zeros + line for line in lines]
        return Held(*self._read(split, levels[0], levels[1], cov, 2 * limit), True)

    def _doubled(self, name: str, count: int) -> Any:
        """A real level holds for both parts alike. A complex one gives each part its own."""
        levels = getattr(self, name)
        if not is_sequence(levels):
            return _parts([levels] * count) if _is_complex(levels) else levels
        if len(items := as_list(levels, name, _MOST_ROWS)) != count:
            raise InputError(f"{name} has length {len(items)}, but there are {count} values")
        return _parts(items)

    def _rows(self) -> Any:
        data = as_array(self.data)
        return data if getattr(data, "ndim", 1) == 2 else as_list(data, self.name, _MOST_ROWS)

    @staticmethod
    def _are_samples(rows: Any) -> bool:
        return bool(len(rows)) and is_sequence(rows[0])

    def _read(self, rows: Any, sigma: Any, bound: Any, cov: Any, limit: int) -> tuple[Column, Stated | None]:
        if self.samples is not None and flag(self.samples, "samples") != self._are_samples(rows):
            raise InputError(
                f"samples={self.samples} does not suit {self.name}: only two-dimensional data are samples"
            )
        if self._are_samples(rows):
            refuse_stated_noise(sigma=sigma, bound=bound, cov=cov)
            return read_samples(rows, self.bin_size, self.name, self.resampled)
        self._refuse_options_of_samples()
        return read_data(rows, sigma, bound, cov, self.name, limit)

    def _refuse_options_of_samples(self) -> None:
        for name, plain in (("bin_size", (1, "auto")), ("resampled", (None,))):
            if (value := getattr(self, name)) not in plain:
                raise InputError(
                    f"{name}={shown(value)} needs samples: two-dimensional data, one sample a row"
                )
