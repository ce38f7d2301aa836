"""The saved form of a fit: JSON that names its format and version. docs/formats.md describes it."""

import json

import numpy as np

from ... import _core
from ..._base.errors import InputError, shown
from ..._base.files import SAVED_FIT, check_replaceable, read_bytes, write_text
from ..._base.types import PathLike
from ..state import State
from .fields import Part, Place, Record, Text
from .posterior import POSTERIOR_RECORDS
from .records import SHARED_RECORDS
from .series import SERIES_RECORDS
from .several import SEVERAL_RECORDS

FORMAT = "cauchyjump fit"
VERSION = 5
_NEVER_RELEASED = 3
_MAX_BYTES = 2**31
_FIT = Part("fit")
# Where a loaded curve is tried: in the bulk, and near both ends.
_TRIAL_POINTS = np.array([1e-3, 0.3, 0.7, 1 - 1e-3])


def records_of(version: int) -> dict[str, Record]:
    own: tuple[Record, ...] = POSTERIOR_RECORDS
    if version < VERSION:
        from ..upgrade import OLD_RECORDS

        own = OLD_RECORDS
    return {record.name: record for record in (*SHARED_RECORDS, *SEVERAL_RECORDS, *SERIES_RECORDS, *own)}


def save(state: State, path: PathLike, overwrite: bool) -> None:
    check_replaceable(path, overwrite, lambda head, _: head.startswith(SAVED_FIT))
    fit = _FIT.write(state, records_of(VERSION))
    document = {"format": FORMAT, "version": VERSION, "written_by": _core.__version__, "fit": fit}
    write_text(path, json.dumps(document, allow_nan=False) + "\n")


def load(path: PathLike) -> State:
    content = read_bytes(path, _MAX_BYTES)
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a saved fit, or is cut short: {error}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path} is not a saved fit: it does not name the format {FORMAT!r}")
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise InputError(f"{path} is damaged: its format version is {shown(version)}")
    if version > VERSION:
        raise InputError(
            f"{path} has format version {shown(version)}, and this release reads up to version {VERSION}: "
            "upgrade cauchyjump"
        )
    if version == _NEVER_RELEASED:
        raise InputError(f"{path} has format version {version}, which no release wrote: make the fit again")
    records = records_of(version)
    try:
        Text().read(document.get("written_by"), Place(version, records, ("written_by",), {}, {}, {}))
        # Numbers that are each in range can still overflow together.
        with np.errstate(all="ignore"):
            state: State = _FIT.read(document.get("fit"), Place(version, records, ("fit",), {}, {}, {}))
            for spectrum in (*state.spectra, *state.posterior.spectra):
                if np.isnan(
                    [spectrum.values(_TRIAL_POINTS), spectrum.marginal(_TRIAL_POINTS).deviation]
                ).any():
                    raise InputError("its curve is NaN")
    except (InputError, np.linalg.LinAlgError) as error:
        raise InputError(f"{path} is damaged: {error}") from None
    return state
