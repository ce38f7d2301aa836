"""What a batch can be asked.

Each question has an answer from one `Fit`, and one for all the replicas of a fit.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Complexes, Floats
from .._base.weights import Weights
from .._results.fit import Fit, state_of
from .._results.green import as_complex, cauchy_of, sign_of_the_constant
from .._results.integrals import Integrals, Sums, UnitWeights
from .._results.poles import Pole, moved_poles
from .._results.smearing import smeared as smeared_by
from .._results.tables import tabulate
from .._results.terms import terms_of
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


def _at_points(replicas: Replicas, x: Floats) -> Any:
    changes = tabulate(
        replicas.state, x, lambda e, one, t: replicas.changes(e, one.marginal(t)), (len(replicas),)
    )
    return replicas.state.assembled(changes)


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
        state, unit = state_of(fit), on_unit(state_of(fit).convention)
        found = [Sums(one, unit, unit.marks, unit.exponents + state.exponent) for one in state.spectra]
        return state.assembled([one.values[0] for one in found]), float(all(one.converged for one in found))

    def changes(replicas: Replicas) -> Any:
        state, unit = replicas.state, on_unit(replicas.state.convention)
        found = (Integrals(one, unit, unit.marks, unit.exponents + state.exponent) for one in state.spectra)
        return state.assembled([replicas.changes(e, one.marginal)[:, 0] for e, one in enumerate(found)])

    return Question(of_fit, changes)


def smeared(x: Floats, width: float) -> Question:
    def changes(replicas: Replicas) -> Any:
        found = smeared_by(
            replicas.state, x, width, lambda e, one: replicas.changes(e, one.marginal), (len(replicas),)
        )
        return replicas.state.assembled(found[1])

    return Question(lambda fit: fit.smear(x, width), changes)


def green(z: Complexes, error: bool) -> Question:
    def changes(replicas: Replicas) -> Any:
        state, terms = replicas.state, terms_of(replicas.state)
        found = cauchy_of(state, z, terms, lambda e, marginal: as_complex(replicas.changes(e, marginal)))[1]
        found = found.reshape(len(terms), len(replicas), z.size)
        for index, own in enumerate(terms):
            if own.to_constant is not None and not state.channel:
                found[index] += replicas.through(
                    index * state.data.rows + np.arange(state.data.rows),
                    sign_of_the_constant(state) * own.to_constant[:, None],
                )
        return state.assembled(found.reshape(*found.shape[:2], *z.shape))

    return Question(
        lambda fit: fit.green(z.real, z.imag, error=True) if error else (fit.green(z.real, z.imag),), changes
    )


def poles_of_replicas(replicas: Replicas) -> list[tuple[Pole, ...]]:
    """They keep the errors of the central fit."""
    changes = [replicas.changes(e, one.pole_marginal()) for e, one in enumerate(replicas.state.spectra)]
    return list(moved_poles(replicas.state, np.array(changes), errors=True))
