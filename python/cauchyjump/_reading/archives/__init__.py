"""The archives of many-body solvers. Each format gives its Green's functions by name, and unread."""

from collections.abc import Callable, Mapping
from posixpath import dirname

import numpy as np

from ..._base.errors import InputError, shown
from ..._data.green_function import FREQUENCIES, ORDERS, GreenFunction
from ..matrices import HoldsMatrices, picked
from ..request import Request, SeveralParts, keyword, listed
from ..table import Table

Functions = Mapping[str, Callable[[], GreenFunction]]


def chosen_function(functions: Functions, request: Request) -> str:
    """By its name or the end of that, or by its group. w2dynamics' entries are named as blocks, `siw/0_1`."""
    names = list(functions)
    if request.dataset is not None:
        parts = [
            str(request.dataset).strip("/"),
            *(["_".join(map(str, request.element))] if request.element else []),
        ]
        for wanted, of in (("/".join(parts), str), (parts[0], str), (parts[0], dirname)):
            if names := [name for name in functions if f"/{of(name)}".endswith(f"/{wanted}")]:
                request.use("element" if wanted != parts[0] else "dataset")
                break
        request.use("dataset")
    if len(names) == 1:
        return names[0]
    groups = list(dict.fromkeys(dirname(name) or name.rstrip("0123456789") for name in names or functions))
    held = (
        f"the functions {listed(names or list(functions), repr)}"
        if len(groups) == 1
        else f"functions in {listed(groups, repr, 40)}"
    )
    cause = f"the file holds {held}: choose one with {keyword('dataset')}"
    if not names:
        raise InputError(f"there is no Green's function {shown(request.dataset)}, but {cause}")
    raise SeveralParts(cause, names if len(groups) == 1 else [])


def table_of(functions: Functions, request: Request) -> tuple[Table, None]:
    function = functions[name := chosen_function(functions, request)]()
    request.function = name
    request.source += [repr(name)] * bool(name)
    if request.pending("element") and function.values.ndim > 1:
        function = function.at((slice(None), *picked(function.values.shape, request)))
    function = function.reduced()
    if np.isnan(function.values).all():
        sound = [other for other, load in functions.items() if not np.isnan(load().values).all()]
        raise InputError(f"{name!r} holds only NaN. Numbers are in {listed(sound, repr) or 'no function'}")
    kind = {FREQUENCIES: {"matsubara": True}, ORDERS: {"legendre": True}}.get(function.variable, {})
    request.state(beta=function.beta, statistics=function.statistics, **kind)
    axis, errors = {"n" if function.variable == ORDERS else function.variable: function.mesh}, function.errors
    # A solver that has not measured its errors leaves zeros or NaN.
    if errors is not None and (not (errors > 0).any() or request.stated("sigma bound cov")):
        errors = None
        request.left_out.append("the file's errors")
    if function.values.ndim > 1:
        request.samples, request.errors_beside = False, None if errors is None else ("its errors", errors)
        raise HoldsMatrices(function.values, Table.of_columns(axis))
    request.time_column = None if function.variable == ORDERS else 0
    return Table.of_columns(
        axis | {"value": function.values} | ({} if errors is None else {"sigma": errors})
    ), None
