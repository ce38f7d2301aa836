"""What a column's heading says about it."""

import re

_ROLES = {
    "index": "n k m i j index idx order power exponent term nr no",
    "time": "t time times tau τ timeslice",
    "sample": "sample config cfg conf configuration traj trajectory",
    "sigma": (
        "sigma sigmas σ err error errors std sd sdev stdev stddev stderr standarddeviation standarderror "
        "uncertainty unc sigman sigmaa sigmaan dan"
    ),
    "bound": "bound bounds eps epsilon ε",
    "value": (
        "value values a an c cn ct mu mun μ μn coefficient coefficients coeff coeffs moment moments data "
        "mean correlator corr series samples"
    ),
}
_BY_NAME = {name: role for role, names in _ROLES.items() for name in names.split()}


def simplified(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def role(heading: str) -> str | None:
    """One of the keys of `_ROLES`, if the heading is a usual one. A unit in brackets is passed over."""
    return _BY_NAME.get(simplified(heading)) or _BY_NAME.get(simplified(re.split(r"[(\[]", heading)[0]))
