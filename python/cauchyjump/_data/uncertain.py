"""Numbers that carry their own correlated errors: gvar's `GVar`, and pyerrors' `Obs` and `Corr`.

Neither library is imported unless the user's values come from it.
"""

import copy
import importlib
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import InputError, shown
from .._base.numbers import exact
from .._base.types import Floats
from .autocorrelation import with_slow_modes

_LIBRARIES = {"GVar": "gvar", "Obs": "pyerrors"}


class Measured(NamedTuple):
    means: list[Any]
    covariance: Floats
    # How many independent samples gave the covariance. None if it is taken as known.
    samples: int | None


def is_complex_obs(item: object) -> bool:
    return type(item).__name__ == "CObs"


def library_of(items: Sequence[Any]) -> str | None:
    """The library whose values are among the items, if any."""
    if any(map(is_complex_obs, items)):
        raise InputError("the values are complex (pyerrors' CObs): pass real and imaginary parts separately")
    found = {_LIBRARIES.get(kind.__name__) for kind in set(map(type, items))} - {None}
    if len(found) > 1:
        raise InputError("gvar and pyerrors values cannot be mixed: their correlation is unknown")
    return found.pop() if found else None


def means_and_covariance(items: Sequence[Any], library: str) -> Measured:
    """Plain numbers among the items have no error."""
    places = [index for index, item in enumerate(items) if type(item).__name__ in _LIBRARIES]
    uncertain = [items[index] for index in places]
    means, matrix = list(items), np.zeros((len(items), len(items)))
    for index, item in zip(places, uncertain, strict=True):
        means[index] = item.mean if library == "gvar" else item.value
    samples = None
    if library == "gvar":
        matrix[np.ix_(places, places)] = importlib.import_module("gvar").evalcov(uncertain)
    else:
        matrix[np.ix_(places, places)], samples = _pyerrors_covariance(uncertain)
    return Measured(means, matrix, samples)


def _pyerrors_covariance(observables: list[Any]) -> tuple[Floats, int | None]:
    """The sum over ensembles and inputs, and the number of independent samples behind it.

    `pyerrors.covariance` adds the ensembles' correlations whatever their sizes, so it is right for one only.
    Errors are those of the user's own `gamma_method`, or of its defaults where that was not called, unless
    a slow mode that the values share makes them larger.
    """
    analysed = [one if hasattr(one, "e_dvalue") else _analysed(one) for one in observables]
    matrix = np.zeros((len(analysed), len(analysed)))
    variance, its_scatter = np.zeros((2, len(analysed)))
    unit = np.array([one.dvalue or 1.0 for one in analysed])
    for name in sorted({name for one in analysed for name in one.mc_names}):
        on = [i for i, one in enumerate(analysed) if name in one.mc_names and one.e_dvalue[name] > 0]
        correlation, least = _over_an_ensemble([analysed[i] for i in on], name)
        errors = np.maximum([analysed[i].e_dvalue[name] for i in on], least)
        matrix[np.ix_(on, on)] += correlation * np.outer(errors, errors)
        variance[on] += (errors / unit[on]) ** 2
        its_scatter[on] += (errors / unit[on]) ** 4 / [_independent(analysed[i], name) for i in on]
    for name in sorted({name for one in analysed for name in one.cov_names}):
        on = [i for i, one in enumerate(analysed) if name in one.cov_names]
        jacobian = np.array([np.ravel(analysed[i].covobs[name].grad) for i in on])
        matrix[np.ix_(on, on)] += jacobian @ np.atleast_2d(analysed[on[0]].covobs[name].cov) @ jacobian.T
    # Welch and Satterthwaite's count for a sum of estimated variances, at the value that has the fewest.
    fewest = min(variance[its_scatter > 0] ** 2 / its_scatter[its_scatter > 0], default=math.inf)
    return matrix, max(2, round(fewest)) if math.isfinite(fewest) else None


def _over_an_ensemble(observables: list[Any], ensemble: str) -> tuple[Floats, Floats]:
    """The correlation of their means, and the errors that their slow modes give, or 0 if they have none.

    A configuration that one of two lacks adds nothing to their covariance.
    """
    parts, counts = [np.zeros((0, len(observables)))], np.zeros(len(observables))
    for replica in sorted({name for one in observables for name in one.e_content[ensemble]}):
        own = {i: one for i, one in enumerate(observables) if replica in one.idl}
        configurations = np.unique(np.concatenate([one.idl[replica] for one in own.values()]))
        parts.append(np.zeros((len(configurations), len(observables))))
        for i, one in own.items():
            parts[-1][np.searchsorted(configurations, one.idl[replica]), i] = one.deltas[replica]
            counts[i] += len(one.idl[replica])
    deviations, most, _ = with_slow_modes(np.vstack(parts))
    lengths = np.linalg.norm(deviations, axis=0)
    return np.asarray((deviations / lengths).T @ (deviations / lengths)), lengths / counts * (most > 1)


def _independent(observable: Any, ensemble: str) -> float:
    """N/2τ, with the integrated autocorrelation time τ."""
    count = sum(observable.shape[replica] for replica in observable.e_content[ensemble])
    return float(count / max(1, 2 * observable.e_tauint[ensemble]))


def _analysed(observable: Any) -> Any:
    own = copy.deepcopy(observable)
    own.gamma_method()
    return own


def at_times(data: Any, times: Sequence[Any]) -> Any:
    """The slices of a pyerrors `Corr` at these times, or all of them if there is a time for each.

    Any other data are given back as they are.
    """
    if type(data).__name__ != "Corr":
        return data
    slices: Sequence[Any] = (
        range(data.T) if len(times) == data.T else [exact(time, "times") for time in times]
    )
    for time, index in zip(times, slices, strict=True):
        if index not in range(data.T) or data[int(index)] is None:
            raise InputError(f"the Corr has {data.T} slices from t = 0, and no value at time {shown(time)}")
    return [data[int(index)] for index in slices]
