"""What the curves of formats 1 and 2 share."""

from typing import NamedTuple, Protocol

import numpy as np

from ..._base.types import Floats


class Errors(NamedTuple):
    noise: Floats
    method: Floats


class Curve(Protocol):
    def values(self, t: Floats) -> Floats: ...

    def errors(self, t: Floats) -> Errors: ...

    def features(self) -> Floats: ...


class Zero:
    def values(self, t: Floats) -> Floats:
        return np.zeros(len(t))

    def errors(self, t: Floats) -> Errors:
        return Errors(*np.zeros((2, len(t))))

    def features(self) -> Floats:
        return np.zeros(0)
