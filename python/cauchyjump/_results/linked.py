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
from .._methods.predictions import law_of
from .integrals import Integrals, UnitWeights
from .joint import JointState
from .response import Block, blocks_of, spectra_in
from .state import FitState


def _tables(state: FitState, weights: UnitWeights | None) -> list[Floats]:
    """For each candidate, the mean and the deviations of the integrals and poles, in the user's units."""
    mixture, found = state.posterior.mean.mixture, []
    for gaussian, poles in zip(mixture.gaussians, mixture.poles, strict=True):
        own = np.zeros((len(poles), 0))
        if weights is not None:
            mean, deviations = law_of(gaussian, weights, weights.marks)
            own = np.ldexp(np.vstack([mean, deviations.rows]), weights.exponents + state.exponent)
        parts = own, np.ldexp(poles, np.tile([0, state.exponent], poles.shape[1] // 2))
        found.append(
            np.hstack([np.pad(part, ((0, max(len(own), len(poles)) - len(part)), (0, 0))) for part in parts])
        )
    return found


def _law(block: Block, shares: Floats, tables: list[Floats]) -> tuple[Floats, Floats]:
    """The response to the whitened data, and the covariance among the candidates."""
    offsets = np.array([table[0] for table in tables])
    offsets -= shares @ offsets
    gain, covariance = -(offsets.T * shares) @ block.missed / block.temperature, offsets.T * shares @ offsets
    for share, table, seen in zip(shares, tables, block.seen, strict=True):
        gain += share * table[1 : 1 + len(seen)].T @ seen[: len(table) - 1]
        covariance += share * table[1:].T @ table[1:]
    return gain, covariance


def linked_values(
    state: FitState | JointState,
    shown: Sequence[FitState],
    weights: UnitWeights | None,
    integrals: Sequence[Integrals],
) -> NDArray[Any]:
    """A row for each of the `shown` spectra, with its `integrals` and then its poles."""
    data, spectra = data_of(state.series), spectra_in(state)
    values = np.array(
        [
            np.append(integrals[i].values if integrals else [], [pole[:2] for pole in one.poles])
            for i, one in enumerate(shown)
        ]
    )
    places = {
        id(one): row for one, row in zip(shown, np.arange(values.size).reshape(values.shape), strict=True)
    }
    gain, total = np.zeros((values.size, len(data))), np.zeros((values.size, values.size))
    for block in blocks_of(state) if values.size else ():
        if own := [spectra[index] for index in block.spectra if id(spectra[index]) in places]:
            tables = list(map(np.hstack, zip(*(_tables(one, weights) for one in own), strict=True)))
            rows = np.concatenate([places[id(one)] for one in own])
            white, total[np.ix_(rows, rows)] = _law(block, own[0].posterior.mean.mixture.weights, tables)
            gain[np.ix_(rows, block.places)] = white @ block.whitening
    for one, found in zip(shown, integrals, strict=False):
        rows = places[id(one)][: len(found.values)]
        total[np.ix_(rows, rows)] = found.covariance()
    if not np.isfinite(total).all():
        raise InputError("an integral does not converge for this fit, so it has no error to link")
    return _as_uncertain(values.ravel(), total, gain, _sources(state)).reshape(values.shape)


def _sources(state: FitState | JointState) -> tuple[Any, ...]:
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
    inputs, slopes = (
        [move for _, move in moves] + units,
        np.hstack([gain[:, [index for index, _ in moves]], own]) * scales[:, None],
    )
    for index, (value, row) in enumerate(zip(values.tolist(), slopes, strict=True)):
        if library == "gvar":
            found[index] = value + row @ np.array(inputs)
        else:
            found[index] = module.derived_observable(
                lambda x, value=value, **_: np.float64(value), inputs, man_grad=row
            )
            found[index].gamma_method()
    return found
