"""The package's one exception and one warning, and the text of a fit's warning."""

import os
import sys
import warnings
from types import FrameType


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the place."""

    __module__ = "cauchyjump"


class ReliabilityWarning(UserWarning):
    """A result was computed, but it should not be trusted as it stands. Those of a fit have a `code`."""

    __module__ = "cauchyjump"
    code: str | None = None


class Caveat(str):
    """A reason to doubt a fit. Its wording may change between releases, and its `code` does not."""

    code: str

    def __new__(cls, code: str, text: str) -> "Caveat":
        made = super().__new__(cls, text)
        made.code = code
        return made

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return Caveat, (self.code, self.text)

    @property
    def text(self) -> str:
        return str(self)


def warn(message: str) -> None:
    """Issue a `ReliabilityWarning` that points at the first caller outside the package."""
    package = os.path.dirname(os.path.dirname(__file__)) + os.sep
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warning = ReliabilityWarning(str(message))
    warning.code = getattr(message, "code", None)
    warnings.warn(warning, stacklevel=level)


def shown(value: object) -> str:
    """A value as it appears in a message: never so long that it hides the rest."""
    try:
        text = repr(value)
    except ValueError:
        return "a very long number"
    return text if len(text) <= 48 else text[:45] + "..."
