"""What gnuplot and MATLAB print around their numbers, and what is left of a file that was cut off."""

import re

from .._base.errors import InputError, shown
from .request import Request

_GNUPLOT = re.compile(rb"(?m)^#.* type[ \t]*$")
_FACTOR = re.compile(rb"(?m)^[ \t]*1\.0e([-+][0-9]{2,3}) \*[ \t]*$([^=>]*?)(?=^.*[=>]|\Z)")
_WITH_EXPONENT = re.compile(rb"[-+]?([0-9]\.[0-9]+[eEdD][-+][0-9]{2,3})")
_JUDGED_BYTES, _JUDGED_LINES = 10_000, 3


def in_plain_numbers(content: bytes, request: Request) -> bytes:
    """gnuplot ends a row with i, o or u: in range, out of it, or undefined.

    MATLAB takes out a power of ten.
    """
    if _GNUPLOT.search(content, 0, _JUDGED_BYTES):
        request.left_out.append("gnuplot's column of types")
        content = re.sub(rb"(?m) type[ \t]*$|[ \t][io][ \t]*$", b"", content)
        content = re.sub(rb"(?m)\S+[ \t]+u[ \t]*$", b"nan", content)
    if b" *" in content[:_JUDGED_BYTES]:
        content, count = _FACTOR.subn(
            lambda block: re.sub(rb"\.[0-9]+", rb"\g<0>e" + block[1], block[2]), content
        )
        request.taken += ["MATLAB's common factor"] * bool(count)
    return content


def check_ending(content: bytes) -> None:
    """Of a file whose last line has no end. `1.25e-07` that is cut anywhere is still a number."""
    lines = [line for line in content[-_JUDGED_BYTES:].split(b"\n") if line.strip()][-1 - _JUDGED_LINES :]
    *before, last = [re.split(rb"[\s,;|]", line.strip())[-1] for line in lines] or [b""]
    sizes = [len(whole[1]) for cell in before if (whole := _WITH_EXPONENT.fullmatch(cell))]
    cut = re.fullmatch(rb"[-+]?(([0-9])(?:\.[0-9]*)?(?:[eEdD][-+]?[0-9]?)?)", last)
    # Where numbers are printed in their shortest form, 0.0002 follows 9.5e-05.
    is_alike = cut and (cut[2] != b"0" or b"".join(before[-1:]).lstrip(b"-+").startswith(b"0"))
    has_exponents = len(sizes) == len(before) > 1
    if cut and is_alike and has_exponents and len(cut[1]) < max(sizes) and last.strip(b"-+0."):
        place = f"line {content.count(10) + 1}: {shown(last.decode())}"
        raise InputError(
            f"{place} lacks the exponent of the rows above, so the file may be cut short. If it is "
            "whole, end its line"
        )
