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
_NUMBERED = re.compile(r"\D{0,12}?([0-9]{1,9}(?:\.[0-9]{1,17})?)[\])]?")
_BY_NAME = {name: role for role, names in _ROLES.items() for name in names.split()}


def simplified(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def heading_numbers(headings: list[str]) -> list[str] | None:
    """The numbers in headings such as 3, a3, a[3] or t=0.5, if they all have one."""
    matches = [_NUMBERED.fullmatch(heading) for heading in headings]
    return [match[1] for match in matches if match] if all(matches) else None


def role(heading: str) -> str | None:
    """One of the keys of `_ROLES`, if the heading is a usual one. A unit in brackets is passed over."""
    return _BY_NAME.get(simplified(heading)) or _BY_NAME.get(simplified(re.split(r"[(\[]", heading)[0]))
