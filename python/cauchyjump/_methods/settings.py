"""The options of a reconstruction."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

# The command reads these defaults before it loads NumPy.
if TYPE_CHECKING:
    from .._base.types import Floats, Number

# Whether each takes only exact power moments.
METHODS = {"pollaczek": True, "bayes": False, "pade": True, "ode": True, "auto": False}


@dataclass(frozen=True)
class Settings:
    """With their defaults. `reconstruct` says what each means."""

    method: str = "auto"
    truncation: str | int = "plateau"
    norm_squared: "Number | None" = None
    plateau_length: int = 5
    k_max: int | None = None
    positive: bool | None = None
    poles: int | None = None
    signed: bool = False
    density: bool = True
    constant: Any = None
    terms: Any = None
    guess: "Callable[[Floats], Any] | None" = None
    seed: int = 0
    effort: float = 1.0

    @property
    def fits_data(self) -> bool:
        """Whether the method aims to give back the data within their noise, as a truncated sum does not."""
        return self.method != "pollaczek"

    @property
    def needs_moments(self) -> bool:
        return METHODS[self.method]
