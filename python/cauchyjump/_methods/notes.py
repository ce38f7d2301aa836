"""What an engine has to say beside its posterior."""

from dataclasses import dataclass, field
from typing import NamedTuple

from .._base.errors import Caveat
from .._base.types import Floats
from .._data.singularity import Singularity
from .posterior import Posterior
from .problem import Problem


@dataclass(frozen=True)
class Expansion:
    """The paper's diagnostics. `coefficients` run past k0, and are for data of size one."""

    k0: int
    plateau_start: int
    coefficients: Floats


@dataclass(frozen=True)
class Notes:
    """`details` are lines of the report, by their label."""

    details: dict[str, str] = field(default_factory=dict)
    warnings: tuple[Caveat, ...] = ()
    expansion: Expansion | None = None
    equation: str | None = None
    singularities: tuple[Singularity, ...] = ()


class Inference(NamedTuple):
    """`problem` has the noise with which the posterior was found."""

    problem: Problem
    posterior: Posterior
    notes: Notes
