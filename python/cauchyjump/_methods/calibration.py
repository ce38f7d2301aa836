"""The numbers that no derivation gives. `make calibrate` finds them, and writes calibration.json."""

import json
from pathlib import Path
from typing import NamedTuple

TABLE = Path(__file__).with_name("calibration.json")


class Calibration(NamedTuple):
    """docs/method.md has the formulas in which each stands."""

    # The weighting.
    temperature: float
    temperature_growth: float
    caution: float
    trust: float
    pade_price: float
    ode_price: float
    shapes_odds: float
    # The discrepancy.
    doubt: float
    power: float
    own: float
    apart: float
    flat: float
    unseen: float

    def temperature_for(self, count: int) -> float:
        """Evidence adds up over the components, and so does its error."""
        return self.temperature + self.temperature_growth * count


CALIBRATION = Calibration(**json.loads(TABLE.read_text()))
