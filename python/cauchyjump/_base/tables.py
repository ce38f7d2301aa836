"""Functions on 0 < t < 1 as plain arrays: a row of coefficients for each, on a basis that they share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .piecewise import expand, legendre_rows, refine
from .types import Floats, Integers

ORDER = 16
# Refinement gives up a thousandth of its tolerance whenever it would need more than this many new panels.
_MOST_NEW_PANELS = 1500
_SLACKS = 1000.0 ** np.arange(6)


def angles(t: Floats) -> Floats:
    """The φ of t = sin²(φ/2)."""
    return np.asarray(2 * np.arctan2(np.sqrt(t), np.sqrt(1 - t)))


@dataclass(frozen=True, eq=False)
class Table(ABC):
    edges: Floats
    coefficients: Floats

    @abstractmethod
    def _terms(self, t: Floats) -> tuple[Integers, Floats]:
        """For each t, the numbers of the basis functions that do not vanish there, and their values."""

    @abstractmethod
    def breaks(self) -> Floats:
        """The t between which the functions are smooth."""

    def _basis(self, t: Floats) -> Any:
        from scipy.sparse import csr_array

        numbers, values = self._terms(t.clip(0, 1))
        values = values * ((t >= 0) & (t <= 1))[:, None]
        starts = np.arange(len(t) + 1) * values.shape[1]
        return csr_array((values.ravel(), numbers.ravel(), starts), (len(t), self.coefficients.shape[1]))

    def __call__(self, t: Floats, weights: Floats | None = None) -> Floats:
        """A row for each function: its values or, given `weights`, Σ weights · values for each of their
        columns.
        """
        if weights is not None:
            return np.asarray(self.coefficients @ (self._basis(t).T @ weights))
        if len(self.coefficients) > 1:
            return np.asarray(self._basis(t) @ self.coefficients.T).T
        numbers, values = self._terms(t.clip(0, 1))
        return np.asarray(
            np.ascontiguousarray(self.coefficients[:, numbers] * values).sum(axis=2) * ((t >= 0) & (t <= 1))
        )


class Polygon(Table):
    """The coefficients are the values at the `edges`. It is linear in t between them, and zero beyond."""

    def _terms(self, t: Floats) -> tuple[Integers, Floats]:
        cells = np.searchsorted(self.edges, t).clip(1, len(self.edges) - 1) - 1
        rise = (t - self.edges[cells]) / (self.edges[cells + 1] - self.edges[cells]).clip(1e-300)
        inside = (self.edges[0] <= t) & (t <= self.edges[-1])
        return cells[:, None] + np.arange(2), np.where(inside, [1 - rise, rise], 0).T

    def breaks(self) -> Floats:
        return self.edges


class Panels(Table):
    """Between the `edges`, which are angles, sin φ times the function is a series in `legendre_rows`.

    That factor tames roots of either sign at both ends. The last two coefficients are the values at the very
    ends.
    """

    def _terms(self, t: Floats) -> tuple[Integers, Floats]:
        angle = angles(t)
        panels = np.searchsorted(self.edges, angle, "right").clip(1, len(self.edges) - 1) - 1
        low, high = self.edges[panels], self.edges[panels + 1]
        numbers = ORDER * panels[:, None] + np.arange(ORDER)
        values = (legendre_rows(2 * (angle - low) / (high - low) - 1, ORDER) / _sines(t).clip(1e-200)).T
        for end, at_end in enumerate([t <= 1e-300, t == 1]):
            numbers[at_end, 0], values[at_end] = self.coefficients.shape[1] - 2 + end, np.arange(ORDER) == 0
        return numbers, values

    def breaks(self) -> Floats:
        return np.asarray(np.sin(self.edges / 2) ** 2)

    def last_terms(self) -> Floats:
        """Coefficients that are as large on each panel as the error of the first function's series."""
        series = np.abs(self.coefficients[0, :-2].reshape(-1, ORDER))
        errors = np.maximum(series[:, -2:].max(axis=1), 4e-16 * series.max(axis=1))
        return np.append(np.outer(errors, np.arange(ORDER) == 0), [0, 0])

    @staticmethod
    def of(functions: Callable[[Floats], Floats], edges: Floats) -> "Panels":
        """`functions` takes t to a row for each."""
        ends = []

        def with_the_ends(t: Floats) -> Floats:
            table = functions(np.append(t, [1e-300, 1.0]))
            ends.append(np.nan_to_num(table[:, -2:]))
            return table[:, :-2]

        series = expand(_times_sine(with_the_ends), edges[:-1], edges[1:], ORDER)
        return Panels(edges, np.hstack([series.reshape(len(series), (len(edges) - 1) * ORDER), *ends]))


def _sines(t: Floats) -> Floats:
    return np.asarray(2 * np.sqrt(t * (1 - t)))


def _times_sine(functions: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    def of_angle(angle: Floats) -> Floats:
        t = (np.sin(angle / 2) ** 2).clip(1e-299, 1 - 2**-53)
        return np.asarray(np.nan_to_num(functions(t)).clip(-1e150, 1e150) * _sines(t))

    return of_angle


def resolving_edges(
    functions: Callable[[Floats], Floats], edges: Floats, allowed: Callable[[Floats], Floats]
) -> Floats:
    """Halves panels until each of the functions is held to about `allowed`(t), which has a row for each."""

    def on_panels(low: Floats, high: Floats) -> Floats:
        # Near t = 1 float64 cannot tell the nodes of a narrower panel apart.
        errors = slack * allowed(np.sin((low + high) / 4) ** 2) / np.sqrt(high - low)
        return np.where(np.pi - low < 1e-5, np.inf, errors)

    most = len(edges) + _MOST_NEW_PANELS
    for slack in _SLACKS:  # noqa: B007
        if (found := refine(_times_sine(functions), edges, ORDER, on_panels, most_panels=most)) is not None:
            return found
    return edges
