"""The columns of a fit's table: a set for each channel, and in it for each element of a matrix."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.types import Floats
from .._results.fit import Fit, findings_of

Reader = Callable[[Fit], dict[str, Any]]


def channels_of(fit: Fit) -> dict[str, Fit]:
    """By the start of their columns' names."""
    found = {"": fit, "backward_": fit.backward, "oscillating_": fit.oscillating}
    found["backward_oscillating_"] = fit.backward and fit.backward.oscillating
    return {name: one for name, one in found.items() if one is not None}


def spread_out(tables: dict[str, Any]) -> dict[str, Floats]:
    """Each table has a row for each point. `F_0_1` is an element, and `F_0_1_im` its imaginary part."""
    columns: dict[str, Floats] = {}
    for element in np.ndindex(next(iter(tables.values())).shape[1:]):
        for name, table in tables.items():
            own, title = table[(slice(None), *element)], "_".join([name, *map(str, element)])
            columns |= (
                {f"{title}_re": own.real, f"{title}_im": own.imag} if np.iscomplexobj(own) else {title: own}
            )
    return columns


def table_of(fit: Fit, x: Floats, read: Reader) -> dict[str, Floats]:
    parts = (
        spread_out({start + name: table for name, table in read(one).items()})
        for start, one in channels_of(fit).items()
    )
    return {"x": x} | {name: column for part in parts for name, column in part.items()}


def _with_weights(fit: Fit, x: Floats, level: float) -> dict[str, Any]:
    tables = dict(zip(("F", "lower", "upper"), (fit(x), *fit.band(x, level)), strict=True))
    weights, errors = np.zeros_like(tables["F"]), np.zeros(tables["F"].shape)
    for pole in fit.poles:
        row = np.argmax(x == pole.position)
        weights[row], errors[row] = weights[row] + pole.weight, np.hypot(errors[row], pole.weight_error)
    return tables | {"pole_weight": weights, "pole_weight_error": errors}


def density_table(fit: Fit, x: Floats, level: float, has_poles: bool = False) -> dict[str, Floats]:
    """With a row at each pole. Its weight has columns of its own, after all the others."""
    places = [pole.position for one in channels_of(fit).values() for pole in one.poles]
    x = np.union1d(x, places) if places else x
    columns = table_of(fit, x, lambda one: _with_weights(one, x, level))
    plain_ones = {name: column for name, column in columns.items() if "pole_weight" not in name}
    return plain_ones | columns if places or has_poles else plain_ones


def plain(value: Any) -> Any:
    """As JSON can hold it: a complex number is a pair."""
    array = np.asarray(value)
    return (np.stack([array.real, array.imag], axis=-1) if np.iscomplexobj(array) else array).tolist()


def plain_findings(fit: Fit) -> dict[str, Any]:
    """The numbers that suit the data, for JSON. The height of a pole is null."""
    found = findings_of(fit)
    peaks = [
        {name: x if np.isfinite(x) else None for name, x in one._asdict().items()}
        for one in found.get("peaks", ())
    ]
    return {name: peaks if name == "peaks" else list(map(plain, value)) for name, value in found.items()}
