"""Named arrays, as any binary format holds them: which one is meant, and what goes with it."""

import math
from collections import Counter
from collections.abc import Callable
from posixpath import basename, dirname
from typing import Any, NamedTuple

from numpy.typing import NDArray

from .._base.errors import InputError, shown
from . import patterns, words
from .matrices import HoldsMatrices, of_datasets, picked
from .request import MATSUBARA, Request, SeveralParts, listed
from .table import Table, as_numbers, tidied


class Stored(NamedTuple):
    """An array of numbers that has not been unpacked yet."""

    shape: tuple[int, ...]
    load: Callable[[], NDArray[Any]]
    # The same for all the names that links give to one array.
    identity: Any = None
    is_coordinate: bool = False

    def tidied(self) -> NDArray[Any]:
        return tidied(self.load())


# By name. Anything else than an array of numbers has the words that say what it is.
Contents = dict[str, Stored | str]


def _roles(arrays: dict[str, Stored], request: Request) -> dict[str, str]:
    """Of the arrays that hold no values: "index", "time", "cov" or a kind of noise.

    Numbers must bear out an axis.
    """
    names, found = [basename(name) for name in arrays], {}
    timings = ("time", "frequency") if request.kind == MATSUBARA else ("time",)
    for (name, item), role in zip(arrays.items(), words.roles(names), strict=True):
        if (role in ("index", "sample", *timings) or item.is_coordinate) and max(
            item.shape, default=0
        ) == math.prod(item.shape):
            points = item.tidied()
            is_real = not points.dtype.names and not (points.real.any() and points.imag.any())
            if (
                is_real
                and role in timings
                and (patterns.rises(points.real + points.imag) or len(basename(name)) > 1 or name.islower())
            ):
                found[name] = "time"
            elif item.is_coordinate or (is_real and patterns.counts_up(points.real)):
                found[name] = "time" if request.timed and role not in ("index", "sample") else "index"
    refuted = [i for i, name in enumerate(arrays) if name not in found and words.role(names[i]) in words.AXES]
    noises = {
        name: role
        for name, role in zip(arrays, words.roles(names, refuted), strict=True)
        if role in words.NOISES
    }
    covariances = [name for name in arrays if {"cov", "covariance"} & words.said_in(basename(name))]
    return {**found, **noises, **dict.fromkeys(covariances, "cov")}


def _own_noise(main: str, near: list[str], roles: dict[str, str]) -> list[str]:
    """Those that name the main array, or else those that name no other."""
    subjects = {
        name: words.subject(basename(name)) for name in near if roles.get(name) in ("cov", *words.NOISES)
    }
    others = {words.simplified(basename(name)) for name in near}
    own = [name for name, subject in subjects.items() if subject == words.simplified(basename(main))]
    return own or [
        name
        for name, subject in subjects.items()
        if subject not in others - {words.simplified(basename(name))}
    ]


def _main(arrays: dict[str, Stored], roles: dict[str, str], request: Request) -> str:
    # Of the names of one array, that with the most helpers beside it stands for all.
    groups = Counter(map(dirname, roles))
    ranked = [*sorted(arrays, key=lambda name: groups[dirname(name)]), *roles]
    names = [
        name
        for name in {arrays[name].identity or name: name for name in ranked}.values()
        if name not in roles
    ]
    try:
        return (
            names[0]
            if request.dataset is None and len(names) == 1
            else list(arrays)[request.pick(list(arrays), "datasets")]
        )
    except SeveralParts as several:
        raise SeveralParts(str(several), names) from None


def chosen_table(contents: Contents, request: Request) -> tuple[Table, Table | None]:
    """The array that is meant, with those beside it that are its index or noise, and apart, its times."""
    arrays = {name: item for name, item in contents.items() if isinstance(item, Stored)}
    others = {name: f"{shown(name)} ({item})" for name, item in contents.items() if name not in arrays}
    if request.pending("dataset") and (asked := str(request.dataset).strip("/")) in others:
        raise InputError(f"the dataset {others[asked]} is no array of numbers")
    # A lone number beside other things is a setting of theirs.
    longer = {name: item for name, item in arrays.items() if math.prod(item.shape) > 1}
    arrays = longer if longer or others else arrays
    if not arrays:
        raise InputError(
            f"the file holds no array of numbers: {listed([*others.values()], str) or 'it is empty'}"
        )
    if (square := of_datasets({name: item.tidied for name, item in arrays.items()}, request)) is not None:
        raise HoldsMatrices(square)
    roles = _roles(arrays, request)
    whole = arrays[main := _main(arrays, roles, request)].load()
    request.source.append(shown(main))
    near = [name for name in arrays if name != main and dirname(name) == dirname(main)]
    is_alone = request.dataset is None
    wanted = [name for name in near if basename(name) in (request.sigma_column, request.time_column)]
    wanted += [
        name
        for name in near
        if roles.get(name) in words.AXES and (is_alone or (roles[name] == "time" and request.timed))
    ]
    if main not in roles and (is_alone or not request.stated("sigma bound cov sigma_column")):
        wanted += _own_noise(main, near, roles)
    beside = {name: arrays[name].load() for name in near if name in wanted}
    if request.pending("element"):
        entry: Any = (..., *picked(whole.shape, request))
        shape = whole.shape
        whole, beside = (
            whole[entry],
            {name: one[entry] if one.shape == shape else one for name, one in beside.items()},
        )
    array, beside, used = tidied(whole), {name: tidied(one) for name, one in beside.items()}, [main]
    for name in (name for name in beside if roles.get(name) == "cov" and array.ndim == 1):
        if not request.stated("sigma bound cov sigma_column"):
            request.cov, request.sigma_column = beside[name], False
            request.taken.append(f"the covariance from {shown(name)}")
            used.append(name)
    fitting = {name: one for name, one in beside.items() if not one.dtype.names and roles.get(name) != "cov"}
    columns = {name: one for name, one in fitting.items() if one.shape == array.shape and array.ndim == 1}
    if array.ndim == 1 and not array.dtype.names:
        for name in (name for name in fitting if roles.get(name) in words.NOISES and name not in columns):
            raise InputError(
                f"{shown(name)} has the shape {fitting[name].shape} and the values {array.shape}: if it "
                "does not hold their errors, pass sigma_column=False (--sigma-column none)"
            )
    timings = [
        name for name, one in fitting.items() if roles.get(name) == "time" and request.timed and one.ndim == 1
    ]
    timings = [
        name for name in timings if len(fitting[name]) in array.shape[-1 if array.ndim < 3 else 0 :][:2]
    ][:1] * (not columns)
    for name in (name for name in fitting if roles.get(name) in words.NOISES and array.ndim > 1):
        if fitting[name].shape == array.shape or (
            array.shape[1:] == (2,) and fitting[name].shape == array.shape[:1]
        ):
            request.errors_beside = (
                shown(name),
                fitting[name].reshape(whole.shape) if array.ndim > 2 else fitting[name],
            )
            used.append(name)
    request.taken += [f"times from {shown(name)}" for name in timings]
    request.leave_out("datasets", [name for name in contents if name not in (*used, *columns, *timings)])
    times = as_table(fitting[timings[0]]) if timings else None
    if columns and not array.dtype.names:
        ordered = sorted(
            columns | {main: array}, key=lambda name: (roles.get(name) not in words.AXES, name == main)
        )
        return Table.of_columns({basename(name): (columns | {main: array})[name] for name in ordered}), None
    return as_table(whole, times), times


def as_table(whole: NDArray[Any], times: Table | None = None) -> Table:
    if (array := tidied(whole)).ndim > 2 and not array.dtype.names:
        # A last axis of length one makes a column of correlators, so it stays.
        raise HoldsMatrices(as_numbers(array.reshape(whole.shape) if whole.ndim == 4 else array), times)
    return Table.of_array(array)
