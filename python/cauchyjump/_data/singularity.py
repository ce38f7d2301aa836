"""A singular point of the user's function, and the ends of a support that were found as such."""

import math
from typing import NamedTuple

_Z_95 = 1.96


class Singularity(NamedTuple):
    """A point near which the function may go as |x − `position`|^`exponent`, with the errors of both.

    The exponent is 0 for a step or a logarithm, −1 for a pole, and NaN where no power describes the point. A
    position off the real axis is complex.
    """

    position: float | complex
    exponent: float
    position_error: float
    exponent_error: float

    def inverted(self) -> "Singularity":
        """In 1/x."""
        error = self.position_error / abs(self.position) ** 2
        return self._replace(position=1 / self.position, position_error=error)

    def digits(self) -> int:
        """How many of the position's are worth printing."""
        ratio = abs(self.position) / self.position_error if self.position_error else math.inf
        return int(min(13, max(0, math.log10(ratio or 1)) + 3))


class FoundEnds(NamedTuple):
    """The ends that the user left to the data, and what they were found from."""

    ends: tuple[Singularity, ...]
    source: str

    def mirrored(self) -> "FoundEnds":
        """In −x."""
        return self._replace(ends=tuple(end._replace(position=-end.position) for end in self.ends))

    def inverted(self) -> "FoundEnds":
        """In 1/x."""
        return self._replace(ends=tuple(end.inverted() for end in self.ends))

    def describe(self) -> str:
        def entry(end: Singularity) -> str:
            x, error, digits = end.position.real, end.position_error, end.digits()
            interval = f" (95%: {x - _Z_95 * error:.{digits}g} to {x + _Z_95 * error:.{digits}g})"
            return f"{x:.{digits}g} ± {error:.2g}{interval if error > 1e-10 * abs(x) else ''}"

        return f"; found from {self.source}: {' and '.join(map(entry, self.ends))}"
