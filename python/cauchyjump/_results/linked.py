"""Results as gvar or pyerrors values: q = its value + G (input − its mean) + a part of its own.

G is the response of the fit to its data. The last part makes up the covariance that the posterior has.
"""

import importlib
import uuid
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError
from .._base.types import Floats
from .._data.stated_noise import Stated
from .._data.uncertain import library_of, means_and_covariance
from .._methods.marginal import Marginal
from .integrals import Integrals
from .prediction import Predicted
from .response import responses_of, whitening_of
from .state import State


def of_integrals(integrals: Sequence[Integrals]) -> list[Predicted]:
    if not all(np.isfinite(one.errors).all() for one in integrals):
        raise InputError("an integral does not converge for this fit, so it has no error to link")
    return [Predicted(one.values, one.marginal) for one in integrals]


def linked_values(state: State, shown: Sequence[int], parts: Sequence[Sequence[Predicted]]) -> NDArray[Any]:
    """A row for each of the `shown` coordinates, with its quantities of all `parts`, and its poles."""
    values, marginals, responses = [], [], responses_of(state)
    for index in shown:
        spectrum, scales = state.spectra[index], np.array([0, state.exponent])
        tables = [np.vstack([part[index].values, part[index].marginal.rows]) for part in parts]
        tables.append(np.ldexp(spectrum.poles, scales).reshape(len(spectrum.poles), -1))
        table = np.hstack([np.pad(one, ((0, max(map(len, tables)) - len(one)), (0, 0))) for one in tables])
        if not np.isfinite(table).all():
            raise InputError("a prediction does not converge for this fit, so it has no error to link")
        values.append(table[0])
        marginals.append(Marginal(spectrum.mixture, table[1:]))
    size, shared = len(values[0]), marginals[0].mixture.size
    roots = np.hstack([one.root[:shared] for one in marginals])
    total, gain = roots.T @ roots, np.zeros((size * len(shown), len(state.data)))
    for place, (index, marginal) in enumerate(zip(shown, marginals, strict=True)):
        own, (places, whitening) = (
            slice(place * size, (place + 1) * size),
            whitening_of(state, responses[index]),
        )
        total[own, own], gain[own, places] = (
            marginal.covariance(),
            responses[index].of(marginal).T @ whitening,
        )
        if parts and (direct := parts[0][index].direct) is not None:
            gain[own][: len(direct), index * state.data.rows :][:, : state.data.rows] += direct
    return as_uncertain(np.ravel(values), total, gain, sources_of(state.data.stated)).reshape(
        len(shown), size
    )


def sources_of(stated: Stated | None) -> tuple[Any, ...]:
    if (
        stated
        and stated.sources is None
        and any(f"the {name} values" in stated.source for name in ("gvar", "pyerrors"))
    ):
        raise InputError(
            "this fit was saved or copied without its gvar or pyerrors values, so nothing can be correlated "
            "with them: reconstruct it from them again"
        )
    return (stated and stated.sources) or ()


def as_uncertain(values: Floats, total: Floats, gain: Floats, sources: tuple[Any, ...]) -> NDArray[Any]:
    library, errors, found = (
        library_of(sources) or "gvar",
        np.sqrt(np.diag(total)) + 1e-300,
        np.empty(len(values), dtype=object),
    )
    try:
        module = importlib.import_module(library)
    except ImportError:
        raise InputError("fit.linked gives gvar values for these data: install gvar") from None
    if not len(values):
        return found
    means, covariance, _ = means_and_covariance(sources, library) if sources else ([], np.zeros((0, 0)), None)
    gain = gain[:, : len(sources)] / errors[:, None]
    shared = gain @ covariance @ gain.T
    sizes, vectors = np.linalg.eigh(total / errors / errors[:, None] - shared)
    own = vectors * np.sqrt(sizes.clip(1e-12))
    # Where the response alone would exceed the error, both parts give way.
    scales = errors / np.sqrt(np.diag(shared) + (own**2).sum(axis=1))
    if library == "gvar":
        units = list(module.gvar(np.zeros(len(values)), np.ones(len(values))))
    else:
        units = list(
            np.ravel(
                module.cov_Obs([0.0] * len(values), np.eye(len(values)), f"cauchyjump {uuid.uuid4().hex[:8]}")
            )
        )
    moves = [
        (index, item - mean)
        for index, (item, mean) in enumerate(zip(sources, means, strict=True))
        if library_of([item])
    ]
    inputs, jacobian = (
        [move for _, move in moves] + units,
        np.hstack([gain[:, [index for index, _ in moves]], own]) * scales[:, None],
    )
    for index, (value, row) in enumerate(zip(values.tolist(), jacobian, strict=True)):
        if library == "gvar":
            found[index] = value + row @ np.array(inputs)
        else:
            found[index] = module.derived_observable(
                lambda x, value=value, **_: np.float64(value), inputs, man_grad=row
            )
            found[index].gamma_method()
    return found
