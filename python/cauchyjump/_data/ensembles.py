"""The joint noise of several sets of values that were measured on the same configurations."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

import numpy as np

from .._base.errors import InputError
from .stated_noise import Stated, read_data, read_samples


def _kind(stated: Stated | None) -> str:
    if stated and stated.ensemble:
        return (
            f"{len(stated.ensemble.deviations):,} "
            f"{stated.ensemble.resampled or 'sample'}{' replica' * bool(stated.ensemble.resampled)}s"
        )
    return "gvar or pyerrors values" if stated and stated.sources else "no samples"


def are_of_one_ensemble(parts: list[Stated | None]) -> bool:
    return len(kinds := set(map(_kind, parts))) == 1 and kinds != {"no samples"}


def joint_noise(parts: Mapping[str, Stated | None]) -> Stated:
    """Of one set after another, which errors call by their names."""
    (first, leading), *others = parts.items()
    if not (leading and (leading.ensemble or leading.sources)):
        raise InputError(
            f"{first} must be made of samples, gvars or Obs, which show how it correlates with the rest"
        )
    for name, stated in others:
        if _kind(stated) != _kind(leading):
            raise InputError(
                f"{name} has {_kind(stated)}, but {first} has {_kind(leading)}: all must be of the same "
                "configurations"
            )
    known = [one for one in parts.values() if one]
    if not leading.ensemble:
        found = read_data([item for one in known for item in one.sources or ()], None, None, None)[1]
        assert found
        return found
    own = [one.ensemble for one in known if one.ensemble]
    bin_size = max((one.bin_size for one in own if one.bin_size != "auto"), default="auto")
    found = read_samples(
        np.hstack([one.deviations for one in own]), bin_size, "the samples", own[0].resampled
    )[1]
    exponents = np.concatenate([one.exponents for one in own]).tolist()
    sigma = tuple(level * Fraction(2) ** power for level, power in zip(found.sigma, exponents, strict=True))
    return replace(found, sigma=sigma, ensemble=None)
