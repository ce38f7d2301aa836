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
from .._data.series import data_of
from .._data.uncertain import library_of, means_and_covariance
from .._methods.marginal import Marginal
from .integrals import Integrals
from .response import responses_of, whitening_of
from .state import State


def linked_values(state: State, shown: Sequence[int], integrals: Sequence[Integrals]) -> NDArray[Any]:
    """A row for each of the `shown` coordinates, with its `integrals` and then its poles."""
    values, marginals, responses = [], [], responses_of(state)
    for index in shown:
        spectrum, scales = state.spectra[index], np.array([0, state.exponent])
        poles = np.ldexp(spectrum.poles, scales).reshape(len(spectrum.poles), -1)
        if integrals and not np.isfinite(integrals[index].errors).all():
            raise InputError("an integral does not converge for this fit, so it has no error to link")
        own = (
            np.vstack([integrals[index].values, integrals[index].marginal.rows])
            if integrals
            else poles[:, :0]
        )
        table = np.hstack([own[: len(poles)], poles])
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
    return _as_uncertain(np.ravel(values), total, gain, _sources(state)).reshape(len(shown), size)


def _sources(state: State) -> tuple[Any, ...]:
    stated = data_of(state.series).stated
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


def _as_uncertain(values: Floats, total: Floats, gain: Floats, sources: tuple[Any, ...]) -> NDArray[Any]:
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
