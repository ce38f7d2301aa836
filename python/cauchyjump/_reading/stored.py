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
    """Of the arrays that hold no values: "index", "time", "cov" or a kind of noise. Axes must bear it out."""
    names, found = [basename(name) for name in arrays], {}
    timings = ("time", "frequency") if request.kind == MATSUBARA else ("time",)
    for (name, item), role in zip(arrays.items(), words.roles(names), strict=True):
        is_list = max(item.shape, default=0) == math.prod(item.shape)
        if is_list and (role in ("index", "sample", *timings) or item.is_coordinate):
            points, is_plain_name = item.tidied(), len(basename(name)) > 1 or name.islower()
            is_real = not points.dtype.names and not (points.real.any() and points.imag.any())
            if is_real and role in timings and (is_plain_name or patterns.rises(points.real + points.imag)):
                found[name] = "time"
            elif item.is_coordinate or (is_real and patterns.counts_up(points.real)):
                found[name] = "time" if request.timed and role not in ("index", "sample") else "index"
    refuted = [i for i, name in enumerate(arrays) if name not in found and words.role(names[i]) in words.AXES]
    roles = zip(arrays, words.roles(names, refuted), strict=True)
    noises = {name: role for name, role in roles if role in words.NOISES}
    covariances = [name for name in arrays if {"cov", "covariance"} & words.said_in(basename(name))]
    return {**found, **noises, **dict.fromkeys(covariances, "cov")}


def _main(arrays: dict[str, Stored], roles: dict[str, str], request: Request) -> str:
    # Of the names of one array, that with the most helpers beside it stands for all.
    groups = Counter(map(dirname, roles))
    ranked = [*sorted(arrays, key=lambda name: groups[dirname(name)]), *roles]
    names = [
        one for one in {arrays[name].identity or name: name for name in ranked}.values() if one not in roles
    ]
    if request.dataset is None and len(names) == 1:
        return names[0]
    try:
        return list(arrays)[request.pick(list(arrays), "datasets")]
    except SeveralParts as several:
        raise SeveralParts(str(several), names) from None


def _companions(main: str, near: list[str], roles: dict[str, str], request: Request) -> list[str]:
    """Its axes, and its noise: the arrays that name it, or else those that name no other."""
    is_alone, plain = request.dataset is None, {one: words.simplified(basename(one)) for one in (main, *near)}
    axes = words.AXES if is_alone else ("time",) * request.timed
    subjects = {one: words.subject(basename(one)) for one in near if roles.get(one) in ("cov", *words.NOISES)}
    noises = [one for one, subject in subjects.items() if subject == plain[main]] or [
        one
        for one, subject in subjects.items()
        if subject not in {plain[other] for other in near} - {plain[one]}
    ]
    noises *= main not in roles and (is_alone or not request.settles_noise)
    named = request.sigma_column, request.time_column
    return [one for one in near if one in noises or roles.get(one) in axes or basename(one) in named]


def _arrays_of(contents: Contents, request: Request) -> dict[str, Stored]:
    arrays = {name: item for name, item in contents.items() if isinstance(item, Stored)}
    others = {name: f"{shown(name)} ({item})" for name, item in contents.items() if name not in arrays}
    if request.pending("dataset") and (asked := str(request.dataset).strip("/")) in others:
        raise InputError(f"the dataset {others[asked]} is no array of numbers")
    # A lone number beside other things is a setting of theirs.
    longer = {name: item for name, item in arrays.items() if math.prod(item.shape) > 1}
    if not (arrays := longer if longer or others else arrays):
        held = listed([*others.values()], str) or "it is empty"
        raise InputError(f"the file holds no array of numbers: {held}")
    return arrays


def chosen_table(contents: Contents, request: Request) -> tuple[Table, Table | None]:
    """The array that is meant, with those beside it that are its index or noise, and apart, its times."""
    arrays = _arrays_of(contents, request)
    if (square := of_datasets({name: item.tidied for name, item in arrays.items()}, request)) is not None:
        raise HoldsMatrices(square)
    main = _main(arrays, roles := _roles(arrays, request), request)
    request.source.append(shown(main))
    near = [name for name in arrays if name != main and dirname(name) == dirname(main)]
    loaded = {name: arrays[name].load() for name in (main, *_companions(main, near, roles, request))}
    if request.pending("element"):
        entry: Any = (..., *picked(shape := loaded[main].shape, request))
        loaded = {name: one[entry] if one.shape == shape else one for name, one in loaded.items()}
    array, used, columns, times = tidied(whole := loaded.pop(main)), [main], {}, None
    for name, one in ((name, tidied(one)) for name, one in loaded.items() if not one.dtype.names):
        role, lengths = roles.get(name), array.shape[-1 if array.ndim < 3 else 0 :][:2]
        # Re and Im side by side may share their errors.
        matches = one.shape == array.shape or (*one.shape, 2) == array.shape[:2] == array.shape
        if role == "cov" and array.ndim == 1 and not request.settles_noise:
            request.cov, request.sigma_column = one, False
            request.taken.append(f"the covariance from {shown(name)}")
        elif role != "cov" and matches and array.ndim == 1 and not array.dtype.names:
            columns[name] = one
        elif role in words.NOISES and matches and array.ndim > 1:
            request.errors_beside = shown(name), one.reshape(whole.shape) if array.ndim > 2 else one
        elif role in words.NOISES and array.ndim == 1 and not array.dtype.names:
            cause = f"{shown(name)} has the shape {one.shape} and the values {array.shape}: if it does not"
            raise InputError(f"{cause} hold their errors, pass sigma_column=False (--sigma-column none)")
        elif role == "time" and request.timed and not times and one.ndim == 1 and len(one) in lengths:
            times = Table.of_array(one)
            request.taken.append(f"times from {shown(name)}")
        else:
            continue
        used.append(name)
    request.leave_out("datasets", [name for name in contents if name not in used])
    if not columns:
        return as_table(whole, times), times
    columns[main] = array
    ordered = sorted(columns, key=lambda name: (roles.get(name) not in words.AXES, name == main))
    return Table.of_columns({basename(name): columns[name] for name in ordered}), None


def as_table(whole: NDArray[Any], times: Table | None = None) -> Table:
    if (array := tidied(whole)).ndim > 2 and not array.dtype.names:
        # A last axis of length one makes a column of correlators, so it stays.
        raise HoldsMatrices(as_numbers(array.reshape(whole.shape) if whole.ndim == 4 else array), times)
    return Table.of_array(array)
