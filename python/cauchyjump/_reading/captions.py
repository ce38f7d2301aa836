"""Holds the columns that were taken against what the file calls them. It refuses, and never guesses."""

import re
from itertools import accumulate, pairwise

from .._base.errors import InputError, shown
from . import words
from .columns import ambiguous
from .request import Request, keyword
from .table import Table

_POLAR = r"\b(abs|mod|modulus|magnitude|amplitude)|\|\w.*\|", r"\b(phase|arg|angle)"


def check_noise(table: Table, noise: int, value: int, request: Request) -> None:
    """A column is sigma if its heading says so, or if nothing above it says otherwise."""
    heading, over, faults = table.heading(noise), table.heading(value), []
    words.check_units(re.findall(r"(?<=[(\[/])\w+", f"{heading} {over}"))
    for line in request.above:
        cells = re.findall(r'[^\s,;|"]+', re.sub(r"^\W*(columns?|format)\W+", "", line, flags=re.I))
        if len(cells) == table.width and all(map(words.is_unit, cells)):
            faults += [line] * (cells[noise] != cells[value] and cells[noise].strip("[]()-") != "")
        elif words.is_mute(heading) and (words.NO_SIGMA.search(line) or _heads_no_noise(cells, noise + 1)):
            faults.append(line)
    if not (words.is_mute(heading) or table.roles[noise] in words.NOISES or words.hints_at_noise(heading)):
        faults.append(heading)
    elif words.NO_SIGMA.match(both := f"{over} {heading}") and not words.NO_SIGMA.match(over):
        faults.append(both)
    if faults:
        cause = f"going by {shown(faults[-1])}, column {noise} may be no sigma in the values' units"
        raise InputError(f"{cause}. If it is, name it with {keyword('sigma_column')}; else pass False there")


def _heads_no_noise(cells: list[str], width: int) -> bool:
    """Whether words that could not be shared among the columns open as a header does, and name no sigma."""
    if len(cells) < width or words.is_sentence(" ".join(cells)):
        return False
    kinds = words.roles([*cells[:2], " ".join(cells[2:])]) + words.roles([cells[1], cells[-1]])[1:]
    hinted = any(words.hints_at_noise(cell) or words.role(cell) == "sigma" for cell in cells[2:])
    noisy = "other" not in kinds[2:] and (kinds[2] == "sigma" or hinted)
    return (kinds[0] in (*words.AXES, "frequency") or cells[0] == "x") and not noisy


def real_first(table: Table, parts: list[int], request: Request) -> list[int]:
    """The columns of Re and Im in that order, or the one part that an even spectrum leaves."""
    names = [table.heading(j) for j in parts]
    if len(parts) == 2 and words.is_pair(*names[::-1]):
        return parts[::-1]
    if request.column is not None or table.numbers[:, parts[0]].imag.any():
        sound = len(parts) == 1 or words.part(names[0]) != "imaginary"
    elif len(parts) == 1:
        vanishing = "imaginary" if request.statistics == "boson" else "real"
        sound = words.part(names[0]) != vanishing and not re.match("|".join(_POLAR), names[0], re.I)
    elif all(map(words.is_mute, names)):
        names = [text := " ".join(request.above)[-2000:]]
        leads = [1 if part == "real" else -1 for part in words.parts(text)]
        twins = any(words.is_pair(after, before) for before, after in pairwise(re.split(r"[\s,;|]+", text)))
        swapped = min(accumulate(leads)) < 0 if 1 in leads else twins
        sound = not swapped and not all(re.search(sign, text, re.I) for sign in _POLAR)
    else:
        sound = words.is_pair(*names)
    if not sound:
        fault = f"going by {shown(' '.join(names).strip())}, the values may not be Re and Im as expected"
        raise ambiguous(table, fault, f"{keyword('column')} if they are, or head them 'Re' and 'Im'")
    return parts
