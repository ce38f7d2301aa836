"""What a batch can be asked.

Each question has an answer from one `Fit`, and one for all the replicas of a fit.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Complexes, Floats
from .._base.weights import Weights
from .._data.elements import combined
from .._methods.candidate import Pole
from .._methods.predictions import law_of
from .._results.fit import Fit, state_of
from .._results.integrals import Sums, UnitWeights
from .._results.joint import shown_by
from .._results.smearing import smearing_weights
from .._results.state import FitState
from .._results.terms import green_spreads, terms_beside
from .replicas import Replicas

Answer = tuple[Any, ...]


class Question(NamedTuple):
    """An answer is a few arrays.

    Of replicas, the first `moving` of them move by `changes`, and errors stay.
    """

    of_fit: Callable[[Fit], Answer]
    changes: Callable[[Replicas], Any]
    moving: int = 1
    is_density: bool = False


def _assembled(replicas: Replicas, changes: Any, shape: tuple[int, ...]) -> Any:
    return combined(changes.reshape(*changes.shape[:2], *shape), shown_by(replicas.state)[1])


def _at_points(replicas: Replicas, x: Floats) -> Any:
    def tables(state: FitState) -> list[Floats]:
        (inside, t), found = state.convention.locate(x.ravel()), []
        for one in state.posterior.mean.mixture.gaussians:
            rows = np.vstack([one.values(t), one.deviations(t).rows])
            found.append(table := np.zeros((len(rows), x.size)))
            table[:, inside] = state.convention.restore(rows, t, state.exponent)
        return found

    return _assembled(replicas, replicas.changes(tables), x.shape)


def _integrals(replicas: Replicas, unit: UnitWeights) -> Floats:
    def tables(state: FitState) -> list[Floats]:
        laws = (law_of(one, unit, unit.marks) for one in state.posterior.mean.mixture.gaussians)
        return [
            np.ldexp(np.vstack([mean, part.rows]), unit.exponents + state.exponent) for mean, part in laws
        ]

    return replicas.changes(tables)


def values(x: Floats) -> Question:
    return Question(lambda fit: (fit(x),), lambda replicas: _at_points(replicas, x), is_density=True)


def band(x: Floats, level: float) -> Question:
    return Question(
        lambda fit: fit.band(x, level), lambda replicas: _at_points(replicas, x), 2, is_density=True
    )


def integral(weights: Weights, breakpoints: Floats) -> Question:
    """Its answer is the value, and whether that converged."""
    # Rows that start late may each have their own scale on g.
    on_unit = lru_cache(maxsize=4)(lambda convention: UnitWeights(convention, weights, breakpoints))

    def of_fit(fit: Fit) -> Answer:
        (spectra, basis), unit = shown_by(state_of(fit)), on_unit(state_of(fit).convention)
        found = [Sums(one.curve, unit, unit.marks, unit.exponents + one.exponent) for one in spectra]
        return combined([one.values[0] for one in found], basis), float(all(one.converged for one in found))

    return Question(
        of_fit,
        lambda replicas: _assembled(replicas, _integrals(replicas, on_unit(replicas.state.convention)), ()),
    )


def smeared(x: Floats, width: float) -> Question:
    def changes(replicas: Replicas) -> Any:
        parts, units = zip(*smearing_weights(replicas.state.convention, x.ravel(), width), strict=True)
        found = np.concatenate([_integrals(replicas, unit) for unit in units], axis=2)
        return _assembled(replicas, found[..., np.argsort(np.concatenate(parts))], x.shape)

    return Question(lambda fit: fit.smear(x, width), changes)


def green(z: Complexes, error: bool) -> Question:
    def changes(replicas: Replicas) -> Any:
        spectra, all_terms = shown_by(replicas.state)[0], terms_beside(replicas.state)
        terms_of = dict(zip(map(id, spectra), all_terms, strict=True))

        def tables(state: FitState) -> list[Floats]:
            """Without components to condition on, a spread is that of the candidates alone."""
            alone = replace(state, posterior=replace(state.posterior, count=0))
            spreads = list(green_spreads(alone, terms_of[id(state)], z.ravel()))
            own = (
                [np.vstack([one.offsets[c], one.own[c]]) for one in spreads]
                for c in range(len(spreads[0].own))
            )
            halves = ([np.split(table, 2, axis=1) for table in row] for row in own)
            return [state.rescaled(np.hstack([pair[k] for k in range(2) for pair in row])) for row in halves]

        real, imaginary = np.split(-replicas.changes(tables), 2, axis=2)
        if all_terms[0].fits_constant:
            real = real + replicas.through([terms.to_constant[:, None] for terms in all_terms])
        return _assembled(replicas, real + 1j * imaginary, z.shape)

    return Question(
        lambda fit: fit.green(z.real, z.imag, error=True) if error else (fit.green(z.real, z.imag),), changes
    )


def poles_of_replicas(replicas: Replicas, central: Fit) -> list[tuple[Pole, ...]]:
    """They keep the errors of the central fit."""

    def tables(state: FitState) -> list[Floats]:
        return [
            np.ldexp(one, np.tile([0, state.exponent], one.shape[1] // 2))
            for one in state.posterior.mean.mixture.poles
        ]

    changes, columns = replicas.changes(tables), []
    for index, pole in enumerate(central.poles):
        weights = pole.weight + combined(changes[..., 2 * index + 1], shown_by(state_of(central))[1])
        pairs = zip(
            (pole.position + changes[0, :, 2 * index]).tolist(),
            weights if weights.ndim > 1 else weights.tolist(),
            strict=True,
        )
        columns.append([Pole(*pair, *pole[2:]) for pair in pairs])
    return list(zip(*columns, strict=True)) if columns else [()] * changes.shape[1]
