"""Reads the options of a reconstruction, for all the calls that take them."""

import inspect
from collections.abc import Callable, Container
from dataclasses import fields, replace
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from .._base.errors import InputError, shown
from .._base.limits import MAX_K
from .._base.numbers import exact, scaled_float
from .._base.options import choice, flag, whole_number
from .._data.data import Data
from .._data.kernels.channels import Channels
from .._data.kernels.data import power_form, why_no_moments
from .._data.reduced.base import ReducedData
from .guess import read_guess
from .settings import METHODS, Settings

RULES = ("plateau", "paper", "norm")
_OF_THE_SUM, _OF_THE_SAMPLER = ("truncation", "norm_squared", "plateau_length", "k_max"), ("seed", "effort")
_MOST_POLES = 16
_EFFORTS = 0.1, 1000
Call = TypeVar("Call", bound=Callable[..., Any])


def takes_settings(call: Call, but: Container[str] = ()) -> Call:
    """Shows the fields of `Settings`, `but` some, in the signature of `call`, in place of its `**options`."""
    signature = inspect.signature(call)
    *own, _ = signature.parameters.values()
    settings = inspect.signature(Settings).parameters.values()
    options = [
        one.replace(kind=one.KEYWORD_ONLY)
        for one in settings
        if one.name not in signature.parameters and one.name not in but
    ]
    options[0] = options[0].replace(default=None, annotation=str | None)
    place = list(signature.parameters).index("threads")
    vars(call)["__signature__"] = signature.replace(parameters=own[:place] + options + own[place:])
    return call


def methods_for(data: Data) -> list[str]:
    """The names of the methods that can take these data."""
    has_moments = (
        power_form(data.convention) is not None or isinstance(data, ReducedData)
    ) and not data.elements.shape
    return [name for name, needs_moments in METHODS.items() if has_moments or not needs_moments]


def _default_method(data: Data | None, options: dict[str, Any]) -> str:
    """Plain rows and sweeps, which have no `data`, study the paper's method unless they ask for more."""
    wants_more = any(options.get(name) is not None for name in ("poles", "constant", "terms", "guess"))
    return "pollaczek" if _given_for_the_sum(options) or (data is None and not wants_more) else "auto"


def _given_for_the_sum(options: dict[str, Any]) -> list[str]:
    return [
        name
        for name in _OF_THE_SUM
        if np.any(options.get(name, default := getattr(Settings, name)) != default)
    ]


def options_for(method: str, options: dict[str, Any]) -> dict[str, Any]:
    """Without those that only tune another method."""
    others = _OF_THE_SUM * (method != "pollaczek") + _OF_THE_SAMPLER * METHODS[method]
    return {name: value for name, value in options.items() if name not in others}


def forbids_constant(settings: Settings) -> bool:
    return isinstance(settings.constant, Real) and settings.constant == 0


def _check_model(settings: Settings, data: Data | None) -> None:
    if isinstance(settings.constant, str) and settings.constant != "auto":
        raise InputError(f"constant must be 'auto' or a number, not {shown(settings.constant)}")
    for name in ("constant", "terms", "guess"):
        if (
            getattr(settings, name) is not None
            and settings.needs_moments
            and not (name == "constant" and forbids_constant(settings))
        ):
            raise InputError(f"method={settings.method!r} cannot take {name}=: use 'bayes' or 'auto'")
    is_several = data is not None and (data.elements.shape or isinstance(data.convention, Channels))
    if settings.guess is not None and (settings.poles or is_several):
        raise InputError(
            "guess= is the shape of one density, so it would have no effect with poles=, matrices or channels"
        )
    if settings.signed and settings.positive:
        raise InputError("signed=True and positive=True contradict each other: drop one")
    if not settings.poles and (settings.signed or not settings.density):
        option = "signed=True" if settings.signed else "density=False"
        raise InputError(f"{option} is about poles, so it needs poles=, the number of them")
    if settings.positive and data is not None and data.elements.shape and not data.elements.is_hermitian:
        raise InputError(
            f"positive=True needs square matrices, and the weights of {data.elements.describe()} may have "
            "either sign"
        )


def read_settings(data: Data | None = None, /, *, method: str | None = None, **options: Any) -> Settings:
    """No option may be given that the others would leave unused. Without `data`, they are power moments.

    With no `method` it is "auto", unless an option is the paper's.
    """
    possible = list(METHODS) if data is None else methods_for(data)
    if method is None:
        method = _default_method(data, options) if "pollaczek" in possible else "auto"
    if choice(method, "method", METHODS) not in possible and data is not None:
        raise InputError(
            f"method={method!r} needs power moments, but {why_no_moments(data)}: "
            f"use {' or '.join(map(repr, possible))}"
        )
    known = [field.name for field in fields(Settings)]
    if unknown := [name for name in options if name not in known]:
        raise TypeError(
            f"unexpected keyword argument {unknown[0]!r}: the options of a fit are {', '.join(known)}. "
            "What describes the data, such as their noise, support or period, goes to Series"
        )
    given = Settings(method, **options)
    truncation = given.truncation
    if isinstance(truncation, str):
        if truncation not in RULES:
            raise InputError(
                f"truncation must be 'plateau', 'paper', 'norm' or an integer, not {shown(truncation)}"
            )
    else:
        truncation = whole_number(truncation, "truncation", 0, MAX_K)
    settings = replace(
        given,
        truncation=truncation,
        plateau_length=whole_number(given.plateau_length, "plateau_length", 1, 10_000),
        k_max=None if given.k_max is None else whole_number(given.k_max, "k_max", 0, MAX_K),
        norm_squared=None if given.norm_squared is None else exact(given.norm_squared, "norm_squared"),
        positive=None if given.positive is None else flag(given.positive, "positive"),
        poles=None if given.poles is None else whole_number(given.poles, "poles", 0, _MOST_POLES),
        guess=read_guess(given.guess),
        signed=flag(given.signed, "signed"),
        density=flag(given.density, "density"),
        seed=whole_number(given.seed, "seed", 0, 2**128),
        effort=scaled_float(exact(given.effort, "effort"), 0),
    )
    if not _EFFORTS[0] <= settings.effort <= _EFFORTS[1]:
        raise InputError("effort must be from {} to {}, not {}".format(*_EFFORTS, shown(given.effort)))
    for name in _OF_THE_SAMPLER if settings.needs_moments else ():
        if getattr(settings, name) != getattr(Settings, name):
            raise InputError(f"{name} belongs to the sampler, and would have no effect on method={method!r}")
    _check_model(settings, data)
    if settings.poles is not None and settings.needs_moments:
        raise InputError(f"method={method!r} cannot take poles={settings.poles}: use 'bayes' or 'auto'")
    if method != "pollaczek" and (unused := _given_for_the_sum(vars(settings))):
        raise InputError(f"{unused[0]} belongs to method='pollaczek', and would have no effect on {method!r}")
    if settings.plateau_length != Settings.plateau_length and truncation not in ("plateau", "paper"):
        raise InputError(f"plateau_length would have no effect with truncation={truncation!r}")
    if truncation == "norm" and settings.norm_squared is None:
        raise InputError("truncation='norm' needs norm_squared, the integral of F²")
    if truncation != "norm" and settings.norm_squared is not None:
        raise InputError("norm_squared would have no effect: pass truncation='norm' with it")
    if settings.norm_squared is not None and settings.norm_squared <= 0:
        raise InputError(f"norm_squared must be positive, not {shown(given.norm_squared)}")
    if isinstance(truncation, int) and settings.k_max is not None and truncation > settings.k_max:
        raise InputError(f"truncation={truncation} is past k_max={settings.k_max}")
    return settings
